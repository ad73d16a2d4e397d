"""A catalog as the models see it: its events, their features, and their possible parents."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.etas.parents import Parents, ParentSampler
from quakecast.pointprocess.features import context
from quakecast.pointprocess.features.running import Features, FeatureState, observe_catalog
from quakecast.pointprocess.sphere import offsets, to_points
from quakecast.pointprocess.task import EventsTask

FITTING_PARENTS = 64
LONG_HISTORY = 150_000
"""Beyond so many events, a history is fitted in excerpts, and scored from fewer parents."""

# An isolated event's rate comes from many weak parents, so scoring it takes a finer draw: for each,
# the parents from each part of the past, and the tolerance.
_ISOLATED_BELOW, _ISOLATED_DRAW, _CLUSTERED_DRAW = -2.0, (1024, 0.0002), (128, 0.002)
_LONG_ISOLATED_DRAW, _LONG_CLUSTERED_DRAW = (512, 0.002), (128, 0.01)
_GUIDE = (1e-3, 0.9, 1.5, np.inf)  # c, p, q and the longest delay: slow enough to cover any model


class Pairs(NamedTuple):
    """(targets, parents) tensors. Their weighted sums stand for those over all earlier events."""

    parent: Tensor
    weight: Tensor
    delay_days: Tensor
    offset_km: Tensor  # (targets, parents, 2): east and north of the parent


def event_rows(catalog: Catalog, cut: float, depth: bool) -> FloatArray:
    """(events, 6), as features/running.py has them. An unknown depth is taken as the one before."""
    depths = np.full(len(catalog), 10.0)
    if depth:
        depths = catalog.to_frame()["depth"].ffill().fillna(10.0).to_numpy()
    points = to_points(catalog.latitude, catalog.longitude)
    return np.c_[points, catalog.days, catalog.magnitude - cut, depths]


@dataclass(frozen=True, eq=False)
class History:
    """`events` has the rows that features/running.py describes, in time order."""

    task: EventsTask
    catalog: Catalog
    events: FloatArray

    @classmethod
    def of(cls, task: EventsTask, catalog: Catalog, depth: bool = False) -> Self:
        """From the events that `task.select` gives."""
        return cls(task, catalog, event_rows(catalog, task.min_magnitude, depth))

    def __len__(self) -> int:
        return len(self.events)

    @property
    def days(self) -> FloatArray:
        """The events' times, in days since 1970."""
        return self.catalog.days

    @cached_property
    def points(self) -> FloatArray:
        """(events, 3) positions in km."""
        return np.ascontiguousarray(self.events[:, :3])

    @cached_property
    def is_target(self) -> BoolArray:
        """Which events are large enough to be scored; the others are only history."""
        return self.events[:, context.MAGNITUDE] >= -MAGNITUDE_TOLERANCE

    def targets(self, start_day: float, end_day: float) -> IntArray:
        """The scored events of a period. The catalog's first has no past, and is never one."""
        days = self.days
        return np.flatnonzero(
            self.is_target & (days >= start_day) & (days < end_day) & (days > days[0])
        )

    @cached_property
    def observed(self) -> tuple[Features, FeatureState]:
        """Every event's features, and the running record from which a simulation goes on."""
        return observe_catalog(self.events, self.task.unit_km)

    @property
    def features(self) -> Features:
        """Every event's features, each from the events before it."""
        return self.observed[0]

    @cached_property
    def fitting_pairs(self) -> Pairs:
        """A few parents for every event, drawn once for all models' fits."""
        return self.fitting_pairs_of(np.arange(len(self)))

    def fitting_pairs_of(self, targets: IntArray) -> Pairs:
        """A few parents for each of these events."""
        runs = np.array_split(targets, 2)  # a fixed number, so that the draw repeats
        sampler, floor = self._fitting_sampler, self._floor
        with ThreadPoolExecutor(torch.get_num_threads()) as pool:
            parts = pool.map(lambda rows: sampler(rows, floor[rows], FITTING_PARENTS), runs)
        return self._pairs(targets, Parents(*map(np.concatenate, zip(*parts, strict=True))))

    def scoring_pairs(self, targets: IntArray) -> Iterator[tuple[IntArray, Pairs]]:
        """Many parents for the ascending `targets`, in parts; no later event affects the draw."""
        triggered = self.features["log_triggered_rate"][targets]
        floor = self._floor[targets] + 0.3 * np.exp(triggered) / self.task.unit_km**2
        sampler, isolated = self._sampler(widest=30), triggered < _ISOLATED_BELOW
        late = targets >= LONG_HISTORY
        for chosen, draw in (
            (isolated & ~late, _ISOLATED_DRAW),
            (~isolated & ~late, _CLUSTERED_DRAW),
            (isolated & late, _LONG_ISOLATED_DRAW),
            (~isolated & late, _LONG_CLUSTERED_DRAW),
        ):
            places = np.flatnonzero(chosen)
            for rows, parents in sampler.causal(targets[places], floor[places], *draw):
                yield places[rows], self._pairs(targets[places[rows]], parents)

    @cached_property
    def _fitting_sampler(self) -> Callable[..., Parents]:
        return self._sampler(widest=3).over_all()

    def _sampler(self, widest: float) -> ParentSampler:
        """The guide is like `log_triggered_rate`, with widths that follow the events' spacing.

        That spacing counts as at most `widest`, in the catalog's unit.
        """
        unit, size = self.task.unit_km, self.events[:, context.MAGNITUDE]
        spacing = np.exp(self.features["log_distance_to_2nd_neighbour"].astype(float))
        spread = unit**2 * (
            0.5 * spacing.clip(0.1, widest) ** 2 + 0.2 * np.expm1(2 * size.clip(min=0))
        )
        # The guide only steers the sampling, so a flat map around the first event is good enough.
        flat = offsets(self.points, np.zeros((len(self), 1), np.int64), self.points)[:, 0]
        strength = 1000 * np.exp(1.5 * size)
        return ParentSampler(np.c_[flat, self.days, spread, strength], _GUIDE)

    @cached_property
    def _floor(self) -> FloatArray:
        """A rate, in the guide's units, that each event has at least."""
        return 30 * np.exp(self.features["log_mean_rate"].astype(float)) / self.task.region.area_km2

    def _pairs(self, targets: IntArray, parents: Parents) -> Pairs:
        delay = (self.days[targets, None] - self.days[parents.event]).astype(np.float32)
        offset = offsets(self.points, parents.event, self.points[targets])
        parts = (
            parents.event.astype(np.int32),
            parents.weight * (delay > 0),
            delay.clip(min=0),
            offset,
        )
        return Pairs(*map(torch.from_numpy, parts))
