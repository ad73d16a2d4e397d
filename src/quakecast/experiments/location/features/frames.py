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
    """A prior as (periods, rows, columns) log-odds above the base rate's, which is `base`.

    The maps switch on the days `changes`. A `moving` prior has one map for each frame's date.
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
    """Builds frames, and the logits that a network's residuals are added to.

    Those are the base rate's plus `strength` times the prior's. A frame has the channels of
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
        """The frames that end on `days`, and their logits, for one tile.

        A prior that does not move is that of `anchor_day` throughout. Its maps leave out their own
        periods, so a network that saw one follow another could tell the labels from the change.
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
