"""Puts a list of nodes on a rectilinear grid: as they are if they form one, else resampled."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from quakecast.arrays import FloatArray
from quakecast.catalog.geography import KM_PER_DEGREE, Bounds
from quakecast.errors import QuakecastError, warn
from quakecast.neighbours import KDTree

MOST_NODES = 20_000_000
_MUCH_COARSER = 2.5

Axes = tuple[FloatArray, ...]


def check_nodes(name: str, count: int) -> None:
    """Refuse a grid above the limit, before it fills the memory."""
    if count > MOST_NODES:
        raise QuakecastError(
            f"{name} makes a grid of {count:,} nodes, above the limit of {MOST_NODES:,}. Cut it to"
            " your region."
        )


def on_grid(
    nodes: FloatArray, values: FloatArray, name: str
) -> tuple[tuple[FloatArray, ...], FloatArray]:
    """Grid (nodes, 3) depths, latitudes and longitudes that have (nodes, columns) values.

    Gives the three axes and (depths, latitudes, longitudes, columns) values, NaN in gaps.
    """
    nodes = np.c_[nodes[:, :2], Bounds.around(nodes[:, 1], nodes[:, 2]).unwrap(nodes[:, 2])].round(
        5
    )
    distinct, first, which = np.unique(nodes, axis=0, return_index=True, return_inverse=True)
    if not np.allclose(values[first][which], values, equal_nan=True):
        clash = nodes[
            np.argmin(np.isclose(values[first][which], values, equal_nan=True).all(axis=1))
        ]
        raise QuakecastError(
            f"{name} has two different values at depth, latitude and longitude {clash.tolist()}."
        )
    nodes, values = distinct, values[first]
    axes, index = zip(*(np.unique(column, return_inverse=True) for column in nodes.T), strict=True)
    if min(map(len, axes)) < 2:
        raise QuakecastError(
            f"{name} is not three-dimensional: it needs two or more depths, latitudes and"
            " longitudes."
        )
    if math.prod(map(len, axes)) > 8 * len(nodes):
        try:
            return _resampled(nodes, values, name)
        except QhullError as error:
            raise QuakecastError(
                f"{name} is not three-dimensional: its nodes lie on a line or a plane."
            ) from error
    check_nodes(name, math.prod(map(len, axes)))
    grid = np.full((*map(len, axes), values.shape[1]), np.nan)
    grid[index] = values
    return axes, grid


def common_axes(grids: Sequence[Axes], name: str) -> Axes:
    """Where several grids overlap, along each axis the nodes of the finest."""
    common = []
    for axes in zip(*grids, strict=True):
        low, high = max(each[0] for each in axes) - 1e-4, min(each[-1] for each in axes) + 1e-4
        common.append(max((each[(each >= low) & (each <= high)] for each in axes), key=len))
    if min(map(len, common)) < 2:
        raise QuakecastError(
            f"{name} do not cover the same volume. Check their columns and the unit of depth."
        )
    check_nodes(name, math.prod(map(len, common)))
    return tuple(common)


def regridded(cube: FloatArray, axes: Axes, wanted: Axes) -> FloatArray:
    """A cube at other nodes, linearly. A node that both grids have keeps its value."""
    for dimension, (axis, new) in enumerate(zip(axes, wanted, strict=True)):
        place = np.interp(new, axis, np.arange(len(axis)))
        place = np.where(np.abs(place - place.round()) < 1e-3, place.round(), place)
        below, above = (
            cube.take(each(place).astype(int), dimension) for each in (np.floor, np.ceil)
        )
        share = (place % 1).reshape([-1 if each == dimension else 1 for each in range(3)])
        cube = below + share * (above - below)
    return cube


def _resampled(
    nodes: FloatArray, values: FloatArray, name: str
) -> tuple[tuple[FloatArray, ...], FloatArray]:
    """Linearly, at about the nodes' own spacing; layer by layer if they lie in layers."""
    km = KM_PER_DEGREE * np.array([1 / KM_PER_DEGREE, 1, np.cos(np.radians(nodes[:, 1].mean()))])
    points, depths = nodes * km, np.unique(nodes[:, 0])
    layered = len(nodes) / len(depths) >= 10
    spots = np.unique(points[:, 1:], axis=0) if layered else points
    nearest = KDTree(spots).query(spots, k=3)[0]
    usual = float(np.median(nearest[:, 1]))
    spacing = usual * (1 if layered else 1.8)
    # By the second neighbour, since in any scatter a few nodes lie close to one other.
    if usual > _MUCH_COARSER * (finest := float(np.quantile(nearest[:, 2], 0.01))):
        warn(
            f"{name} is resampled every {spacing:.2g} km, but its finest nodes are {finest:.2g} km"
            " apart, and that detail is lost. To keep it, cut the model to its finely sampled part,"
            " or give it on a latitude-longitude grid."
        )
    counts = np.maximum(2, np.ceil(np.ptp(points, axis=0) / spacing) + 1).astype(int).tolist()
    counts[0] = len(depths) if layered else counts[0]
    check_nodes(name, math.prod(counts))
    axes = [
        np.linspace(column.min(), column.max(), count)
        for column, count in zip(nodes.T, counts, strict=True)
    ]
    axes[0] = depths if layered else axes[0]
    wanted = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) * km
    if not layered:
        return tuple(axes), LinearNDInterpolator(points, values)(wanted)
    layers = [nodes[:, 0] == depth for depth in depths]
    return tuple(axes), np.stack(
        [
            LinearNDInterpolator(points[rows, 1:], values[rows])(wanted[0, ..., 1:])
            for rows in layers
        ]
    )
