"""Refuses a location model whose maps depend on events after their issue times."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError
from quakecast.evaluation.leaks import find_leak
from quakecast.experiments.location.baselines import FrequencyForecaster
from quakecast.experiments.location.models.calibration import CalibratedForecaster
from quakecast.experiments.location.models.etas import EtasForecaster
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.terminal import working

# A network sees a few dates at a time, so one cut may fall where it could see nothing later.
_CUTS = 3
_PLANTED_EVENTS = 200


def check_causal(
    forecasters: Mapping[str, Forecaster], events: GridEvents, issue_days: FloatArray
) -> None:
    """Change the events after each of the first dates, and check that the maps up to it hold.

    The first forecaster is the run's model. Of the others, the standard baselines are trusted.
    """
    for place, (name, forecaster) in enumerate(forecasters.items()):
        if place and type(forecaster) in (FrequencyForecaster, EtasForecaster):
            continue
        with working(f"Checking that {name} does not see the future"):
            change = _leak(forecaster, events, issue_days[: _CUTS + 1])
        if change:
            raise QuakecastError(
                f"{name} sees the future, so it is not scored: its first maps, from"
                f" {day_of(from_days(issue_days[0]))}, moved by up to {change:.2%} when only later"
                " events were changed. In a network, look for symmetric padding in time, a"
                " bidirectional layer or a norm over time. In a Forecaster, give each date"
                " events.before(day) alone."
            )


def _leak(forecaster: Forecaster, events: GridEvents, days: FloatArray) -> float:
    task, fitter, predict = forecaster.task, forecaster.fitter, forecaster.predict
    if (
        isinstance(forecaster, CalibratedForecaster)
        and type(forecaster).predict is CalibratedForecaster.predict
    ):
        predict = forecaster.uncalibrated  # the level would take years of further forecasts

    def maps(given: GridEvents) -> list[Float32Array]:
        return [np.ravel(predict(given, days))]

    trials = (
        (_with_other_future(task, events, day), slice(dates * task.grid.size))
        for dates, day in enumerate(days[:_CUTS], start=1)
    )
    forecaster.fitter = fitter.full_precision().quiet()  # too little work to start processes for
    try:
        return find_leak(maps, events, trials, owners=[forecaster])
    finally:
        forecaster.fitter = fitter


def _with_other_future(task: LocationTask, events: GridEvents, day: float) -> GridEvents:
    """The events before `day`, and then a swarm of target events at places of real ones."""
    rng = np.random.default_rng(0)
    reach_days = _CUTS * task.issue_every_days + task.window_days[1]
    swarm = replace(
        events[rng.integers(len(events), size=_PLANTED_EVENTS)],
        days=day + np.geomspace(0.01, reach_days, _PLANTED_EVENTS),
        magnitude=task.target_magnitude + rng.uniform(0, 1, _PLANTED_EVENTS).round(1),
    )
    parts = events.before(day), swarm
    names = [column.name for column in fields(events)]
    return GridEvents(*(np.concatenate([getattr(each, name) for each in parts]) for name in names))
