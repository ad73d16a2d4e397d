"""How large is next month's largest earthquake? (Panakkat and Adeli, 2007)"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.times import day_of, from_days, to_days
from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.alarms import compare_probabilities
from quakecast.experiments.catalogs import check_completeness, check_fresh, usual_silence_days
from quakecast.experiments.job import Job, Outcome
from quakecast.experiments.monthly_studies import STUDIES, Study
from quakecast.experiments.monthly_task import MonthlySettings, MonthlyTask, network_of
from quakecast.experiments.settings import Config, check, parse
from quakecast.features.indicators import period_starts
from quakecast.features.monthly import monthly_inputs
from quakecast.forecasters.monthly import (
    NetworkLadder,
    fit_baselines,
    largest_alarm,
    predict_baseline,
)
from quakecast.reporting.monthly import SCORE_NOTES, monthly_sections
from quakecast.terminal import console
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import TrainedNetwork

HEADLINE = ("roc_auc", "brier", "pod", "far", "frequency_bias", "r_score", "hanssen_kuipers")
_BLOCK_MONTHS = 6
_PAPER = (
    "protocol=paper: the networks train to the end, with no validation, and their sizes were chosen"
    " on test months."
)


def train(job: Job) -> Outcome:
    study = check(job.config["study"], Literal[(*STUDIES, "table10")] | None, "study")
    task = MonthlyTask.derive(
        parse(MonthlySettings, job.config["data"], "data"), job.catalog, job.strict
    )
    table, thresholds, test = task.table, task.thresholds, task.rows("test")
    before = job.catalog.between(table.index[0], from_days(task.splits.test_start))
    check_completeness(before.magnitude, task.window_magnitude, "data.window_magnitude")
    cases = {
        "thresholds": thresholds,
        "window_events": task.window_events,
        "window_magnitude": task.window_magnitude,
        **task.splits.dates(),
    }
    console.print(" ".join(f"data.{key}={value}".replace(" ", "") for key, value in cases.items()))

    ladder = task.fit(job.config["model"], job.fitter, job.model)
    baselines = fit_baselines(
        table[~test],
        thresholds,
        [len(before.at_least(step)) / (~test).sum() for step in thresholds],
    )
    forecasts = _forecasts(job.model, ladder, baselines, table)
    levels = {name: task.levels(each) for name, each in forecasts.items()}
    scores = {name: task.scores(each) for name, each in forecasts.items()}
    tested = {name: each[test] for name, each in forecasts.items()}
    predictions = _long_table(table.index[test], tested, levels, thresholds).join(
        table["observed_magnitude"], on="time"
    )
    predictions["observed"] = (
        predictions["observed_magnitude"] >= predictions["magnitude"] - MAGNITUDE_TOLERANCE
    )
    listing = (
        table[test]
        .filter(like="observed_")
        .assign(
            predicted_magnitude=largest_alarm(tested[job.model] > levels[job.model], thresholds)
        )
    )

    studied = (
        None
        if study is None
        else listing.reset_index()
        if study == "table10"
        else STUDIES[study](Study(job, task))
    )
    errors = np.square(forecasts[job.model] - task.labels)[task.rows("validation"), 0]
    lowest = {name: each[:, 0] for name, each in tested.items()}
    return Outcome(
        question="How large is next month's largest earthquake?",
        scores={name: _flat(each) for name, each in scores.items()},
        headline=HEADLINE,
        score_notes=SCORE_NOTES.format(
            months=test.sum(),
            positives=task.labels[test, 0].sum(),
            lowest=thresholds[0],
            **task.splits.dates(),
        ),
        comparisons=compare_probabilities(
            lowest, task.labels[test, 0], _BLOCK_MONTHS, f" at M ≥ {thresholds[0]:g}"
        ),
        validation_loss=float(errors.mean()) if job.strict else None,
        cases={"thresholds": thresholds, **task.splits.dates(), "months": test.sum()},
        state={
            **{key: cases[key] for key in ("thresholds", "window_events", "window_magnitude")},
            "first_day": float(to_days(table.index.to_numpy()[0])),
            "networks": [network.state() for network in ladder.networks],
            "baselines": baselines,
            "levels": {name: each.tolist() for name, each in levels.items()},
            "step_months": 1,
            "silence_days": usual_silence_days(before),
        },
        predictions=predictions,
        sections=monthly_sections(
            table,
            listing,
            lowest,
            task.labels[test, 0],
            scores,
            thresholds[0],
            ladder.networks[0].history,
        ),
        cautions=[] if job.strict else [_PAPER],
        files={"indicators.csv": table},
        study=None if studied is None else (study, studied),
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray | None, fitter: Fitter
) -> pd.DataFrame:
    """Each forecast covers the month from its issue time."""
    if times is None:
        times = (catalog.time[-1:].astype("datetime64[M]") + 1).astype("datetime64[us]")
    check_fresh(catalog, float(to_days(times[-1])), state["silence_days"])
    networks = [
        TrainedNetwork.restore(network_of(config["model"]), each) for each in state["networks"]
    ]
    ladder = NetworkLadder(networks, config["data"]["indicators"])
    window = (state["window_events"], state["window_magnitude"])
    history = monthly_inputs(
        catalog, period_starts(state["first_day"], float(to_days(times[-1])), "M"), *window
    )
    latest = monthly_inputs(catalog, times, *window)
    if len(latest) < len(times):
        raise QuakecastError(
            f"The indicators need {window[0]} events of M ≥ {window[1]:g} before"
            f" {day_of(times[0])}, and the catalog has"
            f" {len(catalog.before(times[0]).at_least(window[1]))}. Give one that starts earlier."
        )
    if len(history) < min(12, (to_days(times[0]) - state["first_day"]) // 31):
        warn(
            "The catalog begins too late to warm up a recurrent network. Give one that starts"
            " earlier."
        )
    issues = []
    for time in latest.index:  # the months before each issue warm up the recurrent state
        months = pd.concat(
            [history[history.index < time - pd.Timedelta(days=15)], latest.loc[[time]]]
        )
        issues.append(_forecasts(config["model"]["name"], ladder, state["baselines"], months))
    forecasts = {name: np.stack([issue[name][-1] for issue in issues]) for name in issues[0]}
    return _long_table(latest.index, forecasts, state["levels"], state["thresholds"])


def _forecasts(
    model: str, ladder: NetworkLadder, baselines: dict[str, Any], table: pd.DataFrame
) -> dict[str, FloatArray]:
    return {
        model: ladder.predict(table),
        **{name: predict_baseline(each, table) for name, each in baselines.items()},
    }


def _long_table(
    times: pd.Index,
    forecasts: Mapping[str, FloatArray],
    levels: Mapping[str, Any],
    thresholds: Sequence[float],
) -> pd.DataFrame:
    parts = []
    for name, probability in forecasts.items():
        alarms = probability > np.asarray(levels[name])
        columns = {
            "time": times.repeat(len(thresholds)),
            "model": name,
            "magnitude": np.tile(thresholds, len(times)),
            "probability": probability.ravel(),
            "alarm": alarms.ravel(),
            "predicted_magnitude": largest_alarm(alarms, thresholds).repeat(len(thresholds)),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)


def _flat(scores: pd.DataFrame) -> dict[str, float]:
    """A plain name is the score at the lowest threshold."""
    every = {
        f"{name}_m{magnitude:.1f}": value
        for magnitude, row in scores.iterrows()
        for name, value in row.items()
    }
    return {**scores.iloc[0][list(HEADLINE)], **every}
