"""Heat maps of past events, built on demand for a few frames and a part of the grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import GridEvents
from quakecast.compiling import njit
from quakecast.errors import QuakecastError

# Channels that count events with a weight that fades with age, and the days over which it fades.
FADING_DAYS = {"days": 2.0, "months": 60.0, "years": 400.0}
CHANNELS = ("magnitude", "count", "energy", *FADING_DAYS)
_MAGNITUDE, _COUNT, _ENERGY = range(3)
_FADED = 4.0  # lifetimes after which an event is forgotten


class Tile(NamedTuple):
    """A rectangle of cells."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index that cuts this tile out of a (rows, columns) map."""
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)

    def select(self, events: GridEvents) -> tuple[IntArray, IntArray]:
        """Which events lie on the tile, and in which of its cells they do."""
        return _select(events.y, events.x, *self)


@dataclass(frozen=True)
class HeatMaps:
    """A network's input frames. The one that ends at T describes events strictly before T.

    The channel `magnitude` is a cell's largest in the frame, as in Kail et al. (2020). `count` and
    `energy` are logs of sums over the frame, and those of `FADING_DAYS` also count earlier events.
    Magnitudes are measured from `zero_magnitude`, and an empty cell is 0.
    """

    channels: Sequence[str]
    frame_days: float
    zero_magnitude: float

    def __post_init__(self) -> None:
        if not self.frame_days > 0:
            raise QuakecastError("model.frame_days must be above zero.")

    @cached_property
    def _reaches(self) -> FloatArray:
        """How many days back each channel looks."""
        days = [_FADED * FADING_DAYS.get(name, 0) or self.frame_days for name in self.channels]
        return np.array(days, float)

    @property
    def reach_days(self) -> float:
        """How many days before its end a frame still depends on."""
        return float(self._reaches.max(initial=self.frame_days))

    def build(self, events: GridEvents, ends: FloatArray, tile: Tile) -> Float32Array:
        """Make the frames that end on the ascending `ends`: (frames, rows, columns, channels)."""
        events = events.between(ends[0] - self.reach_days, ends[-1])
        inside, cell = tile.select(events)
        size = events.magnitude[inside] - self.zero_magnitude
        kinds = np.array([CHANNELS.index(name) for name in self.channels], np.int64)
        maps = np.zeros((len(ends), tile.rows * tile.columns, len(kinds)), np.float32)
        _fill(maps, kinds, self._reaches, ends, events.days[inside], cell, size)
        return maps.reshape(len(ends), tile.rows, tile.columns, len(kinds))


@njit(cache=True)
def _fill(
    maps: Float32Array,
    kinds: IntArray,
    reaches: FloatArray,
    ends: FloatArray,
    days: FloatArray,
    cell: IntArray,
    size: FloatArray,
) -> None:
    """Visits only the cells with events, so an empty part of the grid costs nothing."""
    sums = np.zeros(maps.shape[1])
    for frame, end in enumerate(ends):
        for channel, kind in enumerate(kinds):
            reach = reaches[channel]
            first, last = np.searchsorted(days, end - reach), np.searchsorted(days, end)
            for event in range(first, last):
                place = cell[event]
                if kind == _MAGNITUDE:
                    sums[place] = max(sums[place], size[event])
                elif kind == _COUNT:
                    sums[place] += 1
                elif kind == _ENERGY:  # its square root, the Benioff strain
                    sums[place] += 10 ** (0.75 * (size[event] - 1))
                else:
                    sums[place] += 4 * math.exp((days[event] - end) / (reach / _FADED))
            for event in range(first, last):
                place = cell[event]
                if sums[place] > 0:
                    value = sums[place] if kind == _MAGNITUDE else math.log1p(sums[place])
                    maps[frame, place, channel], sums[place] = value, 0


@njit(cache=True)
def _select(
    y: FloatArray, x: FloatArray, row: int, column: int, rows: int, columns: int
) -> tuple[IntArray, IntArray]:
    inside = np.flatnonzero((y >= row) & (y < row + rows) & (x >= column) & (x < column + columns))
    cell = (y[inside].astype(np.int64) - row) * columns + x[inside].astype(np.int64) - column
    return inside, cell
