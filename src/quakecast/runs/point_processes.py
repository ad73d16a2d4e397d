"""The point processes of an events run: building them, restoring them, and their intensity."""

from typing import Any

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import to_days
from quakecast.checking import check
from quakecast.errors import QuakecastError
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.pointprocess.task import EventsTask
from quakecast.runs.building import build_with_baselines
from quakecast.runs.control_gain import CONTROL
from quakecast.runs.settings import Config, named_class
from quakecast.training.fitter import Fitter
from quakecast.training.generators import random_state_kept


def build_models(config: Config, task: EventsTask, fitter: Fitter) -> dict[str, EventsModel]:
    """The model first, then its baselines. The control stands only beside an encoder."""
    if not issubclass(named_class(config["model"], EventsModel, "model"), TrainedProcess):
        listed = check(config["baselines"], list[str], "baselines")
        config = {**config, "baselines": [name for name in listed if name != CONTROL]}
    return build_with_baselines(config, EventsModel, task, fitter)


def restore_models(
    config: Config, state: dict[str, Any], fitter: Fitter, only: str | None = None
) -> dict[str, EventsModel]:
    """A stored run's models; with `only`, that one alone."""
    with random_state_kept():  # building a network seeds torch, which is the user's
        models = build_models(config, EventsTask.from_dict(state["task"]), fitter)
    models = {name: each for name, each in models.items() if name in state["models"]}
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
    catalogs = HistoryCache(catalog, days.max())
    history = catalogs.history(model)
    if days.min() <= history.days[0]:
        first = history.catalog.time[0]
        raise QuakecastError(f"The intensity begins after the catalog's first event, at {first}.")
    along = catalogs.intensity(model)
    return along.rate(days) if places is None else along.rate_density(days, *places)
