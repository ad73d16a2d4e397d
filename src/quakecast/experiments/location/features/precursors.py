"""Per-cell features for gradient boosting: earthquake indicators, and region-time-length (RTL)."""

from collections.abc import Sequence

import numpy as np

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.geography import KM_PER_DEGREE
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.compiling import njit

NEAREST_KM = 1.0
"""The floor on the distance in RTL's L, which is infinite at an epicentre."""


def event_indicators(
    events: GridEvents, issue_day: float, frames: int, frame_days: float
) -> tuple[IntArray, Float32Array]:
    """Flag the frames in which a cell had an event: the active cells, and (cells, frames).

    The latest frame comes first.
    """
    events = events.between(issue_day - frames * frame_days, issue_day)
    cells, row = np.unique(events.cell, return_inverse=True)
    flags = np.zeros((len(cells), frames), np.float32)
    frame = np.ceil((issue_day - events.days) / frame_days).astype(int) - 1
    flags[row, frame.clip(0, frames - 1)] = 1
    return cells, flags


def rtl(
    grid: Grid,
    events: GridEvents,
    issue_day: float,
    radii_km: Sequence[float],
    spans_days: Sequence[float],
) -> tuple[IntArray, Float32Array]:
    """Compute the region-time-length product: the cells in reach, and (cells, radii × spans).

    Over events within 2·r0 and 2·t0 of a cell's centre (Sobolev and Tyupkin, 1997):
    R = Σ exp(-r/r0), T = Σ exp(-t/t0), L = Σ l/r, with the rupture length l = 10^(M/2 - 1.8) km.
    """
    events = events.between(issue_day - 2 * max(spans_days), issue_day)
    height = grid.cell_degrees * KM_PER_DEGREE
    radii = np.array(radii_km, float)
    spans = np.array(spans_days, float)
    age = (issue_day - events.days)[:, None]
    sums = np.zeros((grid.rows, grid.columns, len(radii), len(spans), 3), np.float32)
    widths = height * np.cos(np.radians(grid.latitudes))
    fading = np.exp(-age / spans) * (age <= 2 * spans)
    length_km = 10 ** (events.magnitude / 2 - 1.8)
    _add_rtl(sums, events.y, events.x, length_km, fading, radii, height, widths)
    products = (sums[..., 0] * sums[..., 1] * sums[..., 2]).reshape(grid.size, -1)
    cells = np.flatnonzero(products.any(axis=1))
    return cells, products[cells]


@njit(cache=True, fastmath=True)
def _add_rtl(
    sums: Float32Array,
    y: FloatArray,
    x: FloatArray,
    length_km: FloatArray,
    fading: FloatArray,
    radii: FloatArray,
    height: float,
    widths: FloatArray,
) -> None:
    reach = 2 * radii.max()
    for event in range(len(y)):
        first_row, last_row = int(y[event] - reach / height), int(y[event] + reach / height)
        for row in range(max(0, first_row), min(len(widths), last_row + 1)):
            north = (row + 0.5 - y[event]) * height
            width = (widths[row] + widths[int(y[event])]) / 2
            across = np.sqrt(max(reach**2 - north**2, 0)) / width
            first_column, last_column = int(x[event] - across), int(x[event] + across)
            for column in range(max(0, first_column), min(sums.shape[1], last_column + 1)):
                distance = np.sqrt(north**2 + ((column + 0.5 - x[event]) * width) ** 2)
                rupture = length_km[event] / max(distance, NEAREST_KM)
                for radius in range(len(radii)):
                    if distance <= 2 * radii[radius]:
                        nearness = np.exp(-distance / radii[radius])
                        for span in range(fading.shape[1]):
                            if fading[event, span] > 0:
                                sums[row, column, radius, span, 0] += nearness
                                sums[row, column, radius, span, 1] += fading[event, span]
                                sums[row, column, radius, span, 2] += rupture
