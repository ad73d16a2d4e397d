"""A forecast's chances of shaking: at any places, in the towns most at risk, and on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import SHALLOW_KM
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.forecast.towns import towns_around
from quakecast.pointprocess.sphere import to_degrees, to_points
from quakecast.shaking.chances import shaking_chances
from quakecast.shaking.sources import Sources

INTENSITIES = (5, 6, 7)
NO_FIGURE = {
    "deep": (
        f"Shaking is not estimated where the earthquakes are likely to be over {SHALLOW_KM:g} km"
        " deep. The published equations that were tried miss Japan's readings of them by far."
    ),
    "wide": (
        "Shaking is not estimated for so wide an area, as the simulated earthquakes lie too far"
        " apart. Give --mainshock, or a --circle of up to 700 km."
    ),
}

_WIDEST_KM2 = 1.6e6
_NODES = 40  # along each side of the grid
_CANDIDATES, _MOST_TOWNS, _LEAST_CHANCE = 300, 10, 0.005


@dataclass(frozen=True, eq=False)
class Shaken:
    """By the `sources` in the `days` from `start_day`, which follow the `subject` if there is one.

    `places` are the user's own. The tables have a column for each (window, intensity), and the
    towns are ranked by that of the `week`.
    """

    sources: Sources
    start_day: float
    days: float
    week: float
    subject: Catalog | None
    places: pd.DataFrame | None

    @cached_property
    def no_figure(self) -> str | None:
        """The key in `NO_FIGURE` of why there is none."""
        assumed, depths = self.sources.simulated.depth_km, self.sources.cloud.depth_km
        if self.subject:
            depths = np.atleast_1d(self.subject.depth if assumed is None else assumed)
        if (depths > SHALLOW_KM).mean() > 0.5:
            return "deep"
        return "wide" if not self.subject and self.sources.area.area_km2 > _WIDEST_KM2 else None

    @property
    def windows(self) -> list[float]:
        """A day, a week and a month, as far as the forecast lasts."""
        return sorted({min(each, self.days) for each in (1.0, 7.0, 30.0)})

    @property
    def is_stable(self) -> bool:
        """Whether most of the earthquakes lie in a stable continent."""
        return bool(self.sources.cloud.stable.mean() > 0.5)

    def at(
        self, places: pd.DataFrame, intensities: Sequence[float], windows: Sequence[float]
    ) -> FloatArray:
        """(places, intensities, windows)."""
        points = to_points(places["latitude"].to_numpy(), places["longitude"].to_numpy())
        return shaking_chances(
            self.sources, points, intensities, [self.start_day + each for each in windows]
        )

    @cached_property
    def towns(self) -> tuple[pd.DataFrame, FloatArray]:
        """Up to ten, by their chances and their people, and apart from one another.

        With their (towns, INTENSITIES, windows) chances, of which the week's of VI falls.
        """
        towns = towns_around(self.bounds, self._middle)
        points = to_points(towns["latitude"].to_numpy(), towns["longitude"].to_numpy())
        km = np.linalg.norm(points[:, None] - self.sources.cloud.points[:50], axis=-1)
        size = towns["population"].to_numpy() ** 0.4
        rows = np.argsort(-size * ((km + 10) ** -2.0).mean(axis=1), kind="stable")[:_CANDIDATES]
        chances = self.at(towns.iloc[rows], INTENSITIES, self.windows)
        strong, points = chances[:, 1, self.windows.index(self.week)], points[rows]
        free, chosen = chances[:, 0, -1] >= _LEAST_CHANCE, list[int]()
        apart_km = max(3.0, (self.bounds.north - self.bounds.south) * 111 / 40)
        while free.any() and len(chosen) < _MOST_TOWNS:
            chosen.append(row := int((free * (strong + 1e-9) * size[rows]).argmax()))
            free &= np.linalg.norm(points - points[row], axis=1) > apart_km
        chosen.sort(key=lambda row: -strong[row])
        return towns.iloc[rows[chosen]], chances[chosen]

    @cached_property
    def own_places(self) -> tuple[pd.DataFrame, FloatArray] | None:
        """The user's, in their order, with chances as in `towns`."""
        if self.places is None:
            return None
        return self.places, self.at(self.places, INTENSITIES, self.windows)

    @cached_property
    def grid(self) -> xr.DataArray:
        """The chances at even points within the `bounds`."""
        bounds = self.bounds
        north = np.linspace(bounds.south, bounds.north, _NODES)
        east = np.linspace(bounds.west, bounds.east, _NODES)
        nodes = pd.DataFrame(
            {"latitude": np.repeat(north, _NODES), "longitude": np.tile(east, _NODES)}
        )
        chances = self.at(nodes, INTENSITIES, self.windows)
        axes = {
            "latitude": north,
            "longitude": east,
            "intensity": list(INTENSITIES),
            "days": self.windows,
        }
        return xr.DataArray(chances.reshape(_NODES, _NODES, *chances.shape[1:]), axes, list(axes))

    @cached_property
    def bounds(self) -> Bounds:
        """Most of the epicentres, and as much around them as they may shake."""
        north, east = to_degrees(self.sources.cloud.points)
        east = self.sources.area.bounds.unwrap(east)
        (south, west), (north, east) = np.quantile([north, east], [0.03, 0.97], axis=1)
        magnitudes = self.sources.ruptures.magnitude
        large = np.quantile(magnitudes, 0.95) if len(magnitudes) else 4
        km = np.clip(10 ** (0.4 * large - 0.8), 25, 200) * (2 if self.is_stable else 1)
        return Bounds(south, north, west, east).widened(float(km))

    @property
    def _middle(self) -> tuple[float, float, float]:
        """A latitude, a longitude and a magnitude."""
        if shock := self.subject:
            return shock.latitude.item(), shock.longitude.item(), shock.magnitude.item()
        bounds = self.bounds
        return (bounds.south + bounds.north) / 2, (bounds.west + bounds.east) / 2, 0
