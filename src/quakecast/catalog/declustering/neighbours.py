"""Finds the events near one in space and time, without looking at the whole catalog."""

from typing import NamedTuple, Self

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import EARTH_RADIUS_KM, KM_PER_DEGREE
from quakecast.compiling import njit


class Bands(NamedTuple):
    """Events sorted by band of latitude, then by time. Band b is order[start[b]:start[b + 1]]."""

    order: IntArray
    start: IntArray
    sorted_days: FloatArray
    north_km: FloatArray
    height_km: float
    unit_vectors: FloatArray

    @classmethod
    def of(cls, catalog: Catalog, height_km: float) -> Self:
        """Index a catalog in bands of latitude that are `height_km` high."""
        north_km = (catalog.latitude + 90) * KM_PER_DEGREE
        band = (north_km / height_km).astype(np.int64)
        order = np.argsort(band, kind="stable")
        start = np.searchsorted(band[order], np.arange(band.max() + 2))
        latitude, longitude = np.radians(catalog.latitude), np.radians(catalog.longitude)
        off_axis = np.cos(latitude)
        vectors = np.c_[
            off_axis * np.cos(longitude), off_axis * np.sin(longitude), np.sin(latitude)
        ]
        return cls(order, start, catalog.days[order], north_km, float(height_km), vectors)


@njit(cache=True)
def find_near(
    bands: Bands, event: int, radius_km: float, first_day: float, last_day: float, found: IntArray
) -> int:
    """Count the events within the radius and the days, ends included, and put them in `found`."""
    chord2 = (2 * np.sin(min(radius_km / EARTH_RADIUS_KM, np.pi) / 2)) ** 2
    count = 0
    lowest = max(0, int((bands.north_km[event] - radius_km) / bands.height_km))
    highest = min(len(bands.start) - 2, int((bands.north_km[event] + radius_km) / bands.height_km))
    for band in range(lowest, highest + 1):
        start, stop = bands.start[band], bands.start[band + 1]
        for place in range(start + np.searchsorted(bands.sorted_days[start:stop], first_day), stop):
            if bands.sorted_days[place] > last_day:
                break
            if _chord2(bands, event, bands.order[place]) <= chord2:
                found[count] = bands.order[place]
                count += 1
    return count


@njit(cache=True)
def epicentral_km(bands: Bands, event: int, other: int) -> float:
    """The great-circle distance between two events, given by their rows in the catalog."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(min(1.0, np.sqrt(_chord2(bands, event, other)) / 2))


@njit(cache=True, inline="always")
def _chord2(bands: Bands, event: int, other: int) -> float:
    at = bands.unit_vectors
    return (
        (at[event, 0] - at[other, 0]) ** 2
        + (at[event, 1] - at[other, 1]) ** 2
        + (at[event, 2] - at[other, 2]) ** 2
    )
