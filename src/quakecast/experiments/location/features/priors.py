"""Long-term maps of how often each cell is positive."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from quakecast.arrays import FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.task import LocationTask

FOLDS = 5


def frequency_map(
    task: LocationTask, events: GridEvents, issue_days: FloatArray, smooth: bool
) -> FloatArray:
    """The share of positive windows per cell, raw or as the baseline `smoothed` has it."""
    frequency = task.positive_windows(events, issue_days) / max(len(issue_days), 1)
    if not smooth:
        return frequency
    return np.asarray(0.98 * gaussian_filter(frequency, sigma=1) + 0.02 * frequency.mean())


@dataclass(frozen=True, eq=False)
class PriorMaps:
    """The networks' priors: (periods, rows, columns) `maps`, which switch on the days `changes`."""

    maps: FloatArray
    changes: FloatArray

    @classmethod
    def held_out(cls, task: LocationTask, events: GridEvents, smooth: bool) -> Self:
        """Build maps that leave out their own period, so a network learns how far to trust them.

        Each fifth of the training period gets the other fifths, the validation period gets the
        training period, and the test period gets all before it.
        """
        splits, train = task.splits, task.issue_days("train")
        edges = np.linspace(splits.train_start, splits.validation_start, FOLDS + 1)
        overlap = task.window_days[1] - task.window_days[0]
        sources = [
            train[(train <= start - overlap) | (train >= end + overlap)]
            for start, end in pairwise(edges)
        ]
        sources += [train, task.issue_days_between(splits.train_start, splits.test_start)]
        maps = [frequency_map(task, events, issue_days, smooth) for issue_days in sources]
        return cls(np.stack(maps), np.append(edges[1:], splits.test_start))

    @classmethod
    def from_all_days(cls, task: LocationTask, events: GridEvents, smooth: bool) -> Self:
        """Build one map that has seen the test period too, as the code of Kail et al. does."""
        days = task.issue_days_between(task.splits.train_start, task.splits.end)
        return cls(frequency_map(task, events, days, smooth)[None], np.empty(0))
