"""Epicentres as points in space, so that distances hold on wide regions and across 180°.

An offset from an epicentre is given on the equal-area azimuthal map centred on it. There the
distance is the chord, and a density per km² of the map is one per km² of the Earth's surface.
"""

import math

import numpy as np

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.geography import EARTH_RADIUS_KM
from quakecast.compiling import njit

Axes = tuple[float, float, float, float, float]


def to_points(latitude: FloatArray, longitude: FloatArray) -> FloatArray:
    """(events, 3) positions in km from the Earth's centre."""
    north, east = np.radians(latitude), np.radians(longitude)
    flat = np.cos(north)
    return EARTH_RADIUS_KM * np.c_[flat * np.cos(east), flat * np.sin(east), np.sin(north)]


def to_degrees(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The inverse of `to_points`: latitudes and longitudes."""
    x, y, z = points.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def east_and_north(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The (events, 3) unit vectors east and north at each point."""
    north, east = np.radians(to_degrees(points))
    return (
        np.c_[-np.sin(east), np.cos(east), np.zeros(len(east))],
        np.c_[-np.sin(north) * np.cos(east), -np.sin(north) * np.sin(east), np.cos(north)],
    )


@njit(cache=True, inline="always")
def local_axes(x: float, y: float, z: float) -> Axes:
    """The unit vectors east (whose z is zero) and north at a point."""
    flat = math.sqrt(x * x + y * y)
    cosine, sine = (x / flat, y / flat) if flat > 0 else (1.0, 0.0)
    up = z / EARTH_RADIUS_KM
    return -sine, cosine, -up * cosine, -up * sine, flat / EARTH_RADIUS_KM


@njit(cache=True, inline="always", fastmath=True, error_model="numpy")
def offset(axes: Axes, dx: float, dy: float, dz: float) -> tuple[float, float]:
    """The km east and north of a difference between two points, seen from the first."""
    east, north = axes[0] * dx + axes[1] * dy, axes[2] * dx + axes[3] * dy + axes[4] * dz
    stretch = math.sqrt(
        (dx * dx + dy * dy + dz * dz + 1e-18) / (east * east + north * north + 1e-18)
    )
    return east * stretch, north * stretch


@njit(cache=True, nogil=True, error_model="numpy")
def offsets(points: FloatArray, origins: IntArray, ends: FloatArray) -> Float32Array:
    """(rows, columns, 2) km east and north, from `points[origins[row, column]]` to `ends[row]`."""
    result = np.empty((*origins.shape, 2), np.float32)
    for row in range(len(origins)):
        for column in range(origins.shape[1]):
            x, y, z = points[origins[row, column]]
            result[row, column] = offset(
                local_axes(x, y, z), ends[row, 0] - x, ends[row, 1] - y, ends[row, 2] - z
            )
    return result


@njit(cache=True, fastmath=True, error_model="numpy")
def all_offsets(origins: FloatArray, ends: FloatArray) -> Float32Array:
    """(2, ends, origins) km east and north, from each of the origins to each of the ends."""
    result = np.empty((2, len(ends), len(origins)), np.float32)
    x, y, z = origins[:, 0].copy(), origins[:, 1].copy(), origins[:, 2].copy()
    axes = np.empty((5, len(origins)))
    for j in range(len(origins)):
        axes[0, j], axes[1, j], axes[2, j], axes[3, j], axes[4, j] = local_axes(x[j], y[j], z[j])
    for row in range(len(ends)):
        to_x, to_y, to_z = ends[row]
        for j in range(len(origins)):
            own = axes[0, j], axes[1, j], axes[2, j], axes[3, j], axes[4, j]
            east, north = offset(own, to_x - x[j], to_y - y[j], to_z - z[j])
            result[0, row, j], result[1, row, j] = east, north
    return result


@njit(cache=True, inline="always", error_model="numpy")
def displace(
    x: float, y: float, z: float, east_km: float, north_km: float
) -> tuple[float, float, float]:
    """The inverse of `offset`. An offset beyond the Earth's diameter gives the antipode."""
    axes = local_axes(x, y, z)
    reach = min(1.0, (east_km**2 + north_km**2) / (2 * EARTH_RADIUS_KM) ** 2)
    up, east, north = 1 - 2 * reach, east_km * math.sqrt(1 - reach), north_km * math.sqrt(1 - reach)
    return (
        up * x + east * axes[0] + north * axes[2],
        up * y + east * axes[1] + north * axes[3],
        up * z + north * axes[4],
    )


def displaced(points: FloatArray, east_km: FloatArray, north_km: FloatArray) -> FloatArray:
    """`displace` for each of the (events, 3) points. Compiling it would cost a forecast seconds."""
    x, y, z = points.T
    flat, up = np.sqrt(x * x + y * y), z / EARTH_RADIUS_KM
    cosine, sine = np.where(flat > 0, [x, y] / flat.clip(min=1e-300), [[1.0], [0.0]])
    reach = np.minimum(1.0, (east_km**2 + north_km**2) / (2 * EARTH_RADIUS_KM) ** 2)
    east, north = np.sqrt(1 - reach) * [east_km, north_km]
    along = [-east * sine - north * up * cosine, east * cosine - north * up * sine]
    return (1 - 2 * reach)[:, None] * points + np.c_[*along, north * flat / EARTH_RADIUS_KM]
