"""A run's model and baselines: building and restoring them, and scoring them on a catalog."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.experiments.events.history import History
from quakecast.experiments.events.intensity import EventScores, Intensity, score_events
from quakecast.experiments.events.models.process import PointProcess
from quakecast.experiments.events.task import EventsTask
from quakecast.runs.building import build_with_baselines
from quakecast.runs.settings import Config
from quakecast.training.fitter import Fitter


def build_models(config: Config, task: EventsTask, fitter: Fitter) -> dict[str, PointProcess]:
    """The model first, then its baselines."""
    return build_with_baselines(config, PointProcess, task, fitter)


def restore_models(
    config: Config, state: dict[str, Any], fitter: Fitter, only: str | None = None
) -> dict[str, PointProcess]:
    """A stored run's models; with `only`, that one alone."""
    with torch.random.fork_rng(devices=[]):  # building a network seeds torch, which is the user's
        models = build_models(config, EventsTask.from_dict(state["task"]), fitter)
    if only is not None and only not in models:
        raise QuakecastError(f"This run has no model '{only}'. Choose from: {', '.join(models)}.")
    models = models if only is None else {only: models[only]}
    for name, model in models.items():
        model.restore(state["models"][name])
    return models


class Catalogs:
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
        """The scored events of a period, and each model's log-likelihoods of them."""
        scored: dict[str, EventScores] = {}
        histories = {name: self.history(model) for name, model in models.items()}
        for history in dict.fromkeys(histories.values()):
            names = [name for name in models if histories[name] is history]
            found = score_events([Intensity(models[name], history) for name in names], *span)
            scored |= zip(names, found, strict=True)
        return history.catalog[history.targets(*span)], {name: scored[name] for name in models}
