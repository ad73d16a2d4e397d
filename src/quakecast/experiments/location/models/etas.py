"""The models `etas` and `etas_calibrated`. They share one fit, which is cached."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.errors import QuakecastError, warn
from quakecast.etas.fit import HIGHEST_BRANCHING_RATIO, EtasFit, fit_etas
from quakecast.etas.parameters import LONGEST_DELAY_DAYS
from quakecast.experiments.location.models.calibration import CalibratedForecaster
from quakecast.experiments.location.models.etas_clusters import ClusterResponse, cluster_responses
from quakecast.experiments.location.models.etas_maps import expected_maps
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count, Positive
from quakecast.terminal import console, progress
from quakecast.training.cache import cached_fit
from quakecast.training.fitter import FitSummary, Fitter
from quakecast.training.precision import exact_float32

_ENOUGH_TO_FIT = 2000
_AUXILIARY_SHARE = 0.08  # of the fitted period, where the catalog has nothing before it
# Memory, in round figures that benchmarks/memory.py compares with whole runs.
_PAIR_BYTES, _FIT_CELL_BYTES, _MAP_EVENT_BYTES, _MAP_CELL_BYTES = 100, 1500, 4000, 1500


class EtasForecaster(CalibratedForecaster):
    """`model=etas` and `etas_calibrated` of `location`: maps from a fitted ETAS model.

    Args:
        task: As in `Forecaster`.
        fitter: As in `Forecaster`.
        min_magnitude: The smallest event that triggers others. None is one unit below the target,
            if the catalog is complete there.
        fit_magnitude: The smallest event in the likelihood. None is up to half a unit higher, if
            there are 2,000 such events.
        max_magnitude: The largest possible. None is half a unit above the largest event before the
            test.
        rounds: How often to draw parents, fit, and smooth the background.
        parents: How many earlier events are sampled as each event's possible triggers.
        calibration_years: The rates' level follows the positives of the windows that closed within
            this time. None leaves it as fitted.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "catalog.bounds=[-1,0,-138,-137]", "baselines=[]"]
        >>> run = quakecast.train("model=etas", "model.rounds=1", *small)
        >>> print(run.scores.loc["etas", "information_gain"] > 0)  # over a fixed map
        True
    """

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        min_magnitude: float | None = None,
        fit_magnitude: float | None = None,
        max_magnitude: float | None = None,
        rounds: Count = 5,
        parents: Count = 48,
        calibration_years: Positive | None = None,
    ) -> None:
        super().__init__(task, fitter, calibration_years)
        if min_magnitude is not None and min_magnitude > task.target_magnitude:
            raise QuakecastError(
                f"ETAS's min_magnitude={min_magnitude:g} must not exceed data.target_magnitude."
            )
        if max_magnitude is not None and max_magnitude <= task.target_magnitude:
            raise QuakecastError(
                f"ETAS's max_magnitude={max_magnitude:g} must exceed data.target_magnitude."
            )
        self.min_magnitude, self.fit_magnitude = min_magnitude, fit_magnitude
        self.options: dict[str, Any] = {
            "max_magnitude": max_magnitude,
            "rounds": rounds,
            "parents": parents,
        }

    def fit(self, events: GridEvents) -> FitSummary:
        self.fitted = self._fit_until(events, self.task.splits.test_start)
        if self.fitted.parameters.branching_ratio > HIGHEST_BRANCHING_RATIO - 1e-3:
            warn(
                f"ETAS's branching ratio is held at its limit of {HIGHEST_BRANCHING_RATIO}. That"
                " often means that the catalog grows more complete over time: raise"
                " data.input_magnitude or start later."
            )
        return FitSummary(details={**asdict(self.fitted.parameters), "events": self.fitted.events})

    def validation_loss(self, events: GridEvents) -> float:
        """The loss of a second fit, which stops where the validation period starts."""
        earlier = EtasForecaster(self.task, self.fitter, calibration_years=self.calibration_years)
        earlier.fitted = self._fit_until(events, self.task.splits.validation_start)
        return Forecaster.validation_loss(earlier, events)

    def clusters(self, events: GridEvents, issue_days: FloatArray) -> Iterator[Float32Array]:
        """Forecast the rates from which the probabilities follow, as 1 - exp(-rate).

        Args:
            events: As in `predict`.
            issue_days: (dates,) issue times, in days since 1970.

        Returns:
            An iterator of each date's (rows, columns) map: the expected number of clusters that
            have a target event in the cell and the window.
        """
        grid, device = self.task.grid, self.fitter.device
        maps = expected_maps(self.fitted, self._responses[0], grid, events, issue_days, device)
        return progress(maps, "Dates", len(issue_days))

    @exact_float32()
    def uncalibrated(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        return np.stack([-np.expm1(-rate) for rate in self.clusters(events, issue_days)])

    @exact_float32()
    def expected_counts(
        self, events: GridEvents, issue_days: FloatArray, probability: Float32Array
    ) -> Float32Array:
        """The clusters that `probability` implies, times their mean size in each cell."""
        grid, device = self.task.grid, self.fitter.device
        counts = expected_maps(self.fitted, self._responses[1], grid, events, issue_days, device)
        rates = self.clusters(events, issue_days)
        sizes = [count / rate.clip(min=1e-30) for count, rate in zip(counts, rates, strict=True)]
        return super().expected_counts(events, issue_days, probability) * np.stack(sizes)

    @property
    def memory_days(self) -> float:
        return LONGEST_DELAY_DAYS

    @property
    def smallest_magnitude(self) -> float:
        return self.fitted.parameters.min_magnitude

    def fitting_bytes(self, events: GridEvents) -> float:
        used = len(events.at_least(self._smallest_trigger(events, self.task.splits.test_start)))
        return used * self.options["parents"] * _PAIR_BYTES + self.task.grid.size * _FIT_CELL_BYTES

    def predicting_bytes(self, events: GridEvents) -> float:
        used = len(events.at_least(self._smallest_trigger(events, np.inf)))
        maps = self.task.grid.size * _MAP_CELL_BYTES + self.calibration_bytes()
        return used * _MAP_EVENT_BYTES + maps

    def state(self) -> dict[str, Any]:
        return self.fitted.to_dict()

    def restore(self, state: dict[str, Any]) -> None:
        self.fitted = EtasFit.from_dict(state)

    @cached_property
    def _responses(self) -> tuple[ClusterResponse, ClusterResponse]:
        task, fitted = self.task, self.fitted
        magnitude = task.target_magnitude - fitted.magnitude_step / 2
        return cluster_responses(task.grid, fitted.parameters, task.window_days, magnitude)

    def _smallest_trigger(self, events: GridEvents, end: float) -> float:
        if self.min_magnitude is not None:
            return self.min_magnitude
        task = self.task
        magnitudes = events.between(task.splits.train_start, end).magnitude
        complete = trusted_magnitude(magnitudes) if len(magnitudes) else task.input_magnitude
        wanted = max(complete, task.input_magnitude, task.target_magnitude - 1)
        return min(wanted, task.target_magnitude)

    def _fit_until(self, events: GridEvents, end: float) -> EtasFit:
        task, start = self.task, self.task.splits.train_start
        period = events.between(start, end)
        smallest, explained = self._smallest_trigger(events, end), self.fit_magnitude
        if explained is None:
            larger = min(smallest + 0.5, task.target_magnitude - 0.5)
            explained = larger if len(period.at_least(larger)) >= _ENOUGH_TO_FIT else smallest
        events = events.at_least(smallest).before(end)
        if len(events):
            start = max(start, float(np.floor(events.days[0] + _AUXILIARY_SHARE * (end - start))))
        settings: dict[str, Any] = {
            "min_magnitude": smallest,
            "fit_magnitude": explained,
            "start_day": start,
            "end_day": end,
            **self.options,
        }
        data = np.stack([events.days, events.y, events.x, events.magnitude])
        with cached_fit("etas", (task.grid, settings), data, model=self) as kept:
            if not kept:
                if self.fitter.verbose:
                    console.print(f"Fitting ETAS to {len(events):,} events of M ≥ {smallest:g}")
                fitted = fit_etas(task.grid, events, **settings, device=self.fitter.device)
                kept.update(fitted.to_dict())
        return EtasFit.from_dict(kept)
