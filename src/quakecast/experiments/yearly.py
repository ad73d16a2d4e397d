"""Will an area's largest earthquake next year reach its median? (Last et al., 2016)"""

from dataclasses import asdict
from typing import Any, Literal

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import day_of, from_days, to_days
from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.alarms import compare_probabilities, roc_points
from quakecast.experiments.catalogs import check_completeness, check_fresh, usual_silence_days
from quakecast.experiments.job import Job, Outcome
from quakecast.experiments.settings import Config, check, parse
from quakecast.experiments.yearly_studies import STUDIES, Study, auc_with_interval
from quakecast.experiments.yearly_task import (
    FEATURE_SETS,
    YearlySettings,
    YearlyTask,
    fit_classifier,
)
from quakecast.features.areas import Areas
from quakecast.features.yearly import FEATURES, yearly_table
from quakecast.forecasters.yearly import baseline_forecasts
from quakecast.reporting.yearly import SCORE_NOTES, yearly_sections
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

HEADLINE = ("roc_auc", "roc_auc_low", "roc_auc_high", "brier", "youden")
_PAPER = (
    "protocol=paper: the areas, their medians and the model's choices have seen the test years, and"
    " foreshock removal looks ahead."
)


def train(job: Job) -> Outcome:
    study = check(job.config["study"], Literal[tuple(STUDIES)] | None, "study")
    settings = parse(YearlySettings, job.config["data"], "data")
    task = YearlyTask.derive(settings, job.catalog, job.strict)
    before = task.splits.known(job.catalog)
    check_completeness(before.magnitude, task.min_magnitude, "data.min_magnitude")
    known, test, dates = task.known, task.test, task.splits.dates()
    console.print(f"Areas: {', '.join(task.medians)}")
    console.print(
        " ".join(
            f"data.{key}={value}"
            for key, value in {"min_magnitude": task.min_magnitude, **dates}.items()
        )
    )

    classifier, choice, loss = task.fit(
        job.config["model"], FEATURE_SETS[settings.features], job.fitter, job.model
    )
    forecasts = {job.model: classifier(test), **baseline_forecasts(known, test)}
    labels = test["label"].to_numpy()
    scores = {
        name: {
            **auc_with_interval(each, labels),
            "youden": float(np.diff(roc_points(each, labels), axis=0).max()),
        }
        for name, each in forecasts.items()
    }
    studies = Study(job, task)
    return Outcome(
        question=(
            "Will an area's largest earthquake next year reach the median of its yearly maxima?"
        ),
        scores=scores,
        headline=HEADLINE,
        score_notes=SCORE_NOTES.format(
            records=len(test), positives=labels.sum(), training=len(known), **dates
        ),
        comparisons=compare_probabilities(forecasts, labels),
        validation_loss=loss,
        cases={
            **dates,
            "medians": task.medians,
            "training_records": len(known),
            "test_records": len(test),
        },
        # scikit-learn's models cannot be stored without pickling, so the checkpoint holds the few
        # hundred training records, and a forecast fits them again.
        state={
            "records": known[[*FEATURES, "label", "last_year", "mainshocks"]].to_dict("list"),
            "choice": choice,
            "areas": asdict(task.areas),
            "medians": task.medians,
            "min_magnitude": task.min_magnitude,
            "first_day": task.splits.train_start,
            "step_months": 12,
            "silence_days": usual_silence_days(before),
        },
        predictions=_long_table(test, forecasts, ["observed_magnitude", "label"]),
        sections=yearly_sections(
            task.catalog, task.records, forecasts, studies.table2(), classifier.rules()
        ),
        cautions=[] if job.strict else [_PAPER],
        details={"features": classifier.features, "choice": choice},
        files={"indicators.csv": task.records},
        study=None if study is None else (study, STUDIES[study](studies)),
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray | None, fitter: Fitter
) -> pd.DataFrame:
    """Each forecast covers the year from its issue time."""
    if times is None:
        times = (catalog.time[-1:].astype("datetime64[Y]") + 1).astype("datetime64[us]")
    check_fresh(catalog, float(to_days(times[-1])), state["silence_days"])
    data = config["data"]
    start = max(state["first_day"], float(to_days(catalog.time[0].astype("datetime64[Y]"))))
    if start > max(state["first_day"], to_days(times[0]) - 3650):
        warn(
            f"The catalog begins too late, on {day_of(catalog.time[0])}: the moving averages need"
            " ten years."
        )
    events = Areas(**state["areas"]).assign(catalog.at_least(state["min_magnitude"]))
    table = yearly_table(
        events,
        times,
        state["medians"],
        data["window_events"],
        state["min_magnitude"],
        from_days(start),
    )
    if table.empty:
        raise QuakecastError(
            f"No area has {data['window_events']} mainshocks before {day_of(times[-1])}. Give a"
            " catalog that starts earlier."
        )
    if missing := sorted(set(state["medians"]) - set(table["area"])):
        warn(
            f"No forecast for {', '.join(missing)}: fewer than {data['window_events']} mainshocks."
        )
    known, name = pd.DataFrame(state["records"]), config["model"]["name"]
    classifier = fit_classifier(
        config["model"],
        state["choice"],
        known,
        FEATURE_SETS[data["features"]],
        data["least_weight"],
        config["protocol"] == "strict",
        Fitter(seed=config["seed"]),
        name,
    )
    return _long_table(table, {name: classifier(table), **baseline_forecasts(known, table)}, [])


def _long_table(
    records: pd.DataFrame, forecasts: dict[str, FloatArray], outcomes: list[str]
) -> pd.DataFrame:
    parts = [
        records[["time", "area", "median"]]
        .assign(model=name, probability=each)
        .join(records[outcomes])
        for name, each in forecasts.items()
    ]
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)
