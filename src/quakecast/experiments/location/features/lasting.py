"""Heat maps that sum events over months to decades, in a cell or over its region."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import erfc

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.compiling import njit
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
_SHARING_CELLS = 0.15  # the Gaussian by which an event near an edge also counts in the next cell
_WIDTHS = 3  # beyond which the smoothing is cut


def snapshot_days(grid: Grid) -> float:
    """The days between stored maps. A short gap builds frames sooner, but takes more memory."""
    return float(np.clip(grid.size // 100, 50, 500))


class LastingMaps:
    """Builds these channels from the events since `start_day`. The map at T has those before T.

    An event of `unit_magnitude` has a size of 1.
    """

    def __init__(
        self,
        channels: Sequence[str],
        grid: Grid,
        events: GridEvents,
        start_day: float,
        unit_magnitude: float,
    ) -> None:
        kinds, events = [LASTING[name] for name in channels], events.between(start_day, np.inf)
        alike = np.ones(len(events))
        weights = {
            "count": alike,
            "size": 10 ** ((events.magnitude - unit_magnitude) / 2),
            "episodes": novelty(events.days, events.cell, alike, grid.size),
        }
        self.start_day, self.lifetimes = start_day, np.array([kind.days for kind in kinds], float)
        carry = partial(_carry, events.days, *_sharing(events))
        days = np.arange(start_day, events.days.max(initial=start_day) + 1, snapshot_days(grid))
        self.groups = []  # by width, which decides how far around a tile the sums are needed
        for width in {kind.width for kind in kinds}:
            own = [number for number, kind in enumerate(kinds) if kind.width == width]
            weighted = np.stack([weights[kinds[number].weighting] for number in own], 1)
            own_carry = partial(carry, weighted, self.lifetimes[own])
            self.groups.append((own, _FadingSums(own_carry, (len(own), *grid.shape), days, width)))

    def build(self, ends: FloatArray, tile: Tile) -> Float32Array:
        """Make the frames that end on the ascending `ends`: (frames, rows, columns, channels)."""
        maps = np.empty((len(ends), len(self.lifetimes), tile.rows, tile.columns), np.float32)
        for channels, sums in self.groups:
            maps[:, channels] = sums.smoothed(ends, tile)
        # A young catalog has not filled its long sums yet.
        filled = -np.expm1(-np.maximum(ends - self.start_day, 365)[:, None] / self.lifetimes)
        maps *= (4 / filled)[..., None, None].astype(np.float32)
        maps += 1  # NumPy's log1p is far slower than its log without AVX-512
        return np.log(maps, out=maps).transpose(0, 2, 3, 1)


def _sharing(events: GridEvents) -> tuple[IntArray, FloatArray]:
    """Each event's nearest cell corner, and how it is shared among the four cells there."""
    places = np.stack([events.y, events.x], 1)
    corners = np.floor(places + 0.5).astype(np.int64)
    return corners, erfc((corners - places) / (_SHARING_CELLS * math.sqrt(2))) / 2


class _FadingSums:
    """The (channels, rows, columns) sums that `carry` makes, smoothed over `width` cells.

    Whole maps of the sums are kept on the `days`, so a frame adds only the events since.
    """

    def __init__(
        self,
        carry: Callable[..., Float32Array],
        shape: tuple[int, ...],
        days: FloatArray,
        width: float,
    ) -> None:
        self.carry, self.days, self.margin = carry, days, math.ceil(_WIDTHS * width)
        self.blurs = [_blur(size, width) for size in shape[1:]] if width else []
        self.snapshots = carry(np.zeros(shape, np.float32), 0, 0, float(days[0]), days)

    def smoothed(self, ends: FloatArray, tile: Tile) -> Float32Array:
        """(ends, channels, rows, columns), carried on from the latest snapshot."""
        row, column = max(tile.row - self.margin, 0), max(tile.column - self.margin, 0)
        rows = slice(row, tile.row + tile.rows + self.margin)
        columns = slice(column, tile.column + tile.columns + self.margin)
        latest = max(int(self.days.searchsorted(ends[0], side="right")) - 1, 0)
        snapshot = self.snapshots[latest, :, rows, columns].copy()
        sums = self.carry(snapshot, row, column, float(self.days[latest]), ends)
        if not self.blurs:
            return sums
        (north, east), (own_rows, own_columns) = self.blurs, tile.slices
        across = sums.reshape(-1, sums.shape[3]) @ east[own_columns, columns].T
        return north[own_rows, rows] @ across.reshape(*sums.shape[:3], -1)


def _blur(size: int, width: float) -> Float32Array:
    """A Gaussian smoothing matrix, scaled up with its width so that a thin fault still shows."""
    near = np.abs(np.arange(size)[:, None] - np.arange(size)) <= _WIDTHS * width
    return (blur_matrix(size, width) * near * math.sqrt(width)).astype(np.float32)


@njit(cache=True, fastmath=True)
def _carry(
    days: FloatArray,
    corners: IntArray,
    shares: FloatArray,
    weights: FloatArray,
    lifetimes: FloatArray,
    sums: Float32Array,
    south: int,
    west: int,
    since: float,
    ends: FloatArray,
) -> Float32Array:
    """Advance the `sums` from the day `since` to each of `ends`.

    They cover a tile whose first row and column are `south` and `west`.
    """
    channels, rows, columns = sums.shape
    maps = np.empty((len(ends), channels, rows, columns), np.float32)
    event = np.searchsorted(days, since)
    for frame in range(len(ends)):
        end = max(ends[frame], since)
        for channel in range(channels):
            kept, flat = math.exp((since - end) / lifetimes[channel]), sums[channel].ravel()
            for cell in range(len(flat)):  # cut off before they become slow subnormal numbers
                flat[cell] = flat[cell] * np.float32(kept) if flat[cell] > 1e-12 else np.float32(0)
        while event < len(days) and days[event] < end:
            row, column = corners[event, 0] - south, corners[event, 1] - west
            if 0 <= row <= rows and 0 <= column <= columns:
                north, east = shares[event, 0], shares[event, 1]
                for channel in range(channels):
                    faded = weights[event, channel] * math.exp(
                        (days[event] - end) / lifetimes[channel]
                    )
                    for own_row, share in ((row - 1, 1 - north), (row, north)):
                        for own_column, part in ((column - 1, 1 - east), (column, east)):
                            if 0 <= own_row < rows and 0 <= own_column < columns:
                                sums[channel, own_row, own_column] += faded * share * part
            event += 1
        copy, flat = maps[frame].ravel(), sums.ravel()
        for cell in range(len(flat)):  # Numba's own array assignment is several times slower
            copy[cell] = flat[cell]
        since = end
    return maps
