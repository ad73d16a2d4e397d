"""Candidate maps for the ETAS background: the independent events, smoothed at several widths."""

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.etas.spreading import blur_matrix

FOLDS = 5
WIDTHS_CELLS = (0.3, 0.7, 1.5, 3.0, 8.0)
SHAPES = len(WIDTHS_CELLS) + 1


def folds_of(days: FloatArray, start_day: float, end_day: float) -> IntArray:
    """Each day's fold: which fifth of the period it lies in, or `FOLDS` if it lies outside."""
    fold = np.floor((days - start_day) / (end_day - start_day) * FOLDS).astype(np.int64)
    return np.where((fold >= 0) & (fold < FOLDS), fold, FOLDS)


def background_shapes(
    grid: Grid, events: GridEvents, fold: IntArray, independence: FloatArray
) -> FloatArray:
    """Smooth the events at each width, weighted by their chance of being independent.

    The result is (folds + 1, widths + 1, rows, columns), and each map sums to 1. The extra width is
    a uniform map. Map k leaves out the events of fold k, so that the likelihood can judge a width
    on events that did not shape it. The extra fold has all events.
    """
    counts = np.bincount(fold * grid.size + events.cell, independence, (FOLDS + 1) * grid.size)
    counts = counts.reshape(FOLDS + 1, *grid.shape)
    others = np.maximum(counts.sum(axis=0) - counts, 0) + 1e-12
    height, width = grid.cell_km
    smoothed = [
        blur_matrix(grid.rows, sigma) @ others @ blur_matrix(grid.columns, sigma * height / width)
        for sigma in WIDTHS_CELLS
    ]
    shapes = np.stack([*smoothed, np.ones_like(others)], axis=1)
    return np.asarray(shapes / shapes.sum(axis=(2, 3), keepdims=True))
