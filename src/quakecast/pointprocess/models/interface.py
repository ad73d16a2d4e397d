"""What the events experiment asks of any model: to be fitted, stored and restored."""

from abc import ABC, abstractmethod
from typing import Any

from quakecast.pointprocess.history import History
from quakecast.pointprocess.task import EventsTask
from quakecast.training.fitter import FitSummary, Fitter


class EventsModel(ABC):
    """The base of `PointProcess` and `DensityModel`.

    The model's history has the events from `smaller_magnitudes` units below the cut, with their
    depths if `depth` is set.
    """

    smaller_magnitudes = 0.0
    depth = False

    def __init__(self, task: EventsTask, fitter: Fitter) -> None:
        self.task, self.fitter = task, fitter

    @abstractmethod
    def fit(self, history: History, validate: bool) -> FitSummary:
        """Fit to the events before the test period.

        Args:
            history: Those events. `history.catalog` is a `Catalog`, and `history.days` holds their
                times in days since 1970. `self.task.splits` divides them.
            validate: Whether the run needs this model's validation loss.

        Returns:
            With `validate`, a summary whose loss is minus the log-likelihood per event of the
            validation period, under a fit that has not seen it.
        """

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Give what `fit` learned, for the run's checkpoint.

        Returns:
            Tensors and plain values.
        """

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Take back what `fit` learned.

        Args:
            state: What `state` returned.
        """
