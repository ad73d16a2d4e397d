"""What USGS's two models share. They have no map, and put all aftershocks in the area."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.aftershocks.rupture import Rupture
from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.aftershocks import SHALLOW_KM, rupture_km, zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError, warn
from quakecast.neighbours import KDTree
from quakecast.pointprocess.catalogs import SimulatedEvents
from quakecast.pointprocess.maps import share_inside
from quakecast.pointprocess.sphere import to_points

WORLD = "WORLD"
"""The regime of a place whose own is not known."""

PRIOR_CUT, HALF_BIN = 4.5, 0.05
"""The priors come from the world's events of this magnitude or more, which are rounded."""

_OFF_RUPTURE_KM = 15.0


@dataclass(frozen=True, eq=False)
class Zone:
    """A `mainshock`, and its `aftershocks` in the `area`, which are known for `known_days`."""

    mainshock: Catalog
    aftershocks: Catalog
    known_days: float
    area: Region
    rupture: Rupture | None = None

    @classmethod
    def of(cls, history: History) -> Self:
        """A file of one row says nothing of the time since, not even that it was quiet."""
        shock, area = history.mainshock, history.area or history.region
        assert shock is not None
        known_days = history.end_day - shock.days[0] if len(history.events) > 1 else 0.0
        delay = history.listed.days - shock.days[0]
        later = history.listed[(delay > 0) & (delay <= known_days)]
        return cls(shock, area.select(later), float(known_days), area, history.rupture)

    @property
    def magnitude(self) -> float:
        """The mainshock's."""
        return float(self.mainshock.magnitude[0])

    @property
    def delays(self) -> FloatArray:
        """The days from the mainshock to each aftershock."""
        return self.aftershocks.days - self.mainshock.days[0]

    def placed(
        self, catalog: IntArray, delays: FloatArray, magnitude: FloatArray, rng: np.random.Generator
    ) -> SimulatedEvents:
        """Give simulated events their places, which thin out away from the epicentre or rupture."""
        north, east = self.area.draw(20_000, rng)
        nearness = self._nearness(north, east)
        rows = rng.choice(len(nearness), len(catalog), p=nearness / nearness.sum())
        depth = np.full(len(catalog), np.nan_to_num(self.mainshock.depth[0], nan=10))
        columns = north[rows], (east[rows] + 180) % 360 - 180, magnitude, depth
        days = self.mainshock.days[0] + delays
        return SimulatedEvents(catalog, days, *(each.astype(np.float32) for each in columns))

    def spread(self, total: float, grid: Grid) -> FloatArray:
        """Share an expected number of events among the cells, as `placed` does."""
        north, east = np.meshgrid(grid.latitudes, grid.longitudes, indexing="ij")
        weight = self._nearness(north, east) * np.cos(np.radians(north))
        weight *= share_inside(grid, self.area)
        return total * weight / (weight.sum() or 1)

    def _nearness(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        if self.rupture:
            km, _ = KDTree(self.rupture.points).query(
                to_points(latitude.ravel(), longitude.ravel())
            )
            return (1 + (km.reshape(latitude.shape) / _OFF_RUPTURE_KM) ** 2) ** -1.5
        shock = self.mainshock
        distance = distance_km(latitude, longitude, shock.latitude[0], shock.longitude[0])
        return (1 + (distance / max(rupture_km(self.magnitude) / 2, 5)) ** 2) ** -1.5


class ZoneModel(AftershockModel):
    """A model of the times and magnitudes in a `Zone`, under the prior of a tectonic `regime`."""

    needs_mainshock = True
    takes_rupture = True
    regimes: tuple[str, ...]

    def __init__(self, regime: str | None = None) -> None:
        self.regime = (regime or WORLD).upper()
        if self.regime not in self.regimes:
            raise QuakecastError(
                f"{self.title} has no regime '{regime}'. Choose from: {', '.join(self.regimes)}."
            )

    def check(self, history: History, days: float) -> None:
        zone = Zone.of(history)
        if not len(zone.area.select(zone.mainshock)):
            raise QuakecastError(
                f"{self.title} takes the area as the aftershock zone, so it must hold the"
                " mainshock."
            )
        if zone.area.area_km2 < np.pi * (zone_km(zone.magnitude) / 2) ** 2:
            warn(
                f"{self.title} has no map, and puts all aftershocks in the area. This one is much"
                " smaller than the aftershock zone, so its counts are too high."
            )
        if (depth := zone.mainshock.depth[0]) > SHALLOW_KM:
            warn(
                f"The mainshock is {depth:.0f} km deep. {self.title} was fitted to shallow ones,"
                " which have far more aftershocks."
            )

    def _refuse_b_value(self, b_value: float | None) -> None:
        if b_value is not None:
            raise QuakecastError(f"{self.title} has a b-value of 1, so leave out --b-value.")
