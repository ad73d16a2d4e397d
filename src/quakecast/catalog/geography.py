"""Regions and distances on the sphere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from quakecast.arrays import BoolArray, FloatArray
from quakecast.errors import QuakecastError

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180

# Far below any catalog's precision, and far above the rounding error of a longitude.
EDGE_DEGREES = 1e-7


@dataclass(frozen=True)
class Bounds:
    """A region closed on its south and west sides. Across the antimeridian, `east` exceeds 180."""

    south: float
    north: float
    west: float
    east: float

    @classmethod
    def parse(cls, values: Sequence[float], setting: str = "catalog.bounds") -> Self:
        """Read a user's [south, north, west, east]; longitudes may run 0 to 360, or 170 to -170."""
        try:
            south, north, west, east = (float(value) for value in values)
        except (TypeError, ValueError):
            raise QuakecastError(
                f"{setting}={values} must be four numbers: [south,north,west,east]."
            ) from None
        width = east - west if east >= west else east - west + 360
        if not (-90 <= south < north <= 90 and 0 < width <= 360 and -360 <= west <= 360):
            raise QuakecastError(
                f"{setting}={list(values)} is not a region. The order is [south,north,west,east]."
            )
        west = round((west + 180) % 360 - 180, 9)
        return cls(south, north, west, round(west + width, 9))

    @classmethod
    def around(cls, latitude: FloatArray, longitude: FloatArray, step: float = 0.1) -> Self:
        """The smallest region with edges on multiples of `step` that holds every point."""
        ordered = np.unique((longitude + 180) % 360 - 180)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        west = ordered[(gaps.argmax() + 1) % len(ordered)]
        edges = np.array([latitude.min(), latitude.max(), west, west + 360 - gaps.max()])
        snapped = (np.floor((edges + EDGE_DEGREES) / step) + np.array([0, 1, 0, 1])) * step
        south, north, west, east = snapped.round(9).tolist()
        return cls(south, min(north, 90.0), west, min(east, west + 360))

    @classmethod
    def of_most(cls, latitude: FloatArray, longitude: FloatArray, step: float = 0.1) -> Self:
        """Like `around`, but without the few distant events that agencies list with their own."""
        longitude = cls.around(latitude, longitude).unwrap(longitude)
        near = np.ones(len(latitude), bool)
        for values in (latitude, longitude):
            low, high = np.quantile(values, [0.01, 0.99])
            margin = max(0.15 * (high - low), step)
            near &= (values >= low - margin) & (values <= high + margin)
        return cls.around(latitude[near], longitude[near], step)

    @classmethod
    def holding(cls, parts: Sequence["Bounds"], step: float = 0.1) -> Self:
        """The smallest region with edges on multiples of `step` that holds every part."""
        inset = 2 * EDGE_DEGREES  # a part's north and east edges do not belong to it
        latitude = np.array([(each.south, each.north - inset) for each in parts]).ravel()
        rows = [np.linspace(each.west, each.east - inset, 3601) for each in parts]
        return cls.around(latitude, np.concatenate(rows), step)

    def widened(self, km: float) -> Self:
        """With every point within `km` of the region. Near a pole, that is every longitude."""
        reach = km / KM_PER_DEGREE
        south, north = max(self.south - reach, -90.0), min(self.north + reach, 90.0)
        sine = np.sin(np.radians(min(reach, 90))) / np.cos(np.radians(max(-self.south, self.north)))
        across = float(np.degrees(np.arcsin(sine))) if sine < 1 else 180.0
        if self.east - self.west + 2 * across >= 360:
            return type(self)(south, north, -180.0, 180.0)
        return self.parse([south, north, self.west - across, self.east + across])

    def unwrap(self, longitude: FloatArray) -> FloatArray:
        """Longitudes within 180° of the region's middle, which compare with its edges."""
        middle = (self.west + self.east) / 2
        return longitude - 360 * np.floor((longitude + EDGE_DEGREES - middle + 180) / 360)

    def contains(self, latitude: FloatArray, longitude: FloatArray) -> BoolArray:
        """Which of the points lie in the region."""
        y, x = latitude + EDGE_DEGREES, self.unwrap(longitude) + EDGE_DEGREES
        return (y >= self.south) & (y < self.north) & (x >= self.west) & (x < self.east)

    def __str__(self) -> str:
        return f"[{self.south:g}, {self.north:g}, {self.west:g}, {self.east:g}]"


def distance_km(
    latitude: FloatArray | float,
    longitude: FloatArray | float,
    other_latitude: FloatArray | float,
    other_longitude: FloatArray | float,
) -> FloatArray:
    """Great-circle distance between points given in degrees; the arguments broadcast."""
    a, b = np.radians(latitude), np.radians(other_latitude)
    across = np.radians(np.subtract(other_longitude, longitude))
    haversine = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(across / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
