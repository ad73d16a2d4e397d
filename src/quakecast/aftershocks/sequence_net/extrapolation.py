"""Each simulated catalog's own rate, from which its counts below the cut are extrapolated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakecast.aftershocks.sequence_net.timing import step_shares
from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.aftershocks import listed_below_cut
from quakecast.catalog.regions import Region
from quakecast.pointprocess.catalogs import SimulatedEvents


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """The rates in an `area`, or in the whole region, between days that are the `edges`.

    Attributes:
        events: The catalogs' own, each of which triggers by its `productivity`.
        direct: (catalogs, steps) offspring of the listed events, hidden ones too.
        b_below_cut: (catalogs,) and `incompleteness` (steps,), as in `SequenceParameters`.
    """

    events: SimulatedEvents
    productivity: Float32Array
    direct: FloatArray
    edges: FloatArray
    area: Region | None
    b_below_cut: FloatArray
    incompleteness: FloatArray

    def expected_by(self, day: float) -> FloatArray:
        """The events from the cut up that each catalog expects by then."""
        return self._rates @ self._passed(day)

    def smaller_by(self, day: float, below_cut: float) -> FloatArray:
        """Those under the cut, and down to so far below it, that a network would list."""
        ratio = listed_below_cut(self.b_below_cut[:, None], below_cut, self.incompleteness)
        return (self._rates * ratio) @ self._passed(day)

    def _passed(self, day: float) -> FloatArray:
        return ((day - self.edges[:-1]) / np.diff(self.edges).clip(min=1e-12)).clip(0, 1)

    @cached_property
    def _rates(self) -> FloatArray:
        events, weights = self.events, self.productivity
        if self.area:
            places = events.latitude.astype(float), events.longitude.astype(float)
            weights = weights * self.area.contains(*places)
        step = np.searchsorted(self.edges[1:-1], events.days)
        cell = events.catalog.astype(np.int64) * self.direct.shape[1] + step
        parents = np.bincount(cell, weights, self.direct.size).reshape(self.direct.shape)
        return self.direct + parents @ step_shares(self.edges)
