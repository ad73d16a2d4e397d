"""One catalog as each of several models sees it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.pointprocess.densities import Densities
from quakecast.pointprocess.density_guards import check_density_causal, check_normalised
from quakecast.pointprocess.guards import check_causal
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import EventScores, Intensity, score_events
from quakecast.pointprocess.models.density import DensityModel
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.pointprocess.models.process import PointProcess


class HistoryCache:
    """One catalog's events before a day, as each model sees them. Models that agree share them."""

    def __init__(self, catalog: Catalog, end_day: float = np.inf) -> None:
        self.catalog, self.end_day = catalog, end_day
        self._histories: dict[tuple[float, bool], History] = {}

    def history(self, model: EventsModel) -> History:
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

    def intensity(self, model: EventsModel) -> Intensity | Densities:
        """What gives the model's λ(t) and λ(t, x) along the catalog."""
        if isinstance(model, DensityModel):
            return model.densities(self.history(model))
        return Intensity(as_process(model), self.history(model))

    def score(
        self, models: Mapping[str, EventsModel], span: tuple[float, float]
    ) -> tuple[Catalog, dict[str, EventScores]]:
        """The scored events of a period, and each model's log-likelihoods of them."""
        scored: dict[str, EventScores] = {}
        sharing: dict[History, list[str]] = {}
        for name, model in models.items():
            history = self.history(model)
            if isinstance(model, DensityModel):
                scored[name] = self.checked(name, model).scores(*span)
            else:
                sharing.setdefault(history, []).append(name)
        for names in sharing.values():  # these share one draw of parents
            intensities = (self.checked(name, models[name]) for name in names)
            scored |= zip(names, score_events(intensities, *span), strict=True)
        return history.catalog[history.targets(*span)], {name: scored[name] for name in models}

    def checked(self, name: str, model: EventsModel) -> Any:
        """Its `intensity`, unless it sees later events or has a density that is not normalised."""
        along = self.intensity(model)
        if isinstance(along, Densities):
            check_density_causal(name, along)
            check_normalised(along)
        else:
            check_causal(name, along)
        return along


def as_process(model: EventsModel) -> PointProcess:
    """Refuse a model that has not the form of ETAS, which a simulation needs."""
    if not isinstance(model, PointProcess):
        raise QuakecastError(
            "This model gives only the density of the next event, so it cannot simulate catalogs."
            " Choose one of the run's baselines with --model, such as etas."
        )
    return model
