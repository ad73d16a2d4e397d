"""A weighted sample of cells and forecast dates, for networks that work cell by cell."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch

from quakecast.arrays import BoolArray, Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.task import LocationTask
from quakecast.training.table import Rows


class CellRows(NamedTuple):
    """Training rows, each one cell on one forecast date.

    `weight` is the inverse of a row's chance, so weighted sums estimate those of whole maps.
    """

    inputs: Float32Array  # (rows, 1 + features), the prior rate first
    labels: Float32Array  # (rows, thresholds)
    weight: Float32Array
    capped_weight: Float32Array  # for training, after `surprise_cap`
    issue_day: FloatArray

    @classmethod
    def sample(
        cls,
        task: LocationTask,
        events: GridEvents,
        issue_days: FloatArray,
        maps: Iterable[tuple[Float32Array, Float32Array]],
        *,
        thresholds: Sequence[float],
        rows: int,
        surprise_cap: float | None,
        seed: int,
    ) -> Self:
        """Draw about `rows` rows at random, and add every positive at the first two `thresholds`.

        For each date, `maps` yields the prior's (cells,) rates and the (features, cells) features.
        Cells with a high rate are drawn more often. A date with over `surprise_cap` times its
        expected positives is weighted down.
        """
        rng, parts = np.random.default_rng(seed), []
        typical = task.positive_windows(events, issue_days).mean() / len(issue_days)
        share = rows / len(issue_days) / task.grid.size
        for issue_day, (prior, features) in zip(issue_days, maps, strict=True):
            labels = np.zeros((task.grid.size, len(thresholds)), np.float32)
            for label, magnitude in zip(labels.T, thresholds, strict=True):
                label[task.following(events, issue_day).at_least(magnitude).cell] = 1
            chance = share * (0.3 + (prior / typical) ** 0.8)
            chance = chance + labels[:, :2].max(axis=1) + 0.3 * labels[:, :3].max(axis=1)
            cells = np.flatnonzero(rng.random(len(chance)) < chance)
            weight = (1 / chance[cells].clip(max=1)).astype(np.float32)
            allowed = surprise_cap * max(prior.sum(), 1) if surprise_cap else np.inf
            capped = weight / max(1, labels[:, 0].sum() / allowed)
            inputs = np.c_[prior[cells], features[:, cells].T]
            parts.append((inputs, labels[cells], weight, capped, np.full(len(cells), issue_day)))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def tensors(self, chosen: BoolArray, training: bool) -> Rows:
        """The inputs, labels and weights of the `chosen` rows."""
        columns = self.inputs, self.labels, self.capped_weight if training else self.weight
        return tuple(torch.from_numpy(column[chosen]) for column in columns)
