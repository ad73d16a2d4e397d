"""The ETAS log-likelihood, from sampled parents or from all pairs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import torch
from torch import Tensor

from quakecast.arrays import IntArray
from quakecast.etas.parameters import LONGEST_DELAY_DAYS, EtasParameters
from quakecast.etas.parents import Parents
from quakecast.etas.simulation import PlaneEvents

_PAIRS_PER_BLOCK = 1 << 18  # small enough for the processor's cache
_DIRECTIONS = 16


class PairBlock(NamedTuple):
    """Pairs of an event and a possible parent, as (targets, parents) tensors for some targets."""

    targets: slice
    delay_days: Tensor
    distance_km2: Tensor
    excess_magnitude: Tensor
    weight: Tensor


class EtasLikelihood:
    """The log-likelihood of the events from `start_day` to `end_day`, on a flat rectangle.

    The rectangle runs from (0, 0) to `size_km`. All `events` trigger others, even those before
    `start_day`. Only the `targets` are scored, which are ascending indices of the events above some
    magnitude. `share` is the share of all events that Gutenberg-Richter puts above it.
    """

    def __init__(
        self,
        events: PlaneEvents,
        targets: IntArray,
        start_day: float,
        end_day: float,
        size_km: tuple[float, float],
        share: float = 1.0,
        device: torch.device | str = "cpu",
    ) -> None:
        self.days, self.north, self.east, self.magnitude = (
            torch.as_tensor(column, device=device) for column in events[:4]
        )
        self.start_day, self.end_day, self.share = start_day, end_day, share
        self.events_in_period = int((events.days >= start_day).sum())
        self.targets = torch.as_tensor(targets, device=device)
        angle = (torch.arange(_DIRECTIONS, device=device) + 0.5) * 2 * math.pi / _DIRECTIONS
        to_edges = [
            torch.where(step > 0, size - position[:, None], -position[:, None]) / step
            for position, size, step in zip(
                (self.north, self.east), size_km, (angle.sin(), angle.cos()), strict=True
            )
        ]
        self.to_edge_km2 = torch.minimum(*to_edges).square().float()

    def sampled_pairs(self, parents: Parents, parameters: EtasParameters) -> Iterator[PairBlock]:
        index, weight = (torch.as_tensor(part, device=self.days.device) for part in parents)
        for rows in self._runs(index.shape[1]):
            yield self._block(rows, index[rows], weight[rows], parameters)

    def all_pairs(self, parameters: EtasParameters) -> Iterator[PairBlock]:
        """Exact, at a cost that grows with the square of the catalog."""
        for rows in self._runs(len(self.days)):
            index = torch.arange(int(self.targets[rows][-1]) + 1, device=self.days.device)[None]
            yield self._block(rows, index, torch.ones_like(index, dtype=torch.float32), parameters)

    def expected_events(self, parameters: EtasParameters, independent_share: Tensor) -> Tensor:
        """The number of targets that the parameters expect within the period and the region."""
        during = parameters.omori_cdf(self.end_day - self.days) - parameters.omori_cdf(
            self.start_day - self.days
        )
        inside = parameters.distance_cdf(self.to_edge_km2, self.magnitude[:, None].float()).mean(
            dim=1
        )
        offspring = (parameters.productivity(self.magnitude) * during * inside).sum()
        return self.share * (offspring + independent_share * self.events_in_period)

    def parts(
        self,
        pairs: Iterable[PairBlock],
        candidates: Tensor,
        template: EtasParameters,
        values: dict[str, Any],
    ) -> Iterator[Tensor]:
        """Yield terms that add up to the log-likelihood per event, for `maximise`.

        `candidates` has the (targets, widths) rates of the candidate backgrounds, each of which
        integrates to the number of events in the period. `values` has the fields of `template` that
        are being fitted, followed by each candidate's weight, whose name starts with `share_`.
        """
        shares = [each for name, each in values.items() if name.startswith("share_")]
        parameters = replace(
            template, **{name: values[name] for name in list(values)[: -len(shares)]}
        )
        expected = self.expected_events(parameters, torch.stack(shares).sum())
        yield math.log(self.share) - expected / len(candidates)
        for block in pairs:
            background = candidates[block.targets] @ torch.stack(shares)
            yield (triggered_rate(block, parameters) + background).log().sum() / len(candidates)

    def _runs(self, parents: int) -> Iterator[slice]:
        step = max(1, _PAIRS_PER_BLOCK // parents) * (64 if self.days.is_cuda else 1)
        return (slice(row, row + step) for row in range(0, len(self.targets), step))

    def _block(
        self, rows: slice, index: Tensor, weight: Tensor, parameters: EtasParameters
    ) -> PairBlock:
        def gap(column: Tensor) -> Tensor:
            return (column[self.targets[rows], None] - column[index]).float()

        delay = gap(self.days)
        return PairBlock(
            rows,
            delay.clamp(min=0),
            gap(self.north).square() + gap(self.east).square(),
            (self.magnitude[index] - parameters.min_magnitude).float(),
            weight * ((delay > 0) & (delay <= LONGEST_DELAY_DAYS)),
        )


def triggered_rate(pairs: PairBlock, parameters: EtasParameters) -> Tensor:
    """The rate per day and km² that its parents trigger at each target: (targets,).

    The laws of productivity, delay and distance are multiplied as logs, which is faster.
    """
    excess = pairs.excess_magnitude * math.log(10)
    log_kernel = (
        (parameters.alpha - parameters.gamma) * excess
        - parameters.p * torch.log(1 + pairs.delay_days * (1 / parameters.c_days))
        - parameters.q
        * torch.log(
            1 + pairs.distance_km2 * parameters.d_km**-2 * torch.exp(-parameters.gamma * excess)
        )
    )
    if parameters.tau_days is not None:
        log_kernel = log_kernel - pairs.delay_days * (1 / parameters.tau_days)
    least = parameters.min_magnitude
    peak = (
        parameters.productivity(least)
        * parameters.omori_pdf(0.0)
        * parameters.spatial_pdf(0.0, least)
    )
    rate: Tensor = peak * (pairs.weight * log_kernel.clamp(min=-80).exp()).sum(dim=1).double()
    return rate
