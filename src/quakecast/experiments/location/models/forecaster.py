"""What the location experiment asks of a model or a baseline."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.task import LocationTask
from quakecast.training.fitter import Fitter


@dataclass(frozen=True, eq=False)
class FitSummary:
    """`details` go into metrics.json. `validation_loss` is given if the fit has it at hand."""

    validation_loss: float | None = None
    history: pd.DataFrame | None = None
    details: dict[str, Any] = field(default_factory=dict)


class Forecaster(ABC):
    """The constructor takes the task, a fitter and the model's settings."""

    def __init__(self, task: LocationTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter
        self.all_days = False

    def allow_leak(self) -> None:  # noqa: B027
        """For `protocol=paper`: set `all_days` if the paper's version saw the test period."""

    @abstractmethod
    def fit(self, events: GridEvents) -> FitSummary:
        """`events` end at the test start, unless `all_days` is set."""

    @abstractmethod
    def predict(self, events: GridEvents, issues: FloatArray) -> Float32Array:
        """(issues, rows, columns) probabilities, each from the events strictly before its day."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None: ...

    @property
    def memory_days(self) -> float:
        """How much history a forecast needs to be at its best."""
        return 0.0

    @property
    def smallest_magnitude(self) -> float:
        return self.task.input_magnitude

    def expected_counts(
        self, events: GridEvents, issues: FloatArray, probability: Float32Array
    ) -> Float32Array:
        """Target events per cell. A bare probability p converts as Poisson: -ln(1 - p)."""
        return -np.log1p(-probability.clip(max=1 - 1e-7))

    def validation_loss(self, events: GridEvents) -> float:
        """In nats per positive cell, under a fit that has not seen the validation period."""
        issues = self.task.issue_days("validation")
        labels = self.task.labels(events, issues)
        return -float(log_likelihoods(self.predict(events, issues), labels).sum() / labels.sum())


def log_likelihoods(probability: Float32Array, labels: BoolArray) -> FloatArray:
    """Each issue's Bernoulli log-likelihood, with probabilities kept 1e-9 from 0 and 1."""
    sums = np.empty(len(labels))
    for issue, (forecast, label) in enumerate(zip(probability, labels, strict=True)):
        p = forecast.astype(float).clip(1e-9, 1 - 1e-9)
        sums[issue] = np.log1p(-p[~label]).sum() + np.log(p[label]).sum()
    return sums
