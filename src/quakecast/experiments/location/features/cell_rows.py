"""A weighted sample of cells and issue times, for networks that work cell by cell."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch

from quakecast.arrays import BoolArray, Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.task import LocationTask
from quakecast.training.table import Rows


class CellRows(NamedTuple):
    """`weight` is the inverse of a row's chance, so weighted sums estimate those of whole maps."""

    inputs: Float32Array  # (rows, 1 + features), the prior rate first
    labels: Float32Array  # (rows, thresholds)
    weight: Float32Array
    damped: Float32Array  # the weight for training
    issue: FloatArray

    @classmethod
    def sample(
        cls,
        task: LocationTask,
        events: GridEvents,
        issues: FloatArray,
        maps: Iterable[tuple[Float32Array, Float32Array]],
        thresholds: Sequence[float],
        rows: int,
        surprise_cap: float | None,
        seed: int,
    ) -> Self:
        """All positives of the first two thresholds, and about `rows` others, led by the prior.

        `maps` yields each issue's (cells,) prior rate and (features, cells) features. An issue
        with over `surprise_cap` times the expected positives is `damped` to that many.
        """
        rng, parts = np.random.default_rng(seed), []
        typical = task.positive_windows(events, issues).mean() / len(issues)
        share = rows / len(issues) / task.grid.size
        for issue, (prior, features) in zip(issues, maps, strict=True):
            labels = np.zeros((task.grid.size, len(thresholds)), np.float32)
            for label, magnitude in zip(labels.T, thresholds, strict=True):
                label[task.following(events, issue).at_least(magnitude).cell] = 1
            chance = (
                share * (0.3 + (prior / typical) ** 0.8)
                + labels[:, :2].max(axis=1)
                + 0.3 * labels[:, :3].max(axis=1)
            )
            cells = np.flatnonzero(rng.random(len(chance)) < chance)
            weight = (1 / chance[cells].clip(max=1)).astype(np.float32)
            excess = (
                labels[:, 0].sum() / (surprise_cap * max(prior.sum(), 1)) if surprise_cap else 1
            )
            inputs, damped = np.c_[prior[cells], features[:, cells].T], weight / max(1, excess)
            parts.append((inputs, labels[cells], weight, damped, np.full(len(cells), issue)))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def tensors(self, chosen: BoolArray, training: bool) -> Rows:
        columns = self.inputs, self.labels, self.damped if training else self.weight
        return tuple(torch.from_numpy(column[chosen]) for column in columns)
