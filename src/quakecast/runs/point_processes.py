"""The point processes of an events run: building them, restoring them and forecasting by them."""

from dataclasses import replace
from typing import Any

import numpy as np

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError
from quakecast.forecast.fitted import forecast_by
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.models.pretrained import Pretrained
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


def simulate_run(
    config: Config,
    state: dict[str, Any],
    catalog: Catalog,
    time: np.datetime64,
    options: ForecastOptions,
) -> Forecast:
    """Continue the catalog from `time`, many times over."""
    name, fitter = options.model or config["model"]["name"], Fitter({"accelerator": options.device})
    (model,) = restore_models(config, state, fitter, only=name).values()
    title = f"{name}, trained on {config['catalog']['title']}"
    if isinstance(model, Pretrained):
        title = f"{model.title}, with the scales of {config['catalog']['title']}"
    return forecast_by(model, catalog, time, with_run_limit(config, options), title)


def with_run_limit(config: Config, options: ForecastOptions) -> ForecastOptions:
    """A largest magnitude that the run was given, as `data.max_magnitude`, is its default."""
    if options.max_magnitude is not None:
        return options
    return replace(options, max_magnitude=config["data"].get("max_magnitude"))
