"""Will an area's largest earthquake next year reach its median? (Last et al., 2016)"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import DAYS_PER_YEAR, day_of, from_days, to_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.alarms import auc_with_interval, compare_probabilities, roc_points
from quakecast.evaluation.leaks import check_rows_causal
from quakecast.experiments.yearly.areas import Areas
from quakecast.experiments.yearly.baselines import baseline_forecasts
from quakecast.experiments.yearly.features import FEATURES, yearly_table
from quakecast.experiments.yearly.models import ModelSelection
from quakecast.experiments.yearly.report import SCORE_NOTES, yearly_sections
from quakecast.experiments.yearly.studies import STUDIES, Study
from quakecast.experiments.yearly.task import YearlySettings, YearlyTask
from quakecast.runs.catalogs import check_completeness
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config, as_overrides
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

HEADLINE = ("roc_auc", "roc_auc_low", "roc_auc_high", "brier", "youden")
_PAPER = (
    "protocol=paper: the areas, their medians and the model's choices have seen the test years, and"
    " foreshock removal looks ahead."
)


def train(job: Job) -> Outcome:
    """Choose and fit the classifier, and score it and the baselines on the test years."""
    study = job.study(STUDIES)
    settings = parse(YearlySettings, job.config["data"], "data")
    task = YearlyTask.derive(settings, job.catalog, job.strict)
    known, test, dates = task.known, task.test, task.splits.dates()
    magnitudes = task.splits.known(job.catalog).magnitude
    check_completeness(magnitudes, task.min_magnitude, "data.min_magnitude")
    console.print(f"Areas: {', '.join(task.medians)}")
    console.print(as_overrides(min_magnitude=task.min_magnitude, **dates))

    selection = ModelSelection.of(job.config).chosen(task.records, job.fitter)
    model, labels = selection.fit(known, job.fitter), test["label"].to_numpy()
    forecasts = {job.model: model(test), **baseline_forecasts(known, test)}
    if job.strict:
        years, inputs = test["time"].to_numpy(), test[model.features]
        check_rows_causal(
            job.model, model.classifier.predict, inputs, times=years, test_start=years[0]
        )
    scores = {name: auc_with_interval(each, labels) for name, each in forecasts.items()}
    for name, each in forecasts.items():
        scores[name]["youden"] = float(np.diff(roc_points(each, labels), axis=0).max())
    studies = Study(job, task)
    counts = {"training_records": len(known), "test_records": len(test)}
    return Outcome(
        question="Will an area's largest earthquake next year reach the median of its maxima?",
        scores=scores,
        headline=HEADLINE,
        score_notes=SCORE_NOTES.format(positives=labels.sum(), **counts, **dates),
        comparisons=compare_probabilities(forecasts, labels),
        validation_loss=selection.scores(task.records, "validation", job.fitter)["brier"],
        cases={**dates, "medians": task.medians, **counts},
        # scikit-learn's models cannot be stored without pickling, so the checkpoint holds the few
        # hundred training records, and a forecast fits them again.
        state={
            "records": known[[*FEATURES, "label", "last_year", "mainshocks"]].to_dict("list"),
            "choice": selection.choice,
            "areas": asdict(task.areas),
            "medians": task.medians,
            "min_magnitude": task.min_magnitude,
            "first_day": task.splits.train_start,
        },
        schedule=Schedule.after(job.catalog, task.splits.test_start, "Y"),
        predictions=_rows(test, forecasts, ["observed_magnitude", "label"]),
        sections=yearly_sections(
            task.catalog, task.records, forecasts, studies.table2(), model.classifier.rules()
        ),
        cautions=[] if job.strict else [_PAPER],
        details={"features": model.features, "choice": selection.choice},
        files={"indicators.csv": task.records},
        study=(study, STUDIES[study](studies)) if study else None,
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray
) -> pd.DataFrame:
    """Forecast each area for the year that follows each of `times`."""
    window = config["data"]["window_events"]
    smallest, medians = state["min_magnitude"], state["medians"]
    start = max(state["first_day"], float(to_days(catalog.time[0].astype("datetime64[Y]"))))
    if start > max(state["first_day"], to_days(times[0]) - 10 * DAYS_PER_YEAR):
        warn(
            f"The catalog begins too late, on {day_of(catalog.time[0])}: the moving averages need"
            " ten years."
        )
    events = Areas(**state["areas"]).assign(catalog.at_least(smallest))
    table = yearly_table(
        events, times, medians, window_events=window, completeness=smallest, start=from_days(start)
    )
    if table.empty:
        raise QuakecastError(
            f"No area has {window} mainshocks before {day_of(times[-1])}. Give a catalog that"
            " starts earlier."
        )
    if missing := sorted(set(medians) - set(table["area"])):
        warn(f"No forecast for {', '.join(missing)}: fewer than {window} mainshocks.")
    known = pd.DataFrame(state["records"])
    selection = replace(ModelSelection.of(config), choice=state["choice"])
    model = selection.fit(known, Fitter(seed=config["seed"]))
    forecasts = {selection.spec["name"]: model(table), **baseline_forecasts(known, table)}
    return _rows(table, forecasts, outcomes=[])


def _rows(
    records: pd.DataFrame, forecasts: dict[str, FloatArray], outcomes: list[str]
) -> pd.DataFrame:
    cases = records[["time", "area", "median"]]
    rows = pd.concat(cases.assign(model=name, probability=each) for name, each in forecasts.items())
    return rows.join(records[outcomes]).sort_values("time", kind="stable", ignore_index=True)


EXPERIMENT = Experiment(train, forecast)
