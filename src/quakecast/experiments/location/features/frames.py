"""A network's inputs and labels, built on demand for a few frames and a part of the grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logit

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.features.heatmaps import HeatMaps, Tile
from quakecast.experiments.location.features.lasting import LastingMaps
from quakecast.experiments.location.task import LocationTask


@dataclass(frozen=True, eq=False)
class PriorLogits:
    """The forecast that a network starts from, as log-odds.

    `base` is the log-odds of the share of positive cells, and `above_base` has (periods, rows,
    columns) maps to add to it. A new period starts on each of the days `changes`. A `moving` prior,
    such as ETAS, has a period for each frame's date.
    """

    above_base: Float32Array
    changes: FloatArray
    base: float
    moving: bool

    @classmethod
    def of(
        cls,
        maps: Iterable[FloatArray | Float32Array],
        changes: FloatArray,
        *,
        shape: tuple[int, int],
        base_rate: float,
        floor: float,
        moving: bool,
    ) -> Self:
        """From maps of probabilities, which count as at least `floor` times the base rate."""
        above = np.empty((len(changes) + 1, *shape), np.float32)
        for row, probability in zip(above, maps, strict=True):
            clipped = probability.clip(floor * base_rate, 1 - 1e-3)
            row[:] = np.log(clipped / (1 - clipped)) - float(logit(base_rate))
        return cls(above, changes, float(logit(base_rate)), moving)

    def periods(self, days: FloatArray) -> IntArray:
        """Which of the maps applies on each date."""
        return np.searchsorted(self.changes, days, side="right")


@dataclass(frozen=True, eq=False)
class FrameSource:
    """Builds a network's input frames, and the prior logits that its output is added to.

    A prior logit is `prior.base + strength * prior.above_base`. A frame has the channels of
    `heat_maps`, then those of `lasting`, and then the prior if `sees_prior` is set.
    """

    task: LocationTask
    heat_maps: HeatMaps
    inputs: GridEvents
    prior: PriorLogits
    strength: float = 1.0
    sees_prior: bool = False
    lasting: LastingMaps | None = None

    def build(
        self, days: FloatArray, tile: Tile, anchor_day: float
    ) -> tuple[Float32Array, Float32Array]:
        """The frames that end on `days`, and their prior logits, for one tile.

        Unless the prior is `moving`, every frame gets the map of `anchor_day`. Each map leaves out
        its own period, so the change from one to the next would give away the labels.
        """
        parts, prior = [self.heat_maps.build(self.inputs, days, tile)], self.prior
        periods = prior.periods(days if prior.moving else np.full(len(days), anchor_day))
        above = prior.above_base[(periods, *tile.slices)]
        if self.lasting:
            parts.append(self.lasting.build(days, tile))
        if self.sees_prior:
            parts.append(above[..., None] / np.float32(1 if prior.moving else 4))
        return np.concatenate(parts, axis=3), prior.base + self.strength * above


def tile_labels(
    task: LocationTask,
    targets: GridEvents,
    magnitudes: Sequence[float],
    days: FloatArray,
    tile: Tile,
) -> Float32Array:
    """(dates, rows, columns, magnitudes): 1 where the window holds an event of that magnitude."""
    labels = np.zeros((len(days), tile.rows * tile.columns, len(magnitudes)), np.float32)
    opens, closes = (days[:, None] + offset for offset in task.window_days)
    targets = targets.between(opens.min(), closes.max())
    inside, cell = tile.select(targets)
    when, size = targets.days[inside], targets.magnitude[inside]
    date, event = np.nonzero((opens <= when) & (when < closes))
    pair, column = np.nonzero(size[event, None] >= np.subtract(magnitudes, MAGNITUDE_TOLERANCE))
    labels[date[pair], cell[event[pair]], column] = 1
    return labels.reshape(len(days), tile.rows, tile.columns, -1)
