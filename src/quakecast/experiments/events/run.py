"""Trains a point process and its baselines, and scores them on the next event."""

from typing import Any

import pandas as pd

from quakecast.aftershocks.point_process import PointProcessModel
from quakecast.catalog.events import Catalog
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.experiments.events.evaluate import evaluate
from quakecast.experiments.events.report import events_sections, score_notes, training_curves
from quakecast.experiments.events.scores import HEADLINE, Gains, compare_models, summarise
from quakecast.experiments.events.task import EventsSettings, describe
from quakecast.forecast.options import ForecastOptions
from quakecast.pointprocess.history import LONG_HISTORY
from quakecast.pointprocess.history_cache import HistoryCache, as_process
from quakecast.pointprocess.intensity import EventScores
from quakecast.pointprocess.models.density import DensityModel
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.pointprocess.models.pretrained import Pretrained
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.pointprocess.task import EventsTask
from quakecast.runs.catalogs import catalog_settings
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.point_processes import build_models, restore_models
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config
from quakecast.terminal import console
from quakecast.training.fitter import FitSummary, Fitter

_MORE_INPUTS = (
    "This run also uses smaller events or depths, which the EarthquakeNPP benchmark does not give"
    " its models. A baseline uses the smaller events only if its own smaller_magnitudes is set."
)


def train(job: Job) -> Outcome:
    """Fit the model and its baselines before the test start, and score every test event.

    A trial fits the model alone, and stops with its validation loss.
    """
    if not job.strict:
        raise QuakecastError("experiment=events follows no paper. Leave out protocol=paper.")
    settings = parse(EventsSettings, job.config["data"], "data")
    task = settings.task(job.catalog, catalog_settings(job.config).outline)
    console.print(describe(task))
    spread = (
        task.rounding.describe(job.catalog.at_least(task.min_magnitude)) if task.rounding else []
    )
    cautions = [f"Spread over their precision before scoring: {', '.join(spread)}."] * bool(spread)
    for caution in cautions:
        console.print(caution)
    models = build_models(job.config, task, job.fitter)
    own, dates = models[job.model], task.splits.dates()
    if job.trial:
        models = {job.model: own}
        if isinstance(own, TrainedProcess | DensityModel):
            own.refit_epochs = 0
    summaries = _fit(models, HistoryCache(job.catalog, task.splits.test_start), job)
    question = f"When and where is the next earthquake of M ≥ {task.min_magnitude:g}?"
    loss, states = summaries[job.model].validation_loss, {n: m.state() for n, m in models.items()}
    stored: dict[str, Any] = {
        "state": {"task": task.to_dict(), "models": states},
        "schedule": Schedule.after(task.select(job.catalog), task.splits.test_start, "m"),
    }
    if job.trial:
        sections = training_curves(summaries)
        return Outcome.of_trial(question, loss, cases=_cases(task), sections=sections, **stored)

    span, catalogs = task.splits.span("test"), HistoryCache(job.catalog, task.splits.end)
    console.print("Scoring the test events")
    events, scored = catalogs.score(models, span)
    gains = Gains(events.days, span)
    comparisons = compare_models(scored, gains)
    return Outcome(
        question=question,
        scores=summarise(scored, gains),
        headline=HEADLINE,
        score_notes=score_notes(len(events), dates, comparisons),
        comparisons=comparisons,
        validation_loss=loss,
        cases={**_cases(task), "events": len(events)},
        predictions=_predictions(events, scored),
        sections=events_sections(events, scored, gains, models, catalogs, summaries),
        cautions=cautions + [_MORE_INPUTS] * bool(own.smaller_magnitudes or own.depth),
        details={name: each.details for name, each in summaries.items()},
        **stored,
    )


def model(config: Config, state: dict[str, Any], options: ForecastOptions) -> PointProcessModel:
    """The run's model, or the baseline that the options name."""
    name, fitter = options.model or config["model"]["name"], Fitter({"accelerator": options.device})
    (process,) = restore_models(config, state, fitter, only=name).values()
    title = f"{name}, trained on {config['catalog']['title']}"
    if isinstance(process, Pretrained):
        title = f"{process.title}, with the scales of {config['catalog']['title']}"
    return PointProcessModel(as_process(process), title, config["data"].get("max_magnitude"))


def _fit(models: dict[str, EventsModel], known: HistoryCache, job: Job) -> dict[str, FitSummary]:
    """The baselines go first, so that their errors come before any long training."""
    summaries = {}
    for name, each in reversed(models.items()):
        history = known.history(each)
        part = "excerpts of " if len(history) > LONG_HISTORY else ""
        console.print(f"Fitting {name} to {part}{len(history):,} events")
        summaries[name] = each.fit(history, validate=name == job.model)
        if job.trial:  # or a search would favour the settings that see the future
            known.checked(name, each)
    return summaries


def _cases(task: EventsTask) -> dict[str, Any]:
    return {
        "min_magnitude": task.min_magnitude,
        "area_km2": round(task.region.area_km2),
        "blur_km": task.blur_km,
        **task.splits.dates(),
    }


def _predictions(events: Catalog, scored: dict[str, EventScores]) -> pd.DataFrame:
    table = events.to_frame()[["time", "latitude", "longitude", "magnitude"]]
    parts = {
        name: table.assign(temporal_ll=each.temporal, spatial_ll=each.spatial)
        for name, each in scored.items()
    }
    rows = pd.concat(parts, names=["model"]).reset_index("model")
    return rows.sort_index(kind="stable").reset_index(drop=True)


EXPERIMENT = Experiment(train, evaluate=evaluate, model=model)
