"""How large is next month's largest earthquake? (Panakkat and Adeli, 2007)"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.indicators import period_starts
from quakecast.catalog.times import day_of, from_days, to_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.alarms import compare_probabilities
from quakecast.evaluation.leaks import check_rows_causal
from quakecast.experiments.monthly.baselines import fit_baselines
from quakecast.experiments.monthly.features import monthly_inputs
from quakecast.experiments.monthly.models import MonthlyModels
from quakecast.experiments.monthly.pairing import BLOCK_MONTHS
from quakecast.experiments.monthly.report import SCORE_NOTES, monthly_sections
from quakecast.experiments.monthly.studies import STUDIES, Study
from quakecast.experiments.monthly.task import MonthlySettings, MonthlyTask
from quakecast.runs.catalogs import check_completeness
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config, as_overrides, factory
from quakecast.terminal import console
from quakecast.training.indicators import Classifier

HEADLINE = (
    "roc_auc",
    "brier",
    "pod",
    "far",
    "frequency_bias",
    "r_score",
    "r_chance",
    "hanssen_kuipers",
)
_PAPER = (
    "protocol=paper: the networks train to the end, with no validation, and their sizes were chosen"
    " on test months."
)


def train(job: Job) -> Outcome:
    """Fit a network per threshold and the baselines, and score them on the test months."""
    study = job.study(STUDIES)
    settings = parse(MonthlySettings, job.config["data"], "data")
    task = MonthlyTask.derive(settings, job.catalog, job.strict)
    if job.trial:  # the validation loss is that of the lowest threshold
        task = replace(task, thresholds=task.thresholds[:1])
    table, test, dates = task.table, task.rows("test"), task.splits.dates()
    window = {"window_events": task.window_events, "window_magnitude": task.window_magnitude}
    console.print(as_overrides(thresholds=task.thresholds, **window, **dates))

    models = _fit(job, task)
    forecasts = models.predict(table)
    if job.strict:
        networks, months = models.networks, table.index.to_numpy()
        check_rows_causal(
            job.model,
            networks.predict,
            table[networks.columns],
            times=months,
            test_start=months[test][0],
        )
    scores = {name: task.scores(each) for name, each in forecasts.items()}
    tested = {name: each[test] for name, each in forecasts.items()}
    predictions = models.rows(table.index[test], tested)
    predictions = predictions.join(table["observed_magnitude"], on="time")
    least = predictions["magnitude"] - MAGNITUDE_TOLERANCE
    predictions["observed"] = predictions["observed_magnitude"] >= least

    lowest, labels = task.thresholds[0], task.labels[test, 0]
    at_lowest = {name: each[:, 0] for name, each in tested.items()}
    errors = np.square(forecasts[job.model] - task.labels)[task.rows("validation"), 0]
    studies = Study(job, task, models)
    sections = monthly_sections(
        table,
        listing=studies.table10().set_index("time"),
        forecasts=at_lowest,
        labels=labels,
        scores=scores,
        lowest=lowest,
        history=models.networks.classifiers[0].history,
    )
    return Outcome(
        question="How large is next month's largest earthquake?",
        scores={name: _flat(each) for name, each in scores.items()},
        headline=HEADLINE,
        score_notes=SCORE_NOTES.format(
            months=test.sum(), positives=labels.sum(), lowest=lowest, **dates
        ),
        comparisons=compare_probabilities(at_lowest, labels, BLOCK_MONTHS, f" at M ≥ {lowest:g}"),
        validation_loss=float(errors.mean()) if job.strict else None,
        cases={"thresholds": task.thresholds, **dates, "months": test.sum()},
        state={**models.state(), **window, "first_day": float(to_days(table.index.to_numpy()[0]))},
        schedule=Schedule.after(job.catalog, task.splits.test_start, "M"),
        predictions=predictions,
        sections=sections,
        cautions=[] if job.strict else [_PAPER],
        details=_training(task, models, forecasts[job.model][:, 0]) if job.strict else {},
        files={"indicators.csv": table},
        study=(study, STUDIES[study](studies)) if study else None,
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray
) -> pd.DataFrame:
    """Forecast the month that follows each of `times`, at every threshold."""
    models = MonthlyModels.restore(factory(config["model"], Classifier), state)
    events, magnitude = state["window_events"], state["window_magnitude"]
    if (known := len(catalog.before(times[0]).at_least(magnitude))) < events:
        raise QuakecastError(
            f"The indicators need {events} events of M ≥ {magnitude:g} before {day_of(times[0])},"
            f" and the catalog has {known}. Give one that starts earlier."
        )
    months = period_starts(state["first_day"], float(to_days(times[-1])), "M")
    history = monthly_inputs(catalog, months, events, magnitude)
    if len(history) < min(12, len(months)):
        warn("The catalog begins too late to warm up a recurrent network.")
    latest, results = monthly_inputs(catalog, times, events, magnitude), []
    for time in latest.index:
        earlier = history[history.index < time - pd.Timedelta(days=15)]
        results.append(models.predict(pd.concat([earlier, latest.loc[[time]]])))
    forecasts = {name: np.stack([each[name][-1] for each in results]) for name in results[0]}
    return models.rows(latest.index, forecasts)


def _fit(job: Job, task: MonthlyTask) -> MonthlyModels:
    known = task.table[~task.rows("test")]
    events = job.catalog.between(known.index[0], from_days(task.splits.test_start))
    check_completeness(events.magnitude, task.window_magnitude, "data.window_magnitude")
    rates = [len(events.at_least(magnitude)) / len(known) for magnitude in task.thresholds]
    networks = task.fit(job.config["model"], job.fitter, job.model)
    baselines = fit_baselines(known, task.thresholds, rates)
    models = MonthlyModels(job.model, networks, baselines, task.thresholds)
    for name, probability in models.predict(task.table).items():
        models.levels[name] = task.levels(probability).tolist()
    return models


def _training(task: MonthlyTask, models: MonthlyModels, forecast: FloatArray) -> dict[str, Any]:
    """How much the lowest threshold's network learned: its squared errors over a constant's."""
    labels, history = task.labels[:, 0], models.networks.classifiers[0].history
    constant = np.square(labels[task.rows("train")].mean() - labels)
    errors, details = np.square(forecast - labels), {}
    for split in ("train", "validation"):
        rows = task.rows(split)
        details[f"{split}_error_ratio"] = errors[rows].mean() / constant[rows].mean()
    if history is not None and {"train/loss", "val/loss"} <= set(history):
        last = history["train/loss"].iloc[-1] / constant[task.rows("train")].mean()
        details |= {"kept_epoch": history["val/loss"].idxmin(), "last_train_error_ratio": last}
    return details


def _flat(scores: pd.DataFrame) -> dict[str, float]:
    """Name each score by its threshold, for metrics.json. A plain name is at the lowest."""
    every = {f"{name}_m{level:.1f}": value for (level, name), value in scores.stack().items()}
    return {**scores.iloc[0][list(HEADLINE)], **every}


EXPERIMENT = Experiment(train, forecast)
