"""Which cells get an earthquake of at least a given magnitude in a coming window?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from quakecast.arrays import Float32Array, FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.statistics import FEWEST_EVENTS, b_value, magnitude_step
from quakecast.catalog.times import from_days, to_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.experiments.location.evaluate import evaluate
from quakecast.experiments.location.exports import WRITERS
from quakecast.experiments.location.guards import check_causal
from quakecast.experiments.location.memory import check_forecast, check_training
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.report import SCORE_NOTES, location_sections, training_curves
from quakecast.experiments.location.scores import HEADLINE, compare_forecasts, score_forecasts
from quakecast.experiments.location.task import LocationSettings, LocationTask, describe
from quakecast.experiments.location.trained import (
    build_forecasters,
    check_history,
    predict_all,
    restore,
)
from quakecast.runs.catalogs import catalog_settings
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config
from quakecast.terminal import console, progress, working
from quakecast.training.batch_norm import use_running_statistics
from quakecast.training.fitter import Fitter

_LEAK = (
    "protocol=paper: a network over heat maps has a fixed map as its prior. That map and the"
    " baseline frequency have seen the test period, as in the authors' code, so their scores are"
    " not those of a forecast."
)


def train(job: Job) -> Outcome:
    """Fit the model and its baselines, and score them on every forecast date of the test."""
    settings = parse(LocationSettings, job.config["data"], "data")
    task = settings.task(job.catalog, catalog_settings(job.config).region)
    events = task.grid.place(job.catalog).before(task.splits.end)
    task.check(events)
    console.print(describe(task))
    config = {**job.config, "baselines": []} if job.trial else job.config
    forecasters = build_forecasters(config, task, job.fitter)
    console.print(check_training(task, forecasters, events))
    known = events.before(task.splits.test_start)
    summaries = {}
    # The baselines go first: they are quick, so their errors come before any long training.
    for name, forecaster in reversed(forecasters.items()):
        with working(f"Fitting {name}"):
            summaries[name] = forecaster.fit(events if forecaster.all_days else known)
    loss = summaries[job.model].validation_loss
    if loss is None:
        with working(f"Validating {job.model}"):
            loss = forecasters[job.model].validation_loss(known)
    question = f"Which cells of {task.grid.cell_degrees:g}° get an earthquake of {task}?"
    schedule = Schedule.after(job.catalog, task.splits.test_start, "D", task.issue_every_days)
    dates = task.splits.dates()
    if job.trial:
        if job.strict:
            use_running_statistics(forecasters[job.model])
            check_causal(forecasters, known, task.issue_days("validation"))
        return Outcome.of_trial(
            question,
            loss,
            cases={**task.to_dict(), "splits": dates},
            state=_state(task, forecasters, known),
            schedule=schedule,
            sections=training_curves(summaries),
        )

    issue_days = task.issue_days("test")
    console.print(f"Forecasting and scoring {len(issue_days)} forecast dates")
    forecasts = predict_all(forecasters, events, issue_days)
    if job.strict:
        check_causal(forecasters, events, issue_days)
    labels = task.labels(events, issue_days)
    scored = score_forecasts(task, forecasts, labels)
    cases = {"splits": dates, "issues": len(issue_days), "positives": labels.sum()}
    state = _state(task, forecasters, known)
    with working("Drawing the report"):
        sections = location_sections(task, events, forecasts, scored, summaries)
    return Outcome(
        question=question,
        scores={name: each.scores for name, each in scored.items()},
        headline=HEADLINE,
        score_notes=SCORE_NOTES.format(count=len(issue_days), positives=labels.sum(), **dates),
        comparisons=compare_forecasts(scored, job.model),
        validation_loss=loss,
        cases={**task.to_dict(), **cases},
        state=state,
        schedule=schedule,
        predictions=_dataset(task, issue_days, forecasts, state),
        sections=sections,
        cautions=[] if job.strict else [_LEAK],
        details={name: each.details for name, each in summaries.items() if each.details},
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray
) -> xr.Dataset:
    """Map each model's probabilities and expected counts at `times`, from earlier events."""
    task, forecasters = restore(config, state, Fitter())
    issue_days = to_days(times)
    events = task.grid.place(catalog).before(issue_days[-1])
    if not len(events):
        raise QuakecastError(
            f"No earlier event of the catalog lies in the model's region, {task.grid.bounds}."
        )
    check_history(forecasters, state, events, issue_days[0])
    check_forecast(task, forecasters, events, issue_days)
    maps = predict_all(forecasters, events, issue_days)
    counts = [
        forecasters[name].expected_counts(events, issue_days, maps[name])
        for name in progress(maps, "Expected counts of each model")
    ]
    dataset = _dataset(task, issue_days, maps, state)
    label = {"long_name": f"Expected number of earthquakes of {task}"}
    return dataset.assign(expected_count=(dataset["probability"].dims, np.stack(counts), label))


def _state(
    task: LocationTask, forecasters: Mapping[str, Forecaster], known: GridEvents
) -> dict[str, Any]:
    return {
        "task": task.to_dict(),
        "models": {name: forecaster.state() for name, forecaster in forecasters.items()},
        "b_value": _b_value(task, known),
        "first_day": float(known.days[0]),
        "smallest_magnitude": float(np.quantile(known.magnitude, 0.01)),
    }


def _b_value(task: LocationTask, known: GridEvents) -> float:
    """The targets' b-value, which shares counts among magnitudes; 1 if they are too few."""
    targets = known.between(task.splits.train_start, np.inf).at_least(task.target_magnitude)
    slope = b_value(targets.magnitude, task.target_magnitude, magnitude_step(targets.magnitude))
    return slope.value if slope.events >= FEWEST_EVENTS and np.isfinite(slope.value) else 1.0


def _dataset(
    task: LocationTask,
    issue_days: FloatArray,
    maps: Mapping[str, Float32Array],
    state: dict[str, Any],
) -> xr.Dataset:
    dimensions = ("model", "time", "latitude", "longitude")
    label = {"long_name": f"Probability of {task}"}
    return xr.Dataset(
        {"probability": (dimensions, np.stack(list(maps.values())), label)},
        coords={
            "model": list(maps),
            "time": ("time", from_days(issue_days), {"long_name": "Issue time (UTC)"}),
            "latitude": ("latitude", task.grid.latitudes, {"units": "degrees_north"}),
            "longitude": ("longitude", task.grid.longitudes, {"units": "degrees_east"}),
        },
        attrs={
            "target_magnitude": task.target_magnitude,
            "window_days": list(task.window_days),
            "cell_degrees": task.grid.cell_degrees,
            "b_value": state["b_value"],
        },
    )


EXPERIMENT = Experiment(train, forecast, evaluate, WRITERS)
