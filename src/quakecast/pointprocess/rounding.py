"""Spreads rounded or repeated times and epicentres over their precision.

A likelihood rewards a model for every event that it can put on an exact spot, and rounding makes
such spots. Each event's shift depends on that event and earlier ones alone, so a longer or shorter
copy of a catalog is spread in the same way.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE
from quakecast.catalog.regions import Region
from quakecast.neighbours import KDTree
from quakecast.pointprocess.sphere import to_points

_STEPS_DEGREES = (0.1, 0.05, 1 / 60, 0.01, 0.001)
_STEPS_SECONDS = (86_400, 3600, 60)
_COMMON = 0.1  # the share of events on a grid from which it counts as rounding


@dataclass(frozen=True)
class Rounding:
    """The grids on which many of a catalog's times and epicentres lie, the coarsest first."""

    seconds: list[int]
    degrees: list[float]
    repeat_km: float  # how far an epicentre that repeats an earlier one is moved

    @classmethod
    def of(cls, catalog: Catalog) -> Self:
        """Find the grids. One much finer than the gaps between epicentres does no harm."""
        distinct = np.unique(to_points(catalog.latitude, catalog.longitude), axis=0)
        gaps = KDTree(distinct).query(distinct, k=2)[0][:, 1]
        spacing_km = float(np.median(gaps)) if len(distinct) > 1 else 1.0
        coarse = [step for step in _STEPS_DEGREES if step * KM_PER_DEGREE > 0.1 * spacing_km]
        found: list[list[float]] = []
        for steps, on_grid in ((_STEPS_SECONDS, _on_clock), (coarse, _on_grid)):
            left = np.ones(len(catalog), bool)
            found.append([])
            for step in steps:
                on = left & on_grid(catalog, step)
                # On a grid of 0.01°, a 25th of the events lie on that of 0.05° by chance.
                if on.mean() >= _COMMON:
                    found[-1].append(step)
                    left &= ~on
        return cls([int(step) for step in found[0]], found[1], spacing_km)

    def spread(self, catalog: Catalog, region: Region) -> Catalog:
        """Times only move forward, so that no event is known before its recorded time."""
        tied = _repeats(catalog.time.astype(np.int64))
        noise = _uniform(catalog, tied)
        seconds = np.where(tied > 0, 1.0, 0.0)
        for step in reversed(_STEPS_SECONDS):
            seconds[_on_clock(catalog, step) & ((tied > 0) | (step in self.seconds))] = step
        time = catalog.time + (np.ceil(noise[0] * seconds * 1e6)).astype("timedelta64[us]")

        degrees = np.zeros(len(catalog))
        for size in reversed(self.degrees):
            degrees[_on_grid(catalog, size)] = size
        repeated = (_repeats(catalog.latitude, catalog.longitude) > 0) & (degrees == 0)
        degrees[repeated] = 2 * self.repeat_km / KM_PER_DEGREE
        north, east = np.stack([catalog.latitude, catalog.longitude]) + degrees * (noise[1:] - 0.5)
        # On the region's edge, the opposite shift stays inside.
        for sign in ((-1, 1), (1, -1), (-1, -1), (0, 0)):
            out = (degrees > 0) & ~region.contains(north, east)
            north[out] = (catalog.latitude + sign[0] * degrees * (noise[1] - 0.5))[out]
            east[out] = (catalog.longitude + sign[1] * degrees * (noise[2] - 0.5))[out]
        moved = replace(catalog, time=time, latitude=north, longitude=east)
        return moved[np.argsort(time, kind="stable")]

    def describe(self, catalog: Catalog) -> list[str]:
        """What `spread` does to this catalog, in words."""
        tied = np.count_nonzero(_repeats(catalog.time.astype(np.int64)))
        repeated = np.count_nonzero(_repeats(catalog.latitude, catalog.longitude))
        return [
            *(f"times rounded to {step:,} s" for step in self.seconds),
            *(f"epicentres rounded to {step:.3g}°" for step in self.degrees),
            *[f"{tied:,} tied times"] * bool(tied),
            *[f"{repeated:,} repeated epicentres"] * bool(repeated),
        ]


def _on_clock(catalog: Catalog, seconds: float) -> BoolArray:
    return catalog.time.astype(np.int64) % int(seconds * 1_000_000) == 0


def _on_grid(catalog: Catalog, degrees: float) -> BoolArray:
    """Minutes of arc are listed with as few as three decimals."""
    position = np.stack([catalog.latitude, catalog.longitude])
    tolerance = 4e-4 if degrees == 1 / 60 else 1e-5
    return np.abs(position - np.round(position / degrees) * degrees).max(axis=0) < tolerance


def _repeats(*columns: np.ndarray) -> np.ndarray:
    """How many earlier events have the same values."""
    table = pd.DataFrame(dict(enumerate(columns)))
    return table.groupby(list(table), sort=False).cumcount().to_numpy()


def _uniform(catalog: Catalog, tied: np.ndarray) -> FloatArray:
    """(3, events) numbers between 0 and 1, hashed from each event's time and its place in a tie."""
    key = catalog.time.astype(np.int64) * 4096 + 3 * tied
    return np.stack([(pd.util.hash_array(key + axis) >> 11) + 0.5 for axis in range(3)]) / 2.0**53
