"""Scales a forecast up or down by how its own earlier forecasts turned out."""

from abc import abstractmethod

import numpy as np

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.times import DAYS_PER_YEAR
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.training.fitter import Fitter

# Chosen by the log-likelihood of ETAS on twelve catalogs, in years before their test periods.
_RECENT_DAYS = 30.0
_LONG_PRIOR, _RECENT_PRIOR = 200.0, 10.0  # how many positives each prior is worth
_SURPRISE = 3.0


class CalibratedForecaster(Forecaster):
    """The base of models whose rates are multiplied by a `level`, if `calibration_years` is set."""

    def __init__(self, task: LocationTask, fitter: Fitter, calibration_years: float | None) -> None:
        super().__init__(task, fitter)
        self.calibration_years = calibration_years

    @abstractmethod
    def uncalibrated(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        """Forecast as `predict` does, before the level is applied.

        Args:
            events: As in `predict`.
            issue_days: (dates,) issue times, in days since 1970.

        Returns:
            (dates, rows, columns) probabilities.
        """

    def predict(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        if self.calibration_years is None:
            return self.uncalibrated(events, issue_days)
        task, (opens, closes) = self.task, self.task.window_days
        earlier = [self._closed_windows(events, day) for day in issue_days]
        days = np.unique(np.concatenate([issue_days, *earlier]))
        maps = self.uncalibrated(events, days)
        expected, observed = maps.sum(axis=(1, 2), dtype=float), task.positive_cells(events, days)
        share = min(1, task.issue_every_days / (closes - opens))  # windows overlap
        maps = maps[np.searchsorted(days, issue_days)]
        for probability, day, dates in zip(maps, issue_days, earlier, strict=True):
            rows = np.searchsorted(days, dates)
            factor = level(expected[rows], observed[rows], day - dates - closes, share)
            probability[:] = -np.expm1(factor * np.log1p(-probability.clip(max=1 - 1e-7)))
        return maps

    def calibration_days(self) -> float:
        """How many days of earlier forecasts the calibration looks back over."""
        years = self.calibration_years
        return 0.0 if years is None else years * DAYS_PER_YEAR + self.task.window_days[1]

    def calibration_bytes(self) -> float:
        """Estimate the memory of those earlier forecasts, in fp32 and with one copy."""
        return 8 * self.task.grid.size * self.calibration_days() / self.task.issue_every_days

    def _closed_windows(self, events: GridEvents, issue_day: float) -> FloatArray:
        """The earlier forecast dates whose windows lie within the events before `issue_day`.

        A catalog that starts late or ends early thus does not pass for a quiet time.
        """
        task, known = self.task, events.before(issue_day).days
        if not len(known):
            return np.empty(0)
        origin, every = task.splits.test_start, task.issue_every_days
        start = max(issue_day - self.calibration_days(), known[0], task.splits.train_start)
        first = np.ceil((start - origin) / every)
        last = np.floor((known[-1] - task.window_days[1] - origin) / every)
        return origin + every * np.arange(first, last + 1, dtype=float)


def level(expected: FloatArray, observed: FloatArray, age_days: FloatArray, share: float) -> float:
    """The factor to multiply a rate by, from earlier windows' expected and observed positives.

    It is a Poisson rate's posterior mean, in two steps. All windows give a lasting factor, from a
    prior of 1. The recent ones, weighted by `age_days` since they closed, then update that. Windows
    overlap, so each counts as `share` of one. The observed positives are capped, since a new
    sequence says little about the level: the model reacts to its events anyway.
    """
    observed = capped(observed, expected, _SURPRISE)
    lasting = (share * observed.sum() + _LONG_PRIOR) / (share * expected.sum() + _LONG_PRIOR)
    weight = share * np.exp(-age_days / _RECENT_DAYS)
    seen, due = weight @ observed + _RECENT_PRIOR, weight @ expected + _RECENT_PRIOR / lasting
    return float(seen / due)


def capped(observed: FloatArray, expected: FloatArray, cap: float) -> FloatArray:
    """Each window's positives, limited to `cap` × max(expected, 3)."""
    return np.minimum(observed, cap * np.maximum(expected, 3))
