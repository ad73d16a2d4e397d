"""Heat maps of past events, built on demand for a few frames and a part of the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakecast.arrays import BoolArray, Float32Array, FloatArray, IntArray
from quakecast.errors import QuakecastError
from quakecast.features.grid import GridEvents

# Channels that count events with a weight that fades with age, and the days over which it fades.
FADING_DAYS = {"days": 2.0, "months": 60.0, "years": 400.0}
CHANNELS = ("magnitude", "count", "energy", *FADING_DAYS)
_FADED = 4.0  # lifetimes after which an event is forgotten


class Tile(NamedTuple):
    """A rectangle of cells."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)

    def select(self, events: GridEvents) -> tuple[BoolArray, IntArray]:
        """Which events lie on the tile, and in which of its cells they do."""
        row = events.y.astype(np.int64) - self.row
        column = events.x.astype(np.int64) - self.column
        inside = (row >= 0) & (row < self.rows) & (column >= 0) & (column < self.columns)
        return inside, (row * self.columns + column)[inside]


@dataclass(frozen=True)
class HeatMaps:
    """The frame that ends at T describes each cell's events strictly before T.

    `magnitude` is the frame's largest, as in Kail et al. (2020); `count` and `energy` are logs
    of sums over the frame; the fading channels also reach back before it. Magnitudes count
    from `zero_magnitude`, and an empty cell is 0.
    """

    channels: Sequence[str]
    frame_days: float
    zero_magnitude: float

    def __post_init__(self) -> None:
        if unknown := set(self.channels) - set(CHANNELS):
            raise QuakecastError(
                f"model.channels has {sorted(unknown)}. Choose from: {', '.join(CHANNELS)}, prior."
            )
        if not self.frame_days > 0:
            raise QuakecastError("model.frame_days must be above zero.")

    @property
    def reach_days(self) -> float:
        return max(
            [self.frame_days, *(_FADED * FADING_DAYS.get(name, 0) for name in self.channels)]
        )

    def build(self, events: GridEvents, ends: FloatArray, tile: Tile) -> Float32Array:
        """(frames, rows, columns, channels), for frames that end on the ascending days `ends`."""
        events = events.between(ends[0] - self.reach_days, ends[-1])
        inside, cell = tile.select(events)
        days = events.days[inside]
        size = events.magnitude[inside] - self.zero_magnitude
        maps = np.zeros((len(ends), tile.rows * tile.columns, len(self.channels)), np.float32)
        for channel, name in enumerate(self.channels):
            reach = _FADED * FADING_DAYS[name] if name in FADING_DAYS else self.frame_days
            spans = zip(
                np.searchsorted(days, ends - reach), np.searchsorted(days, ends), strict=True
            )
            for frame, end, (first, last) in zip(maps[..., channel], ends, spans, strict=True):
                if name == "magnitude":
                    np.maximum.at(frame, cell[first:last], size[first:last])
                elif last > first:
                    weight = _weight(name, end - days[first:last], size[first:last])
                    frame[:] = np.log1p(np.bincount(cell[first:last], weight, len(frame)))
        return maps.reshape(len(ends), tile.rows, tile.columns, -1)


def _weight(channel: str, age_days: FloatArray, size: FloatArray) -> FloatArray | None:
    if channel == "count":
        return None
    if channel == "energy":
        return 10 ** (0.75 * (size - 1))  # its square root, the Benioff strain
    return 4 * np.exp(-age_days / FADING_DAYS[channel])
