"""Estimates of the memory that a location run or forecast needs."""

from collections.abc import Mapping

from quakecast.arrays import FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.runs.memory import check_memory

_EVENT_BYTES = 400  # the catalog, and its copies on the grid
_RESAMPLES = 1000


def scoring_bytes(
    task: LocationTask,
    forecasters: Mapping[str, Forecaster],
    events: GridEvents,
    issue_days: FloatArray,
) -> float:
    """Estimate the peak of forecasting and scoring these dates, beyond the program itself."""
    # Each model's maps are fp32, and are copied once to be written. A label takes one byte.
    maps = len(issue_days) * task.grid.size * (8 * len(forecasters) + 1)
    # A ranking has two levels for each positive, with three counts for each date and resample.
    levels = 2 * task.positive_windows(events, issue_days).sum()
    ranking = 8 * levels * (6 * len(issue_days) + 6 * _RESAMPLES)
    return _EVENT_BYTES * len(events) + maps + max(ranking, _working_bytes(forecasters, events))


def check_training(
    task: LocationTask, forecasters: Mapping[str, Forecaster], events: GridEvents
) -> str:
    """Refuse a run that is too large, before any fit; else return a line with its estimate."""
    issue_days = max(task.issue_days("validation"), task.issue_days("test"), key=len)
    known = events.before(task.splits.test_start)
    fitting = max(each.fitting_bytes(known) for each in forecasters.values())
    scoring = scoring_bytes(task, forecasters, events, issue_days)
    if fitting > scoring:
        remedy = (
            "Fitting takes most: narrow catalog.bounds, raise data.input_magnitude and"
            " data.target_magnitude, or lower a network's model.sampling.batch_size."
        )
    else:
        remedy = (
            "The forecasts take most: narrow catalog.bounds, or raise data.cell_degrees,"
            " data.issue_every_days or data.target_magnitude."
        )
    what = f"A run on {len(events):,} events, {_extent(task, issue_days)}"
    return check_memory(max(_EVENT_BYTES * len(events) + fitting, scoring), what, remedy)


def check_evaluation(
    task: LocationTask,
    forecasters: Mapping[str, Forecaster],
    events: GridEvents,
    issue_days: FloatArray,
) -> None:
    """Refuse to score more forecast dates than fit in memory."""
    needed = scoring_bytes(task, forecasters, events, issue_days)
    remedy = "Bring --start and --end closer together."
    check_memory(needed, f"Scoring {_extent(task, issue_days)}", remedy)


def check_forecast(
    task: LocationTask,
    forecasters: Mapping[str, Forecaster],
    events: GridEvents,
    issue_days: FloatArray,
) -> None:
    """Refuse to issue more forecasts at once than fit in memory."""
    # Probabilities and counts in fp32, each with one copy.
    maps = len(issue_days) * task.grid.size * 16 * len(forecasters)
    needed = _EVENT_BYTES * len(events) + maps + _working_bytes(forecasters, events)
    remedy = "Raise --every, or bring --until forward." if len(issue_days) > 1 else ""
    check_memory(needed, f"Forecasting {_extent(task, issue_days)}", remedy)


def _working_bytes(forecasters: Mapping[str, Forecaster], events: GridEvents) -> float:
    return max(each.predicting_bytes(events) for each in forecasters.values())


def _extent(task: LocationTask, issue_days: FloatArray) -> str:
    return f"{task.grid.size:,} cells and {len(issue_days):,} dates"
