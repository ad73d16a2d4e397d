"""A run's model and baselines: building them, restoring them, and checking a catalog for them."""

from collections.abc import Mapping
from typing import Any

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.splits import grace_days
from quakecast.catalog.statistics import FEWEST_EVENTS
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.scores import REFERENCE
from quakecast.experiments.location.task import LocationTask
from quakecast.runs.building import build_with_baselines
from quakecast.runs.settings import Config
from quakecast.terminal import working
from quakecast.training.batch_norm import use_running_statistics
from quakecast.training.fitter import Fitter


def build_forecasters(config: Config, task: LocationTask, fitter: Fitter) -> dict[str, Forecaster]:
    """Build the untrained model and its baselines, by name and in that order."""
    forecasters = build_with_baselines(config, Forecaster, task, fitter, always=[REFERENCE])
    if config["protocol"] == "paper":
        for forecaster in forecasters.values():
            forecaster.allow_leak()
    return forecasters


def restore(
    config: Config, state: dict[str, Any], fitter: Fitter
) -> tuple[LocationTask, dict[str, Forecaster]]:
    """Rebuild a run's task, model and baselines from the state in its checkpoint."""
    task = LocationTask.from_dict(state["task"])
    fitted = [name for name in config["baselines"] if name in state["models"]]  # a trial has few
    forecasters = build_forecasters({**config, "baselines": fitted}, task, fitter)
    for name, forecaster in forecasters.items():
        forecaster.restore(state["models"][name])
    return task, forecasters


def predict_all(
    forecasters: Mapping[str, Forecaster], events: GridEvents, issue_days: FloatArray
) -> dict[str, Float32Array]:
    """Forecast these dates by the model and each baseline, showing which is at work."""
    forecasts = {}
    for name, forecaster in forecasters.items():
        use_running_statistics(forecaster)
        with working(f"Running {name}"):
            forecasts[name] = forecaster.predict(events, issue_days)
    return forecasts


def check_history(
    forecasters: Mapping[str, Forecaster],
    state: dict[str, Any],
    events: GridEvents,
    issue_day: float,
) -> None:
    """Warn if the catalog begins late, and refuse one without the small events of training."""
    first_day = state["first_day"]
    needs = {
        name: max(issue_day - each.memory_days, first_day) for name, each in forecasters.items()
    }
    begins = events.days[0] - grace_days(events.days)
    if short := [name for name, day in needs.items() if day < min(begins, issue_day)]:
        warn(
            f"The catalog begins too late, on {day_of(from_days(events.days[0]))}. For full effect,"
            f" {' and '.join(short)} would use events from"
            f" {day_of(from_days(min(needs.values())))} on."
        )
    smallest_used = min(each.smallest_magnitude for each in forecasters.values())
    needed = max(state["smallest_magnitude"], smallest_used)
    if len(events) >= FEWEST_EVENTS and events.magnitude.min() > needed + 0.25:
        raise QuakecastError(
            f"The catalog has nothing below M {events.magnitude.min():g}, and the model was trained"
            f" on events from M {needed:g}. Give one that has them, or train on this one."
        )
