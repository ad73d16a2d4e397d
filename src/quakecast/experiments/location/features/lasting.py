"""Heat maps that sum events over months to decades, in a cell or over its region."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numba import njit

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.etas.spreading import blur_matrix
from quakecast.experiments.location.features.activity import novelty
from quakecast.experiments.location.features.heatmaps import Tile


class Lasting(NamedTuple):
    """A sum in which events fade over `days`, smoothed by a Gaussian of `width` cells.

    `count` weighs events alike and `size` by 10^(M/2). `episodes` discounts events that soon follow
    others in their cell, which tells steady activity from bursts.
    """

    days: float
    weighting: Literal["count", "size", "episodes"]
    width: float = 0.0


LASTING = {
    "weeks": Lasting(30, "count"),
    "episodes_months": Lasting(180, "episodes"),
    "episodes_years": Lasting(1100, "episodes"),
    "episodes_decades": Lasting(8000, "episodes"),
    "region_months": Lasting(180, "episodes", width=3),
    "region_decades": Lasting(8000, "episodes", width=8),
    "size_weeks": Lasting(30, "size"),
    "size_years": Lasting(1100, "size"),
    "region_size": Lasting(180, "size", width=2.5),
}
SNAPSHOT_DAYS = 500.0
_SHARING_CELLS = 0.15  # the Gaussian by which an event near an edge also counts in the next cell
_WIDTHS = 3  # beyond which the smoothing is cut


class LastingMaps:
    """Builds these channels from the events since `start_day`. The map at T has those before T.

    An event of `unit_magnitude` has a size of 1. Whole maps of the sums are kept for every 500th
    day, so a frame adds only the events since.
    """

    def __init__(
        self,
        channels: Sequence[str],
        grid: Grid,
        events: GridEvents,
        start_day: float,
        unit_magnitude: float,
    ) -> None:
        self.kinds = [LASTING[name] for name in channels]
        self.grid, self.start_day = grid, start_day
        self.events = events = events.between(start_day, np.inf)
        alike = np.ones(len(events))
        weights = {
            "count": alike,
            "size": 10 ** ((events.magnitude - unit_magnitude) / 2),
            "episodes": novelty(events.days, events.cell, alike, grid.size),
        }
        self.weights = np.stack([weights[kind.weighting] for kind in self.kinds], 1)
        self.lifetimes = np.array([kind.days for kind in self.kinds], float)
        self.days = np.arange(start_day, events.days.max(initial=start_day) + 1, SNAPSHOT_DAYS)
        self.snapshots = np.zeros((1, len(channels), *grid.shape), np.float32)
        self.snapshots = self._sums(0, self.days, Tile(0, 0, *grid.shape))
        widths = {kind.width for kind in self.kinds if kind.width}
        self.blurs = {width: [_blur(size, width) for size in grid.shape] for width in widths}
        self.margin = math.ceil(_WIDTHS * max(kind.width for kind in self.kinds))

    def build(self, ends: FloatArray, tile: Tile) -> Float32Array:
        """Make the frames that end on the ascending `ends`: (frames, rows, columns, channels)."""
        row, column = max(tile.row - self.margin, 0), max(tile.column - self.margin, 0)
        north = min(tile.row + tile.rows + self.margin, self.grid.rows)
        east = min(tile.column + tile.columns + self.margin, self.grid.columns)
        wider = Tile(row, column, north - row, east - column)
        inner = tile._replace(row=tile.row - row, column=tile.column - column)
        latest = max(int(np.searchsorted(self.days, ends[0], side="right")) - 1, 0)
        sums = self._sums(latest, ends, wider)
        # A young catalog has not filled its long sums yet.
        filled = -np.expm1(-(ends - self.start_day).clip(min=365)[:, None] / self.lifetimes)
        maps = np.empty((len(self.kinds), len(ends), tile.rows, tile.columns), np.float32)
        for channel, kind in enumerate(self.kinds):
            if kind.width:
                rows, columns = (
                    blur[own, all_]
                    for blur, own, all_ in zip(
                        self.blurs[kind.width], tile.slices, wider.slices, strict=True
                    )
                )
                maps[channel] = rows @ sums[:, channel] @ columns.T
            else:
                maps[channel] = sums[(slice(None), channel, *inner.slices)]
        maps *= (4 / filled).T[..., None, None].astype(np.float32)
        return np.moveaxis(np.log1p(maps, out=maps), 0, 3)

    def _sums(self, snapshot: int, ends: FloatArray, tile: Tile) -> Float32Array:
        """(ends, channels, rows, columns), carried on from a snapshot."""
        events, since = self.events, self.days[snapshot]
        rows = slice(*np.searchsorted(events.days, (since, max(ends[-1], since))))
        return _carry(
            self.snapshots[(snapshot, slice(None), *tile.slices)].copy(),
            np.append(since, np.maximum(ends, since)),
            self.lifetimes,
            events.days[rows],
            events.y[rows] - tile.row,
            events.x[rows] - tile.column,
            self.weights[rows],
        )


def _blur(size: int, width: float) -> Float32Array:
    """Scaled up with the width, so that a thin fault still shows."""
    near = np.abs(np.arange(size)[:, None] - np.arange(size)) <= _WIDTHS * width
    return (blur_matrix(size, width) * near * math.sqrt(width)).astype(np.float32)


@njit(cache=True, fastmath=True)
def _carry(
    sums: Float32Array,
    ends: FloatArray,
    lifetimes: FloatArray,
    days: FloatArray,
    y: FloatArray,
    x: FloatArray,
    weights: FloatArray,
) -> Float32Array:
    """From the `sums` at the first of `ends` to those at each of the others."""
    channels, rows, columns = sums.shape
    maps, event = np.empty((len(ends) - 1, channels, rows, columns), np.float32), 0
    for frame, end in enumerate(ends[1:]):
        for channel in range(channels):
            kept, flat = math.exp((ends[frame] - end) / lifetimes[channel]), sums[channel].ravel()
            for cell in range(len(flat)):  # cut off before they become slow subnormal numbers
                flat[cell] = flat[cell] * np.float32(kept) if flat[cell] > 1e-12 else 0
        while event < len(days) and days[event] < end:
            # The four cells around the nearest corner share the event.
            row, column = math.floor(y[event] + 0.5), math.floor(x[event] + 0.5)
            if 0 <= row <= rows and 0 <= column <= columns:
                north = math.erfc((row - y[event]) / (_SHARING_CELLS * math.sqrt(2))) / 2
                east = math.erfc((column - x[event]) / (_SHARING_CELLS * math.sqrt(2))) / 2
                for channel in range(channels):
                    faded = weights[event, channel] * math.exp(
                        (days[event] - end) / lifetimes[channel]
                    )
                    for own_row, share in ((row - 1, 1 - north), (row, north)):
                        for own_column, part in ((column - 1, 1 - east), (column, east)):
                            if 0 <= own_row < rows and 0 <= own_column < columns:
                                sums[channel, own_row, own_column] += faded * share * part
            event += 1
        maps[frame] = sums
    return maps
