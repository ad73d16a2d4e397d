"""Corrects a point process's rate by its own recent errors.

After each event, the rate is multiplied by (k + observed) / (k + expected). Both counts fade by a
fixed share with each event, and `expected` comes from the uncorrected rate. The ratio is the
posterior mean of a gamma-distributed factor whose prior is worth k events. Each `Memory` has one
such ratio, which corrects only the error that the longer memories leave.
"""

from abc import abstractmethod
from typing import Any, NamedTuple

import torch
from torch import Tensor

from quakecast.arrays import IntArray
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.temporal import Waits, fading_sums, levels
from quakecast.pointprocess.terms import BAND_STARTS, Events, Inputs, Modulation, Terms

_MOST_EXPECTED = 15.0  # in one gap; a longer silence is an outage, and says nothing of the rate


class Memory(NamedTuple):
    """The counts cover about the last `events` events, and `prior` is k. Either may be a tensor."""

    events: Any
    prior: Any


def follow_errors(
    memories: list[Memory], observed: Tensor, expected: Tensor
) -> tuple[Tensor, Tensor]:
    """The correction factor after each event of a catalog, and the (events, 2 · memories) counts.

    `expected` is the number of events that the model expected in the gap before each event.
    """
    factor, counts = torch.ones_like(expected), [expected.new_zeros(len(expected), 0)]
    for events, prior in memories:
        before = torch.cat([factor.new_ones(1), factor[:-1]])
        added = torch.stack([observed, before * expected.clamp(max=_MOST_EXPECTED)], dim=1)
        counts.append(fading_sums(added, torch.ones_like(added) / events))
        factor = factor * (prior + counts[-1][:, 0]) / (prior + counts[-1][:, 1])
    return factor, torch.cat(counts, dim=1)


def observed_counts(events: Events | Inputs) -> Tensor:
    """1 for an event that reaches the cut, and 0 for a smaller one."""
    return (events["magnitude"] > -1e-4).float()


class UpdatingProcess(PointProcess):
    """A point process with this correction.

    In a simulation, its memory holds the counts, and the terms that give the next expected count.
    """

    @property
    @abstractmethod
    def memories(self) -> list[Memory]:
        """The memories of the correction, from the longest to the shortest."""

    def terms_along(self, events: Events) -> Terms:
        terms = super().terms_along(events)
        return _scaled(terms, self._follow(events, terms)[0])

    def memories_after(self, events: Events, counts: IntArray) -> Tensor:
        events = events.take(slice(counts[-1]))
        terms = super().terms_along(events)
        return torch.cat([self._follow(events, terms)[1], _until_next(terms)], dim=1)[counts - 1]

    def terms_onward(self, events: Events, faded: Tensor, memory: Tensor) -> tuple[Terms, Tensor]:
        terms, _ = super().terms_onward(events, faded, memory)
        width = 2 * len(self.memories)
        expected = self._expected(memory[:, width:], events.gap_days).clamp(max=_MOST_EXPECTED)
        factor, counts = torch.ones_like(expected), []
        for (span, prior), old in zip(self.memories, memory[:, :width].split(2, 1), strict=True):
            new = old * (1 - 1 / span) + torch.stack([observed_counts(events), expected], dim=1)
            expected = expected * (prior + old[:, 0]) / (prior + old[:, 1])
            factor = factor * (prior + new[:, 0]) / (prior + new[:, 1])
            counts.append(new)
        return _scaled(terms, factor), torch.cat([*counts, _until_next(terms)], dim=1)

    def _follow(self, events: Events, terms: Terms) -> tuple[Tensor, Tensor]:
        expected = self._expected(_until_next(terms)[:-1], events.gap_days[1:])
        expected = torch.cat([expected.new_ones(1), expected])
        return follow_errors(self.memories, observed_counts(events), expected)

    def _expected(self, until_next: Tensor, gap_days: Tensor) -> Tensor:
        level, detection = until_next.tensor_split([-len(BAND_STARTS)], dim=1)
        waits = Waits.of(gap_days, self.rates.to(gap_days, non_blocking=True))
        return waits.rate_and_integral(level, detection)[2]


def _until_next(terms: Terms) -> Tensor:
    level = levels(terms.sums.float(), terms.modulation)
    return torch.cat([level, terms.modulation.detection], dim=1)


def _scaled(terms: Terms, factor: Tensor) -> Terms:
    gain, background, *rest = terms.modulation
    return terms._replace(modulation=Modulation(gain * factor[:, None], background * factor, *rest))
