"""Trains `sequence_net`, and scores its forecasts beside those of USGS's models."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from quakecast.aftershocks.interface import AftershockModel, TrackRecord
from quakecast.aftershocks.sequence_net.encoder import SequenceEncoder
from quakecast.aftershocks.sequence_net.weights import restore
from quakecast.aftershocks.zone import WORLD
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn
from quakecast.experiments.aftershocks.baselines import REFERENCES
from quakecast.experiments.aftershocks.forecaster import AftershockForecaster
from quakecast.experiments.aftershocks.protocol import Case
from quakecast.experiments.aftershocks.report import RATIOS, aftershock_sections, score_notes
from quakecast.experiments.aftershocks.scores import score_model
from quakecast.experiments.aftershocks.settings import check_files
from quakecast.experiments.aftershocks.tables import FEWEST_MAINSHOCKS, Summary
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.forecast.api import USGS_MODELS, built_in_model
from quakecast.forecast.options import ForecastOptions
from quakecast.reporting.report import training_section
from quakecast.reporting.tables import print_table
from quakecast.runs.building import build_with_baselines
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config, factory
from quakecast.terminal import console

HEADLINE = ("ratio", "ratio_low", "ratio_high", "in_range", "map_gain")
Models = Mapping[str, AftershockForecaster]


def train(job: Job) -> Outcome:
    """Fit and validate the model. If the test is to be scored, refit the model first."""
    task = AftershockTask.of(job)
    console.print(task.describe())
    models = build_with_baselines(
        job.config, AftershockForecaster, task, job.fitter, always=REFERENCES
    )
    cases, own = _cases_of(task), models[job.model]
    if task.regimes.names == [WORLD] and not job.config["catalog"]["simulated"]:
        warn(
            "USGS's models have a worldwide prior here, and may do better under that of the"
            " tectonic regime. Set data.scoring.regimes to one, such as SZ-GENERIC, or to a map."
        )
    fitted = own.fit()
    details = dict(fitted.details)
    if task.period == "test":
        if fitted.history is not None and (
            held := [c for c in task.cases("validation") if not c.name]
        ):
            few = {name: models[name] for name in (job.model, *REFERENCES)}
            details["validation"] = Summary(_scores(few, held)).metrics(job.model)
        own.refit()
    scores, hindsight = _scores(models, cases), _hindsight(job, task, models)
    further = scores["catalog"] != ""
    summary = Summary(scores[~further], hindsight)
    others = Summary(scores[further], hindsight) if further.any() else None
    _check_summary(summary, scores)
    for title, each in (("", summary), (" on the further catalogs", others)):
        if each:
            console.print(f"\n{task.period.capitalize()} errors{title}. {RATIOS}")
            print_table(each.ratio_table())
    metrics = {
        name: summary.metrics(name) | {"hindsight": int(name in hindsight)} for name in models
    }
    state = own.state()
    if fitted.history is not None and job.model not in hindsight:
        state["track_record"] = _track_record(job, task, summary)
    return Outcome(
        question="How many earthquakes follow a large one, and where?",
        scores=metrics,
        headline=[*HEADLINE, *["hindsight"] * bool(hindsight)],
        score_notes=score_notes(task, summary),
        comparisons=summary.comparisons(),
        validation_loss=fitted.validation_loss,
        cases={
            "period": task.period,
            **task.splits.dates(),
            "magnitudes": task.magnitudes,
            "min_mainshock": task.min_mainshock,
            "days": task.settings.scoring.days,
            "mainshocks": summary.mainshocks,
            "forecasts": summary.of(job.model)["row"].value_counts(sort=False).to_dict(),
        },
        state={"models": {job.model: state} if state else {}},
        schedule=Schedule.after(job.catalog, task.splits.test_start, "m"),
        predictions=scores.replace({"catalog": {"": job.config["catalog"]["name"]}}),
        sections=[
            *aftershock_sections(task, summary, others),
            *training_section({job.model: fitted.history}, "The fit before the validation period."),
        ],
        details={
            job.model: details,
            "further_catalogs": others and {n: others.metrics(n) for n in models},
        },
        period=task.period,
    )


def model(config: Config, state: dict[str, Any], options: ForecastOptions) -> AftershockModel:
    """The run's own weights, or else the built-in model that it or the options name."""
    name = options.model or config["model"]["name"]
    if (stored := state["models"].get(name)) is None:
        if name not in (choices := {*state["models"], "sequence_net", "shipped", *USGS_MODELS}):
            raise QuakecastError(
                f"This run cannot forecast with '{name}'. Choose from:"
                f" {', '.join(sorted(choices))}."
            )
        return built_in_model(replace(options, model=name))
    if "network" not in config["model"]:
        return restore(stored)
    encoder = factory(config["model"]["network"], SequenceEncoder, "model.network")
    how = "fine-tuned" if stored.get("fine_tuned") else "trained"
    return restore(stored, encoder, f"{name}, {how} on {config['catalog']['title']}")


def _cases_of(task: AftershockTask) -> list[Case]:
    cases = task.cases(task.period)
    if not any(case.name == "" for case in cases):
        first, last = task.years(task.period)
        raise QuakecastError(
            f"The {task.period} period, {first} to {last}, has no mainshock of M ≥"
            f" {task.min_mainshock:g} to score. Lower data.scoring.min_mainshock, or move the"
            " splits."
        )
    return cases


def _scores(models: Models, cases: Sequence[Case]) -> pd.DataFrame:
    parts = [score_model(name, each, cases) for name, each in models.items()]
    return pd.concat(parts, ignore_index=True)


def _hindsight(job: Job, task: AftershockTask, models: Models) -> list[str]:
    """The models that have learned from the scored years. None has seen a simulated catalog."""
    first = task.splits.span(task.period)[0]
    seen = [name for name, each in models.items() if each.learned_until_day > first]
    if job.config["catalog"]["simulated"]:
        return []
    for name in seen:
        warn(
            f"{name} has learned from earthquakes up to"
            f" {day_of(from_days(models[name].learned_until_day))}, so its scores before then may"
            " be hindsight. For a fair test, set data.test_start to that day or later."
        )
    return seen


def _check_summary(summary: Summary, scores: pd.DataFrame) -> None:
    if len(errors := scores.dropna(subset="error")):
        refusal = f"{errors['model'].iloc[0]} gave no forecast: {errors['error'].iloc[0]}"
        if not summary.mainshocks:
            raise QuakecastError(refusal)
        warn(f"{len(errors):,} forecasts were refused, and their cases are left out. {refusal}")
    if summary.mainshocks < FEWEST_MAINSHOCKS:
        warn(
            f"Too few mainshocks for a verdict: there are {summary.mainshocks}, and an interval"
            f" needs {FEWEST_MAINSHOCKS}. Lower data.scoring.min_mainshock, or score more years."
        )


def _track_record(job: Job, task: AftershockTask, summary: Summary) -> dict[str, Any] | None:
    """Only a whole test on enough mainshocks is a record."""
    if task.period != "test" or summary.mainshocks < FEWEST_MAINSHOCKS or job.fitter.debugging:
        return None
    scoring, own, metrics = task.settings.scoring, summary.of(job.model), summary.metrics(job.model)
    record = TrackRecord(
        job.config["catalog"]["title"],
        *task.years("test"),
        forecasts=len(own),
        days=scoring.days,
        mainshocks=summary.mainshocks,
        min_mainshock=round(float(own["magnitude"].min()), 1),
        max_depth_km=scoring.max_depth_km,
        magnitudes=task.magnitudes,
        in_range=round(float(metrics["in_range"]), 3),
        ratio=round(float(metrics["ratio"]), 3),
    )
    return asdict(record)


EXPERIMENT = Experiment(train, model=model, check=check_files)
