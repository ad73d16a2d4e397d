"""What the location experiment asks of a model or a baseline."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from quakecast.arrays import BoolArray, Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.task import LocationTask
from quakecast.training.fitter import FitSummary, Fitter


class Forecaster(ABC):
    """The interface of a location model. It is built from the task, a fitter and its settings."""

    def __init__(self, task: LocationTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter
        self.all_days = False

    def allow_leak(self) -> None:  # noqa: B027
        """For `protocol=paper`: set `all_days` if the paper's version saw the test period."""

    @abstractmethod
    def fit(self, events: GridEvents) -> FitSummary:
        """Learn from `events`, which end at the test start unless `all_days` is set."""

    @abstractmethod
    def predict(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        """Forecast (dates, rows, columns) probabilities, each from strictly earlier events."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Take back what `state` returned, in place of fitting."""

    @property
    def memory_days(self) -> float:
        """How much history a forecast needs to be at its best."""
        return 0.0

    @property
    def smallest_magnitude(self) -> float:
        """The smallest events that the model uses, which a new catalog should have too."""
        return self.task.input_magnitude

    def fitting_bytes(self, events: GridEvents) -> float:
        """Estimate the memory that `fit` takes, so that too large a run is refused at its start."""
        return self.predicting_bytes(events)

    def predicting_bytes(self, events: GridEvents) -> float:
        """Estimate the memory that `predict` takes, besides the maps that it returns."""
        return 0.0

    def expected_counts(
        self, events: GridEvents, issue_days: FloatArray, probability: Float32Array
    ) -> Float32Array:
        """Turn probabilities into expected target events per cell; by default, -ln(1 - p)."""
        return -np.log1p(-probability.clip(max=1 - 1e-7))

    def validation_loss(self, events: GridEvents) -> float:
        """The loss that sweeps minimise: nats per positive cell, on unseen validation dates."""
        issue_days = self.task.issue_days("validation")
        labels = self.task.labels(events, issue_days)
        return -float(
            log_likelihoods(self.predict(events, issue_days), labels).sum() / labels.sum()
        )


def log_likelihoods(probability: Float32Array, labels: BoolArray) -> FloatArray:
    """Each forecast date's Bernoulli log-likelihood. Probabilities stay 1e-9 away from 0 and 1."""
    sums = np.empty(len(labels))
    for date, (forecast, label) in enumerate(zip(probability, labels, strict=True)):
        p = forecast.astype(float).clip(1e-9, 1 - 1e-9)
        sums[date] = np.log1p(-p[~label]).sum() + np.log(p[label]).sum()
    return sums
