"""Refuses a location model whose maps depend on events after their issue times."""

from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import fields, replace

import numpy as np

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import UnsoundModelError
from quakecast.evaluation.leaks import Trial, find_leak
from quakecast.experiments.location.baselines import FrequencyForecaster
from quakecast.experiments.location.models.calibration import CalibratedForecaster
from quakecast.experiments.location.models.etas import EtasForecaster
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.models.network import NetworkForecaster
from quakecast.terminal import working

_Request = tuple[GridEvents, FloatArray]  # the arguments of `predict`

# A network sees a few dates at a time, so one cut may fall where it could see nothing later.
_CUTS = 2
_SWARMS, _SWARM_EVENTS = 20, 50


def check_causal(
    forecasters: Mapping[str, Forecaster], events: GridEvents, issue_days: FloatArray
) -> None:
    """Change the events after each of the first dates, and check that no map up to it changes.

    The first forecaster is the run's model. Of the others, the standard baselines are trusted.
    """
    for place, (name, forecaster) in enumerate(forecasters.items()):
        if place and type(forecaster) in (FrequencyForecaster, EtasForecaster):
            continue
        with working(f"Checking that {name} does not see the future"):
            change = _leak(forecaster, events, _first_dates(forecaster, issue_days))
        if change:
            raise UnsoundModelError(
                f"{name} sees the future, so it is not scored: its first maps, from"
                f" {day_of(from_days(issue_days[0]))}, moved by up to {change:.2%} when only later"
                " events were changed. In a network, look for symmetric padding in time, a"
                " bidirectional layer or a norm over time. In a Forecaster, give each date"
                " events.before(day) alone. Then start a new run."
            )


def _first_dates(forecaster: Forecaster, issue_days: FloatArray) -> FloatArray:
    """For a network, dates that lie whole frames apart, since only those share a sequence."""
    if isinstance(forecaster, NetworkForecaster):
        frames = ((issue_days - issue_days[0]) / forecaster.heat_maps.frame_days).round(7)
        issue_days = issue_days[frames % 1 == 0]
    return issue_days[: _CUTS + 1]


def _leak(forecaster: Forecaster, events: GridEvents, days: FloatArray) -> float:
    task = forecaster.task

    def maps(request: _Request) -> list[Float32Array]:
        twin = _twin(forecaster)
        if (
            isinstance(twin, CalibratedForecaster)
            and type(twin).predict is CalibratedForecaster.predict
        ):
            return [np.ravel(twin.uncalibrated(*request))]  # its level takes years of forecasts
        return [np.ravel(twin.predict(*request))]

    def trial(date: int) -> Trial[_Request]:
        earlier, end = events.before(days[date]), days[-1] + task.window_days[1]
        swarms = _swarms(events, days[date], end, task.target_magnitude)
        one_fewer = swarms[np.arange(len(swarms)) != 2 * _SWARMS]
        changed, nudged = ((_joined(earlier, each), days) for each in (swarms, one_fewer))
        return Trial(changed, nudged, slice((date + 1) * task.grid.size))

    # For a network, a further date is a further frame, which a leak would answer to.
    longer = (events, np.append(days, days[-1] + task.issue_every_days))
    resized = None if isinstance(forecaster, NetworkForecaster) else longer
    return find_leak(maps, (events, days), map(trial, range(min(_CUTS, len(days)))), resized)


def _twin(forecaster: Forecaster) -> Forecaster:
    """A copy of the model to try on made-up events, in case it learns as it forecasts."""
    fitter = forecaster.fitter.full_precision().quiet()
    try:
        twin = deepcopy(forecaster, {id(forecaster.fitter): fitter})
    except Exception:  # a model may hold what cannot be copied, such as a lock or an open file
        twin = copy(forecaster)
    twin.fitter = fitter
    return twin


def _swarms(events: GridEvents, day: float, end_day: float, magnitude: float) -> GridEvents:
    """Events of at least `magnitude`, from just after `day`, at the places of some real ones.

    The latest events give half of the places, since a model may skip the cells that are quiet.
    """
    rng, count = np.random.default_rng(0), _SWARMS * _SWARM_EVENTS
    latest = (len(events.before(day)) - 1 - np.arange(_SWARMS // 2)).clip(min=0)
    places = np.append(latest, rng.integers(len(events), size=_SWARMS // 2))
    return replace(
        events[np.tile(places, _SWARM_EVENTS)],
        days=day + np.geomspace(0.01, end_day - day, count),
        magnitude=magnitude + np.linspace(0, 1, count).round(1),
    )


def _joined(*parts: GridEvents) -> GridEvents:
    names = [column.name for column in fields(GridEvents)]
    return GridEvents(*(np.concatenate([getattr(each, name) for each in parts]) for name in names))
