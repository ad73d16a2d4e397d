"""A period of a catalog, as a model is fitted to it: whole, or in excerpts if it is very long.

An event's kernels count at every later event, so a period comes with the history before it. An
excerpt scores a few stretches of consecutive events. It keeps their possible parents, and a
weighted sample of the other events, which leaves the rate within the stretches unbiased.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.gaps import outages
from quakecast.pointprocess.features import context
from quakecast.pointprocess.history import LONG_HISTORY, History, Pairs
from quakecast.pointprocess.magnitudes import MagnitudeLaw
from quakecast.pointprocess.temporal import fading_sums, losses_between
from quakecast.pointprocess.terms import Events, Inputs

_STRETCH = 2048  # scored events
_ALL_KEPT = 300  # so many events before a stretch; further back, their chance falls as 1 / distance


class Period(NamedTuple):
    """A row has an event, the gap after it, and the parents and magnitude of the next event.

    `weight` is each gap's share of the log-likelihood per event, and 0 outside the period or in an
    outage. `explained` is the same, but also 0 where the gap ends in an event below the cut.

    `kept` picks from `inputs` the events of the rows, and after them any that are only parents.
    A row's event comes `lapse_days` after that of the row before, and `stands_for` so many events.
    Its parents are in the row `pair_row` of `pairs`, and are numbered as in `kept`.
    """

    inputs: Events
    kept: Tensor | slice
    lapse_days: Tensor
    stands_for: Tensor
    gap_days: Tensor
    pairs: Pairs
    pair_row: Tensor
    next_magnitude: Tensor
    weight: Tensor
    explained: Tensor
    events: int
    unit_km: float
    area_km2: float
    magnitudes: MagnitudeLaw

    @classmethod
    def of(cls, history: History, start_day: float, end_day: float) -> Self:
        """All the gaps that end in the period."""
        count = int(np.searchsorted(history.days, end_day)) - 1
        rows, events = np.arange(count), Events.of(history).take(slice(count))
        pairs = Pairs(*(each[1 : count + 1] for each in history.fitting_pairs))
        scored = scored_rows(history, start_day, end_day)
        return cls._of_rows(history, events, slice(None), rows, np.ones(count), scored, pairs, rows)

    @classmethod
    def excerpt(cls, history: History, events: Events, scored: IntArray, seed: int) -> Self:
        """The gaps after the `scored` events, which ascend."""
        earlier = np.arange(scored[-1] + 1)
        distance = scored[np.searchsorted(scored, earlier)] - earlier
        strength = np.exp(1.5 * history.events[earlier, context.MAGNITUDE].clip(min=0))
        chance = (_ALL_KEPT * strength / distance.clip(min=1)).clip(max=1)
        # Systematic sampling, whose sums vary less than those of independent draws.
        marks = np.floor(np.random.default_rng(seed).random() + np.append(0, chance).cumsum())
        rows = np.flatnonzero((np.diff(marks) > 0) | (chance == 1))

        pairs = history.fitting_pairs_of(scored + 1)
        only_parent = np.zeros(len(earlier), bool)
        only_parent[pairs.parent.numpy()], only_parent[rows] = True, False
        kept = np.r_[rows, only_parent.nonzero()[0]]
        place = torch.zeros(len(earlier), dtype=torch.int32)
        place[kept] = torch.arange(len(kept), dtype=torch.int32)
        pairs, pair_row = pairs._replace(parent=place[pairs.parent]), np.searchsorted(scored, rows)
        return cls._of_rows(
            history, events, torch.from_numpy(kept), rows, 1 / chance[rows], scored, pairs, pair_row
        )

    @classmethod
    def _of_rows(
        cls,
        history: History,
        events: Events,
        kept: Tensor | slice,
        rows: IntArray,
        stands_for: FloatArray,
        scored: IntArray,
        pairs: Pairs,
        pair_row: IntArray,
    ) -> Self:
        def single(values: FloatArray) -> Tensor:
            return torch.from_numpy(values).float()

        days, task, used = history.days, history.task, np.isin(rows, scored)
        explained = used & history.is_target[rows + 1]
        return cls(
            events,
            kept,
            single(np.diff(days[rows], prepend=days[rows[:1]])),
            single(stands_for),
            single(days[rows + 1] - days[rows]),
            pairs,
            torch.from_numpy(pair_row),
            single(history.events[rows + 1, context.MAGNITUDE]),
            single(used / explained.sum()),
            single(explained / explained.sum()),
            int(explained.sum()),
            task.unit_km,
            task.region.area_km2,
            MagnitudeLaw.of(task),
        )

    @property
    def mean_rate(self) -> float:
        """Events per day, apart from outages."""
        return float(1 / (self.weight * self.gap_days).sum())

    @property
    def rows(self) -> slice:
        """The part of the `kept` events that has rows."""
        return slice(len(self.weight))

    def features(self, part: slice = slice(None)) -> Inputs:
        """Those of the `kept` events, or of a part of them."""
        index = part if isinstance(self.kept, slice) else self.kept[part]
        return Inputs(self.inputs.values[index], self.inputs.shapes[index])

    def pairs_of(self, rows: Tensor) -> Pairs:
        """The parents of the events that end the gaps of these scored rows."""
        return Pairs(*(each[self.pair_row[rows]] for each in self.pairs))

    def sums(self, amplitude: Tensor, rates: Tensor) -> Tensor:
        """(rows, rates): what the events so far add, faded to just after each row's event."""
        added = amplitude if isinstance(self.kept, slice) else amplitude * self.stands_for[:, None]
        return fading_sums(added, losses_between(self.lapse_days, rates))

    def to(self, device: torch.device) -> Self:
        """With every tensor on the device."""
        return type(self)(*(move_data_to_device(each, device) for each in self))


def periods_of(
    history: History, span: Sequence[float], *, stretches: int, excerpts: int = 1
) -> list[Period]:
    """The whole period between two days or, in a long history, excerpts of so many `stretches`.

    The stretches are spaced evenly over the period's events, and dealt to the excerpts in turn.
    """
    if len(history) <= LONG_HISTORY:
        return [Period.of(history, *span)]
    scored = scored_rows(history, *span)
    events = Events.of(history).take(slice(scored[-1] + 1))
    targets = np.flatnonzero(history.is_target[scored + 1])
    runs = np.array_split(targets, max(1, len(targets) // _STRETCH))
    parts = np.split(scored, [each[0] for each in runs[1:]])
    chosen = np.unique(np.linspace(0, len(parts) - 1, stretches * excerpts).round().astype(int))
    excerpts = -(-len(chosen) // stretches)
    return [
        Period.excerpt(history, events, np.concatenate([parts[i] for i in chosen[n::excerpts]]), n)
        for n in range(excerpts)
    ]


def scored_rows(history: History, start_day: float, end_day: float) -> IntArray:
    """The events whose gap ends in the period, and is no outage."""
    days = history.days[: np.searchsorted(history.days, end_day)]
    return np.flatnonzero((days[1:] >= start_day) & ~outages(days))
