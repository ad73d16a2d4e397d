"""Simulated catalogs, reduced to what shakes: their largest earthquakes, and a cloud of the rest.

A large earthquake keeps its own place and catalog. The smaller ones are many, so their places and
sizes are pooled, and only their number stays with each catalog.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import rupture_km
from quakecast.catalog.regions import Region
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents
from quakecast.pointprocess.sphere import to_points
from quakecast.shaking.continents import is_stable

LEAST_MAGNITUDE = 3.0
"""Smaller earthquakes are left out. The equations rest on far larger ones."""

FINITE_FROM = 6.0
"""The magnitude from which a rupture is a line, and no longer a point."""

_STRONGEST_CATALOGS, _OTHER_CATALOGS = 500, 1000
_LARGE_EVENTS, _CLOUD_EVENTS = 6000, 4000
_BIN = 0.1
_SHALLOWEST_KM, _USUAL_DEPTH_KM = 3.0, 10.0


class Hypocentres(NamedTuple):
    """`points` are the epicentres, in km from the Earth's centre."""

    points: FloatArray
    depth_km: FloatArray
    stable: BoolArray

    @classmethod
    def at(cls, latitude: Any, longitude: Any, depth_km: Any) -> Self:
        """An unknown depth is a usual one."""
        north, east = latitude.astype(float), longitude.astype(float)
        depth = np.nan_to_num(depth_km.astype(float), nan=_USUAL_DEPTH_KM).clip(min=_SHALLOWEST_KM)
        return cls(to_points(north, east), depth, is_stable(north, east))


class Ruptures(NamedTuple):
    """The large earthquakes. `catalog` counts among those that were kept.

    A finite one reaches `half_km` from its `middle`, both ways along `strike`, and up to `top_km`.
    """

    catalog: IntArray
    days: FloatArray
    magnitude: FloatArray
    hypocentres: Hypocentres
    middle: FloatArray
    strike: FloatArray
    half_km: FloatArray
    top_km: FloatArray


@dataclass(frozen=True, eq=False)
class Sources:
    """The `events` of the `simulated` catalogs that lie in an `area`."""

    simulated: SimulatedCatalogs
    events: SimulatedEvents
    area: Region
    seed: int

    @cached_property
    def kept(self) -> tuple[IntArray, FloatArray]:
        """Some of the catalogs, and their weights. All with the largest earthquakes are kept."""
        count, largest = self.simulated.count, np.full(self.simulated.count, -np.inf)
        np.maximum.at(largest, self.events.catalog, self.events.magnitude)
        order = np.argsort(-largest, kind="stable")
        if (others := count - _STRONGEST_CATALOGS) <= _OTHER_CATALOGS:
            return order, np.full(count, 1 / count)
        step = others / _OTHER_CATALOGS
        spaced = _STRONGEST_CATALOGS + (step * (np.arange(_OTHER_CATALOGS) + 0.5)).astype(int)
        weights = np.repeat([1, step], [_STRONGEST_CATALOGS, _OTHER_CATALOGS]) / count
        return np.r_[order[:_STRONGEST_CATALOGS], order[spaced]], weights

    @cached_property
    def ruptures(self) -> Ruptures:
        """Each lies along the line between two other events, and so along the zone's long axis."""
        rng, events, rows = self._rng(0), self.events, self._large
        magnitude, cloud = events.magnitude[rows].astype(float), self.cloud.points
        found = Hypocentres.at(events.latitude[rows], events.longitude[rows], events.depth[rows])
        ends = cloud[rng.integers(len(cloud), size=(2, len(rows)))]
        strike = ends[0] - ends[1] + 1e-3 * rng.standard_normal((len(rows), 3))
        up = found.points / np.linalg.norm(found.points, axis=1, keepdims=True)
        strike -= up * (strike * up).sum(axis=1, keepdims=True)
        strike /= np.linalg.norm(strike, axis=1, keepdims=True)
        half_km = rupture_km(magnitude) / 2
        middle = found.points + strike * (half_km * rng.uniform(-1, 1, len(rows)))[:, None]
        # Wells and Coppersmith's (1994) width. A third of it lies above the hypocentre.
        top_km = (found.depth_km - 10 ** (0.32 * magnitude - 1.01) / 3).clip(min=_SHALLOWEST_KM)
        catalog = self._number[events.catalog[rows]]
        return Ruptures(
            catalog, events.days[rows], magnitude, found, middle, strike, half_km, top_km
        )

    @cached_property
    def cloud(self) -> Hypocentres:
        """A sample of all events' places."""
        events, rng = self.events, self._rng(1)
        if not len(events.days):
            return Hypocentres.at(
                *self.area.draw(_CLOUD_EVENTS, rng), np.full(_CLOUD_EVENTS, np.nan)
            )
        rows = rng.choice(len(events.days), min(len(events.days), _CLOUD_EVENTS), replace=False)
        return Hypocentres.at(events.latitude[rows], events.longitude[rows], events.depth[rows])

    def smaller(self, end_day: float) -> tuple[FloatArray, FloatArray]:
        """Magnitudes, and (kept catalogs, magnitudes) events of the cloud before a day."""
        simulated, events, (catalogs, _) = self.simulated, self.events, self.kept
        cut, rows = simulated.min_magnitude, self._small[self.events.days[self._small] < end_day]
        edges = np.arange(LEAST_MAGNITUDE, simulated.max_magnitude + 2 * _BIN, _BIN)
        place = np.searchsorted(edges, events.magnitude[rows] + 1e-5) - 1
        cell = self._number[events.catalog[rows]] * (len(edges) - 1) + place
        counts = np.bincount(cell, minlength=len(catalogs) * (len(edges) - 1)).astype(float)
        counts = counts.reshape(len(catalogs), -1)
        if len(below := (cut - edges[: np.searchsorted(edges, cut - 1e-5) + 1]).clip(min=0)) > 1:
            if not simulated.expected_by:
                listed = np.bincount(
                    events.catalog[events.days < end_day], minlength=simulated.count
                )
                rates = np.outer(10 ** (simulated.b_value * below) - 1, listed)
            else:
                rates = np.array([simulated.expected_below(end_day, each) for each in below])
            counts[:, : len(below) - 1] -= np.diff(rates[:, catalogs], axis=0).T
        return edges[:-1] + _BIN / 2, counts

    @cached_property
    def _number(self) -> IntArray:
        """Each catalog's place among those kept, or -1."""
        number = np.full(self.simulated.count, -1)
        number[self.kept[0]] = np.arange(len(self.kept[0]))
        return number

    @cached_property
    def _by_size(self) -> IntArray:
        felt = self.events.magnitude >= LEAST_MAGNITUDE
        rows = np.flatnonzero(felt & (self._number[self.events.catalog] >= 0))
        return rows[np.argsort(-self.events.magnitude[rows], kind="stable")]

    @property
    def _large(self) -> IntArray:
        return self._by_size[:_LARGE_EVENTS]

    @property
    def _small(self) -> IntArray:
        return self._by_size[_LARGE_EVENTS:]

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, 3, purpose])
