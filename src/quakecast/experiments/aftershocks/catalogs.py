"""A catalog that `sequence_net` learns from, and the events after which it is asked to forecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from quakecast.aftershocks.sequence_net.sequences import BELOW_CUT
from quakecast.arrays import IntArray
from quakecast.catalog.events import Catalog
from quakecast.pointprocess.sphere import to_points


@dataclass(frozen=True, eq=False)
class TrainingCatalog:
    """`events` that are complete from the magnitude `cut`. A `worldwide` catalog is ComCat."""

    events: Catalog
    cut: float
    worldwide: bool

    @classmethod
    def of(cls, events: Catalog, cut: float, end_day: float, worldwide: bool = False) -> Self:
        """The events before a day that the model can use."""
        used = events[events.days < end_day].at_least(cut - BELOW_CUT)
        return cls(Catalog.joined([used]), cut, worldwide)

    @cached_property
    def tree(self) -> KDTree:
        """Of the epicentres."""
        return KDTree(to_points(self.events.latitude, self.events.longitude))

    def around(self, event: int, km: float) -> Catalog:
        """The events of all years within a distance of one."""
        rows = self.tree.query_ball_point(self.tree.data[event], km, return_sorted=True)
        return self.events[np.array(rows)]

    def draw_events(self, density: float, rng: np.random.Generator) -> IntArray:
        """The events that each get a training case. A large one comes several times."""
        magnitude = self.events.magnitude
        if self.worldwide:
            times = np.interp(magnitude, [4.4, 4.5, 5, 5.5, 6, 6.5], [0, 0.07, 0.3, 1.5, 4, 6.5])
        else:
            times = (magnitude >= self.cut) * 10 ** (0.85 * (magnitude - self.cut).clip(max=4.5))
            times = (times * min(len(times), 30_000) ** 0.5 * 14 / (times.sum() or 1)).clip(max=25)
        return np.repeat(np.arange(len(times)), rng.poisson(density * times))
