"""Gaussians integrated over grid cells. Positions and widths are in cells."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr

from quakecast.arrays import FloatArray, IntArray


def footprint(position: FloatArray, sigma: float, reach: int) -> FloatArray:
    """(events, 2·reach + 1): each event's mass in the cells around its own, along one axis."""
    edges = np.arange(-reach, reach + 2) - (position % 1)[:, None]
    return np.diff(ndtr(edges / sigma), axis=1)


def nearest_centres(position: FloatArray, size: int) -> FloatArray:
    """(events, 3): unit mass shared between the two nearest cell centres, keeping its mean."""
    offset = position.clip(0.5, size - 0.5) - np.floor(position) - 0.5
    return np.maximum(0, 1 - np.abs(np.arange(-1, 2) - offset[:, None]))


def neighbour_cells(y: FloatArray, x: FloatArray, shape: tuple[int, int], reach: int) -> IntArray:
    """(events, 2·reach + 1, 2·reach + 1) cells that go with two footprints; -1 off the grid."""
    steps = np.arange(-reach, reach + 1)
    row = (y.astype(np.int64)[:, None] + steps)[:, :, None]
    column = (x.astype(np.int64)[:, None] + steps)[:, None, :]
    inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    return np.where(inside, row * shape[1] + column, -1)


def blur_matrix(size: int, sigma: float) -> FloatArray:
    """(size, size): how mass at one cell centre spreads over the cells of an axis."""
    gap = np.arange(size)
    mass = ndtr((0.5 - gap) / sigma) - ndtr((-0.5 - gap) / sigma)
    return toeplitz(np.where(mass > 1e-9, mass, 0.0))  # smaller values breed slow subnormals
