"""One catalog as each of several models sees it."""

from collections.abc import Mapping

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.pointprocess.guards import check_causal
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import EventScores, Intensity, score_events
from quakecast.pointprocess.models.process import PointProcess


class HistoryCache:
    """One catalog's events before a day, as each model sees them. Models that agree share them."""

    def __init__(self, catalog: Catalog, end_day: float = np.inf) -> None:
        self.catalog, self.end_day = catalog, end_day
        self._histories: dict[tuple[float, bool], History] = {}

    def history(self, model: PointProcess) -> History:
        """The events that the model takes, in its region."""
        key, task = (model.smaller_magnitudes, model.depth), model.task
        if key not in self._histories:
            events = task.select(self.catalog, model.smaller_magnitudes)
            if not len(events := events[events.days < self.end_day]):
                raise QuakecastError(
                    f"The catalog has no earlier event of M ≥ {task.min_magnitude:g} in the model's"
                    f" region, {task.region.bounds}."
                )
            self._histories[key] = History.of(task, events, model.depth)
        return self._histories[key]

    def score(
        self, models: Mapping[str, PointProcess], span: tuple[float, float]
    ) -> tuple[Catalog, dict[str, EventScores]]:
        """The scored events of a period, and each model's log-likelihoods of them.

        A model that sees later events is refused.
        """
        scored: dict[str, EventScores] = {}
        histories = {name: self.history(model) for name, model in models.items()}
        for history in dict.fromkeys(histories.values()):
            names = [name for name in models if histories[name] is history]
            intensities = [Intensity(models[name], history) for name in names]
            for name, intensity in zip(names, intensities, strict=True):
                check_causal(name, intensity)
            scored |= zip(names, score_events(intensities, *span), strict=True)
        return history.catalog[history.targets(*span)], {name: scored[name] for name in models}
