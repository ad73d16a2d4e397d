"""The baselines `frequency` and `smoothed`: a fixed map of how often each cell was positive."""

from typing import Any

import numpy as np
import torch

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.features.priors import frequency_map
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.training.fitter import FitSummary, Fitter


class FrequencyForecaster(Forecaster):
    """`model=frequency` and `smoothed`: each cell's past share of positive windows.

    Args:
        task: As in `Forecaster`.
        fitter: As in `Forecaster`.
        smooth: Take 0.98 of that map under a Gaussian of one cell, plus 0.02 of its mean.

    Examples:
        >>> import quakecast
        >>> run = quakecast.train("catalog=demo", "model=smoothed", "baselines=[]")
        >>> print(run.scores.loc["smoothed", "information_gain"])  # it is that score's reference
        0.0
    """

    def __init__(self, task: LocationTask, fitter: Fitter, smooth: bool) -> None:
        super().__init__(task, fitter)
        self.smooth = smooth

    def allow_leak(self) -> None:
        self.all_days = not self.smooth  # `smoothed` stays the reference of the information gain

    def fit(self, events: GridEvents) -> FitSummary:
        splits = self.task.splits
        self._count(events, splits.validation_start)
        summary = FitSummary(self.validation_loss(events))
        self._count(events, splits.end if self.all_days else splits.test_start)
        return summary

    def predict(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        return np.broadcast_to(self.map, (len(issue_days), *self.map.shape))

    def state(self) -> dict[str, Any]:
        return {"map": torch.from_numpy(self.map)}

    def restore(self, state: dict[str, Any]) -> None:
        self.map = state["map"].numpy()

    def _count(self, events: GridEvents, end: float) -> None:
        issue_days = self.task.issue_days_between(self.task.splits.train_start, end)
        self.map = frequency_map(self.task, events, issue_days, self.smooth).astype(np.float32)
