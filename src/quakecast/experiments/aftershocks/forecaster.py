"""A model as the experiment trains and scores it."""

import warnings
from abc import ABC, abstractmethod
from contextvars import Context
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from quakecast.aftershocks.interface import AftershockModel
from quakecast.arrays import IntArray
from quakecast.catalog.reading import Reading
from quakecast.errors import QuakecastWarning
from quakecast.experiments.aftershocks.protocol import Case
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.forecast.issuing import issue
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.training.fitter import FitSummary, Fitter


class Answer(NamedTuple):
    """For each magnitude that was asked for, a sample of the count. And the map, if asked for."""

    counts: list[IntArray]
    map: xr.Dataset | None = None


class AftershockForecaster(ABC):
    """Its weights, if it has any, have learned from nothing after `learned_until_day`."""

    learned_until_day = -np.inf

    def __init__(self, task: AftershockTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter

    def fit(self) -> FitSummary:
        """Learn from the training period.

        Returns:
            The validation loss and the learning curves, if the model has any.
        """
        return FitSummary()

    def refit(self) -> bool:
        """Learn from the validation period too.

        Returns:
            Whether that changed the model.
        """
        return False

    @abstractmethod
    def forecast(self, case: Case, magnitudes: list[float], with_map: bool) -> Answer:
        """Forecast one case, from `case.known()` alone.

        Args:
            case: A mainshock, an issue time, and the events that were listed by then.
            magnitudes: The smallest magnitude of each count, in rising order.
            with_map: Whether a map is wanted too.

        Returns:
            For each magnitude, a (draws,) sample of the count in the scored window. And the map, if
            it is wanted and the model has one.
        """

    def identity(self) -> object:
        """Say whether the model's scores may be kept for later runs.

        Returns:
            What they depend on, or None if they may not.
        """
        return None

    def state(self) -> dict[str, Any]:
        """Give what a forecast from the run needs.

        Returns:
            Tensors and plain values, for the checkpoint.
        """
        return {}

    def issued(self, model: AftershockModel, case: Case, **options: Any) -> Forecast:
        """The forecast that a user would get from the case's file, without its words."""
        known, scoring = case.known(), self.task.settings.scoring
        options = {"simulations": scoring.simulations, **options}
        reading, live = Reading(known, len(known)), case.condition != "archive"
        asked = ForecastOptions(real_time=live, days=scoring.days, circle=case.circle, **options)
        with warnings.catch_warnings(action="ignore", category=QuakecastWarning):
            # In a context of its own, so that the run's report does not collect its warnings.
            return Context().run(issue, model, reading, case.time, asked, quiet=True)
