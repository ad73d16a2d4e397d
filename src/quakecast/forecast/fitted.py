"""Forecasts by a model of the next event: a trained run's, or `pretrained`."""

from dataclasses import replace
from functools import partial

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import TimeSplits
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.basis import Basis
from quakecast.forecast.cells import check_cell_size
from quakecast.forecast.issuing import issue
from quakecast.forecast.options import MAX_MAGNITUDE, ForecastOptions
from quakecast.forecast.record import with_gaps_filled, without_sparse_start
from quakecast.forecast.result import Forecast
from quakecast.forecast.screening import screened
from quakecast.forecast.situation import Situation
from quakecast.forecast.zones import check_region, reaching, recent_large
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.magnitudes import MagnitudeLaw, b_posterior
from quakecast.pointprocess.models.pretrained import Pretrained
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.simulation import Simulator
from quakecast.pointprocess.task import derive_task
from quakecast.training.fitter import Fitter

FEWEST_EVENTS = 10
_MISSED = 8  # events that the model expected after the catalog's last one


def forecast_by(
    model: PointProcess, catalog: Catalog, time: np.datetime64, options: ForecastOptions, title: str
) -> Forecast:
    """By a trained model, which keeps its own region and cut."""
    task, known = model.task, without_sparse_start(screened(catalog, time))
    check_cell_size(options.cell_degrees, task.region.bounds)
    large = reaching(recent_large(known, time), task.region.bounds)
    check_region(task.region, options.area, large)
    history = HistoryCache(with_gaps_filled(known, task.min_magnitude)).history(model)
    if (
        len(history) >= 50
        and (least := history.catalog.magnitude.min()) > task.min_magnitude + 0.25
    ):
        warn(
            f"The catalog has nothing below M {least:g}, and the model takes events from M"
            f" {task.min_magnitude:g}. Its forecast will be too low."
        )
    listed, day = task.region.select(known), float(to_days(time))
    basis = Basis(listed, known[-1:], task.min_magnitude, day, circle=options.circle)
    return _forecast(
        Intensity(model, history), basis, time, options, title=title, area=options.area
    )


def forecast_by_pretrained(
    situation: Situation,
    basis: Basis,
    time: np.datetime64,
    options: ForecastOptions,
    area: Region | None,
    weights: str | None = None,
) -> Forecast:
    """By the network of `event_net` with the shipped or other `weights`, and derived scales."""
    cut = situation.cut
    if len(events := situation.events.at_least(cut)) < FEWEST_EVENTS:
        raise QuakecastError(
            f"The pretrained model needs {FEWEST_EVENTS} events of M ≥ {cut:g} in the region before"
            f" the forecast, and the catalog has {len(events)}. Give one that starts earlier or"
            " goes to lower magnitudes."
        )
    first, last = float(events.days[0]), float(events.days[-1])
    splits = TimeSplits(first, last + 1, last + 2, last + 3)
    task = derive_task(
        events, splits, situation.region, min_magnitude=cut, max_magnitude=MAX_MAGNITUDE
    )
    b_value = b_posterior(events, situation.completeness)[0]
    fitter = Fitter({"accelerator": options.device})
    model = Pretrained(replace(task, b_value=b_value), fitter, weights)
    history = HistoryCache(events).history(model)
    model.fit(history, validate=False)
    return _forecast(Intensity(model, history), basis, time, options, title=model.title, area=area)


def simulator_for(
    intensity: Intensity, day: float, options: ForecastOptions, completeness: float | None = None
) -> Simulator:
    """Its b comes from the complete events before `day`, unless the options set it."""
    task, events = intensity.history.task, intensity.history.catalog
    complete = task.min_magnitude if completeness is None else completeness
    b_value = (
        b_posterior(events[events.days < day], complete)
        if options.b_value is None
        else (options.b_value, 0.0)
    )
    largest = options.largest_above(task.min_magnitude)
    return Simulator(intensity, MagnitudeLaw.for_forecast(task, *b_value, largest))


def _forecast(
    intensity: Intensity,
    basis: Basis,
    time: np.datetime64,
    options: ForecastOptions,
    *,
    title: str,
    area: Region | None,
) -> Forecast:
    day, known = float(to_days(time)), intensity.history.catalog
    missed = float(np.diff(intensity.expected(np.array([known.days[-1] + 1e-9, day])))[0])
    if missed > _MISSED:
        warn(
            f"The catalog's last event was at {np.datetime_as_string(known.time[-1], 'm')}, and the"
            f" model expected {missed:,.0f} more before the forecast. If the catalog is not up to"
            " date, the forecast is too low."
        )
    ensemble = simulator_for(intensity, day, options, basis.completeness).ensemble
    return issue(
        lambda days: partial(ensemble, day, days), basis, time, options, title=title, area=area
    )
