"""The point processes of an events run: building them, restoring them, and their intensity."""

from typing import Any

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.task import EventsTask
from quakecast.runs.building import build_with_baselines
from quakecast.runs.settings import Config
from quakecast.training.fitter import Fitter
from quakecast.training.generators import random_state_kept


def build_models(config: Config, task: EventsTask, fitter: Fitter) -> dict[str, PointProcess]:
    """The model first, then its baselines."""
    return build_with_baselines(config, PointProcess, task, fitter)


def restore_models(
    config: Config, state: dict[str, Any], fitter: Fitter, only: str | None = None
) -> dict[str, PointProcess]:
    """A stored run's models; with `only`, that one alone."""
    with random_state_kept():  # building a network seeds torch, which is the user's
        models = build_models(config, EventsTask.from_dict(state["task"]), fitter)
    if only is not None and only not in models:
        raise QuakecastError(f"This run has no model '{only}'. Choose from: {', '.join(models)}.")
    models = models if only is None else {only: models[only]}
    for name, model in models.items():
        model.restore(state["models"][name])
    return models


def run_intensity(
    config: Config,
    state: dict[str, Any],
    catalog: Catalog,
    times: TimeArray,
    places: tuple[FloatArray, ...] | None,
    name: str,
) -> FloatArray:
    """λ(t), or λ(t, x) at the latitudes and longitudes in `places`."""
    (model,) = restore_models(config, state, Fitter(), only=name).values()
    days = to_days(times)
    history = HistoryCache(catalog, days.max()).history(model)
    if days.min() <= history.days[0]:
        first = history.catalog.time[0]
        raise QuakecastError(f"The intensity begins after the catalog's first event, at {first}.")
    along = Intensity(model, history)
    return along.rate(days) if places is None else along.rate_density(days, *places)
