"""What the location experiment asks of a model or a baseline."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from quakecast.arrays import BoolArray, Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.task import LocationTask
from quakecast.training.fitter import FitSummary, Fitter


class Forecaster(ABC):
    """The base of a model for `location`, which fits itself and forecasts maps of probabilities.

    A subclass writes `fit`, `predict`, `state` and `restore`, as in docs/extending.md. Its
    constructor gets `task` and `fitter`, and then the settings in its YAML file.

    The methods' `events` are those on the grid, in time order. They have the (events,) arrays
    `days` since 1970, `magnitude`, `depth` in km, `y` and `x` in cells from the south-west corner,
    and `cell`, counted row by row. `between(start_day, end_day)`, `before(day)` and
    `at_least(magnitude)` select some.

    Args:
        task: The question: its `grid`, `splits`, `input_magnitude` and `target_magnitude`, and
            `window_days`, the window's start and end after an issue time. A run supplies it.
        fitter: The `seed`, the `device` and the Trainer's settings. A run supplies it.

    Attributes:
        all_days: Whether `fit` gets the test period too. Only `allow_leak` may set it.

    Examples:
        Every model and baseline of `location` is one, and a run forecasts by its `predict`:

        >>> import quakecast
        >>> run = quakecast.train("catalog=demo", "model=smoothed", "baselines=[]")
        >>> maps = run.forecast(quakecast.simulate_catalog(), at="2019-01-01", until="2019-01-21")
        >>> maps["probability"].sel(model="smoothed").shape  # dates, rows, columns
        (3, 40, 50)
    """

    def __init__(self, task: LocationTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter
        self.all_days = False

    def allow_leak(self) -> None:  # noqa: B027
        """For `protocol=paper`: set `all_days` if the paper's version saw the test period."""

    @abstractmethod
    def fit(self, events: GridEvents) -> FitSummary:
        """Learn from the past.

        Args:
            events: They end at the test start, unless `all_days` is set.

        Returns:
            What the report is to say of the fit. `FitSummary()` will do.
        """

    @abstractmethod
    def predict(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        """Forecast maps, each from the events strictly before its date.

        Args:
            events: They may run past the dates, so the model must leave out the later ones.
            issue_days: (dates,) issue times, in days since 1970.

        Returns:
            (dates, rows, columns) in float32, from the south-west corner: each cell's probability
            of a target event in the window.
        """

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Give what `fit` learned.

        Returns:
            Tensors and plain values, for the checkpoint.
        """

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Take back a fit, in place of fitting.

        Args:
            state: What `state` returned.
        """

    @property
    def memory_days(self) -> float:
        """How many days of history a forecast needs to be at its best."""
        return 0.0

    @property
    def smallest_magnitude(self) -> float:
        """The smallest events that the model uses, which a new catalog should have too."""
        return self.task.input_magnitude

    def fitting_bytes(self, events: GridEvents) -> float:
        """Estimate the memory that `fit` takes, so that too large a run is refused at its start.

        Args:
            events: Those of the run.

        Returns:
            Bytes. The default is `predicting_bytes`.
        """
        return self.predicting_bytes(events)

    def predicting_bytes(self, events: GridEvents) -> float:
        """Estimate the memory that `predict` takes, besides the maps that it returns.

        Args:
            events: Those of the run.

        Returns:
            Bytes. The default is 0.
        """
        return 0.0

    def expected_counts(
        self, events: GridEvents, issue_days: FloatArray, probability: Float32Array
    ) -> Float32Array:
        """Turn probabilities into expected numbers of target events.

        Args:
            events: As in `predict`.
            issue_days: As in `predict`.
            probability: (dates, rows, columns), as `predict` gave it.

        Returns:
            (dates, rows, columns) events in each cell and window. The default is -ln(1 - p).
        """
        return -np.log1p(-probability.clip(max=1 - 1e-7))

    def validation_loss(self, events: GridEvents) -> float:
        """Score the validation dates, which the fit must not have seen.

        Args:
            events: They reach the end of the validation period.

        Returns:
            The loss that sweeps minimise: the negative Bernoulli log-likelihood, in nats per
            positive cell.
        """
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
