"""A forecast map's gain over a round zone about the epicentre that fades with distance."""

from collections.abc import Iterable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import minimize

from quakecast.arrays import FloatArray
from quakecast.catalog.geography import KM_PER_DEGREE

RADIUS_IN_RUPTURES = 1.5
# Both maps spread this share evenly, so that one event in an empty cell costs a finite amount.
EVEN_SHARE = 1e-3
_SUBCELLS = 5


class RoundZone(NamedTuple):
    """A density of (1 + (r / scale)²)^−power, with r and the scale in rupture lengths."""

    scale: float
    power: float

    def density(self, ruptures: FloatArray) -> FloatArray:
        """Per square rupture length, within the circle and zero beyond."""
        total = 1 - (1 + (RADIUS_IN_RUPTURES / self.scale) ** 2) ** (1 - self.power)
        total *= np.pi * self.scale**2 / (self.power - 1)
        fading = (1 + (ruptures / self.scale) ** 2) ** -self.power
        return fading / total * (ruptures < RADIUS_IN_RUPTURES)


def followed(scorer: ModuleType, case: Any, final: pd.DataFrame) -> pd.DataFrame:
    """The events that the scorer counts at a case's lowest magnitude."""
    days = (final["time"] - case.at) / scorer.DAY
    large = final["mag"] >= case.magnitudes[0] - scorer.TOLERANCE
    events = final[large & (days >= 0) & (days < scorer.WINDOW_DAYS)]
    return events[_ruptures(scorer, events, case.circle) < RADIUS_IN_RUPTURES]


def fit_round_zone(scorer: ModuleType, cases: Iterable[Any], final: pd.DataFrame) -> RoundZone:
    """The zone that is likeliest for all events that followed the cases."""
    ruptures = np.concatenate(
        [_ruptures(scorer, followed(scorer, case, final), case.circle) for case in cases]
    )

    def loss(logs: FloatArray) -> float:
        return -np.log(RoundZone(*np.exp(logs)).density(ruptures)).mean()

    return RoundZone(*np.exp(minimize(loss, np.log([0.5, 2.5]), method="Nelder-Mead").x).tolist())


def map_gains(
    scorer: ModuleType,
    forecast_map: xr.Dataset,
    events: pd.DataFrame,
    circle: tuple[float, float, float],
    zone: RoundZone,
) -> FloatArray:
    """For each event, the log of its cell's share of the map over its share of the round zone.

    Both are normalised over the cells that touch the circle, also those that the map leaves out.
    """
    latitude, longitude, radius_km = circle
    size = forecast_map.attrs["cell_degrees"]
    south, west = float(forecast_map["latitude"][0]), float(forecast_map["longitude"][0])
    longitude = west + (longitude - west + 180) % 360 - 180

    def index(degrees: Any, origin: float) -> Any:
        # An event on an edge belongs to the cell north or east of it, whatever the rounding.
        return np.floor((np.asarray(degrees) - origin) / size + 0.5 + 1e-6).astype(int)

    height = radius_km / KM_PER_DEGREE + size
    width = height / np.cos(np.radians(min(abs(latitude) + height, 85)))
    rows = np.arange(index(latitude - height, south), index(latitude + height, south) + 1)
    columns = np.arange(index(longitude - width, west), index(longitude + width, west) + 1)
    expected = forecast_map["expected_count"].sum("time").transpose("latitude", "longitude")
    expected = pd.DataFrame(
        expected.to_numpy(),
        index(expected["latitude"], south),
        index(expected["longitude"], west),
    ).reindex(index=rows, columns=columns, fill_value=0.0)

    steps = (np.arange(_SUBCELLS) + 0.5) / _SUBCELLS - 0.5
    north, east = np.meshgrid(
        south + size * (rows[:, None] + steps).ravel(),
        west + size * (columns[:, None] + steps).ravel(),
        indexing="ij",
    )
    points = pd.DataFrame({"latitude": north.ravel(), "longitude": east.ravel()})
    mass = zone.density(_ruptures(scorer, points, circle)) * np.cos(np.radians(north.ravel()))
    mass = mass.reshape(len(rows), _SUBCELLS, len(columns), _SUBCELLS).sum(axis=(1, 3))

    unwrapped = longitude + (events["longitude"] - longitude + 180) % 360 - 180
    cells = index(events["latitude"], south) - rows[0], index(unwrapped, west) - columns[0]
    inside = mass > 0

    def log_share(values: FloatArray) -> FloatArray:
        share = (values * inside)[cells] / (values[inside].sum() or 1.0)
        return np.log((1 - EVEN_SHARE) * share + EVEN_SHARE / inside.sum())

    return log_share(expected.to_numpy()) - log_share(mass)


def _ruptures(
    scorer: ModuleType, places: pd.DataFrame, circle: tuple[float, float, float]
) -> FloatArray:
    """Distances from the circle's centre, in rupture lengths."""
    return scorer.distance_km(places, *circle[:2]) / circle[2] * RADIUS_IN_RUPTURES
