"""How long until the next large earthquake? (Alexandridis et al., 2014)"""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import DAYS_PER_YEAR, day_of, from_days, to_days
from quakecast.errors import QuakecastError
from quakecast.evaluation.regression import compare_errors, regression_scores
from quakecast.experiments.catalogs import check_completeness, check_fresh, usual_silence_days
from quakecast.experiments.interevent_task import IntereventSettings, IntereventTask
from quakecast.experiments.job import Job, Outcome
from quakecast.experiments.settings import Config, check, parse
from quakecast.features.rates import Intervals, band_rates
from quakecast.forecasters.interevent import IntervalModel
from quakecast.reporting.interevent import SCORE_NOTES, interevent_sections
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

BASELINE = "mean_interval"
COVERAGE = 0.8
_DECLUSTERING = (
    "Declustering looks ahead: whether an event is a main event depends on those of the following"
    " days."
)
_PAPER = (
    "protocol=paper: the score is the best of a large search, and was itself the search's goal."
    " Selection inflates it."
)


def train(job: Job) -> Outcome:
    study = check(job.config["study"], Literal["table1"] | None, "study")
    task = IntereventTask.derive(parse(IntereventSettings, job.config["data"], "data"), job.catalog)
    intervals = task.intervals
    years = task.years
    spec = job.config["model"]
    periods = task.settings.periods
    check_completeness(task.catalog.magnitude, intervals.edges[0], "data.min_magnitude")
    console.print(
        f"{len(intervals.main)} main events among {len(task.catalog):,}:"
        f" data.main_magnitude={task.main_magnitude:g} data.min_magnitude={intervals.edges[0]:g}"
    )

    model = task.fit(spec, job.fitter, job.model)
    console.print(f"Best bands: {task.bands(model)}; {model.size}")
    forecasts = {
        job.model: task.nested(spec, job.fitter, job.model) if job.strict else model.held_out,
        BASELINE: task.mean_of_others(),
    }
    scores = {name: regression_scores(each, years) for name, each in forecasts.items()}
    comparisons = compare_errors(forecasts, years)
    details: dict[str, Any] = {
        "bands": task.bands(model),
        "network": model.size,
        "selected_r2": regression_scores(model.held_out, years)["r2"],
    }
    predictions = pd.DataFrame(
        {"time": intervals.main.time[periods:-1], "observed_years": years, **forecasts}
    )
    control = None
    if job.strict:
        forward = {
            job.model: task.nested(spec, job.fitter, job.model, forward=True),
            BASELINE: task.mean_of_others(forward=True),
        }
        later = np.isfinite(forward[job.model])
        for name, each in forward.items():
            scores[name]["forward_rmse"] = regression_scores(each[later], years[later])["rmse"]
            predictions[f"{name}_forward"] = np.where(later, each, np.nan)
        comparisons += compare_errors(
            {name: each[later] for name, each in forward.items()}, years[later], "forward RMSE"
        )
        if task.settings.shuffles:
            control = best, shuffled = task.shuffled_r2(job.fitter.seed)
            scores[job.model]["shuffled_p_value"] = (1 + (shuffled >= best).sum()) / (
                1 + len(shuffled)
            )
            details["shuffled_r2_median"] = float(np.median(shuffled))
    return Outcome(
        question=f"How long from one earthquake above M {task.main_magnitude:g} to the next?",
        scores=scores,
        headline=list(scores[job.model]),
        score_notes=SCORE_NOTES[job.strict].format(cases=len(years), **details),
        comparisons=comparisons,
        validation_loss=regression_scores(model.held_out, years)["rmse"],
        cases={
            "main_magnitude": task.main_magnitude,
            "events": len(task.catalog),
            "main_events": len(intervals.main),
            "cases": len(years),
        },
        state={
            "model": model.state(),
            "main_magnitude": task.main_magnitude,
            "edges": intervals.edges.tolist(),
            "mean_years": float(years.mean()),
            "errors": {name: (each - years).tolist() for name, each in forecasts.items()},
            "step_months": 12,
            "silence_days": usual_silence_days(job.catalog),
        },
        predictions=predictions,
        sections=interevent_sections(
            intervals.main,
            predictions,
            job.model,
            band_rates(task.lagged, model.edges),
            model,
            task.bands(model),
            control,
        ),
        cautions=[_DECLUSTERING] * bool(task.settings.decluster) + [_PAPER] * (not job.strict),
        details=details,
        study=(study, _table1(job, task)) if study else None,
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray | None, fitter: Fitter
) -> pd.DataFrame:
    """The interval holds 80% of the held-out errors, and starts no earlier than the last event."""
    times = from_days(np.floor(catalog.days[-1:]) + 1) if times is None else times
    check_fresh(catalog, float(to_days(times[-1])), state["silence_days"])
    settings = parse(IntereventSettings, config["data"], "data")
    model = IntervalModel.restore(state["model"])
    rows = []
    for time in times:
        intervals = Intervals.of(
            settings.mainshocks(catalog.before(time)),
            state["main_magnitude"],
            np.array(state["edges"]),
        )
        if len(intervals.years) < settings.periods:
            raise QuakecastError(
                f"The forecast needs {settings.periods + 1} main events above M"
                f" {state['main_magnitude']:g} before {day_of(time)}, and the catalog has"
                f" {len(intervals.main)}. Give one that starts earlier."
            )
        expected = {
            config["model"]["name"]: float(model(intervals.lagged(settings.periods)[-1:])[0]),
            BASELINE: state["mean_years"],
        }
        for name, years in expected.items():
            margin = np.quantile(np.abs(state["errors"][name]), COVERAGE, method="higher")
            spans = np.clip([years, years - margin, years + margin], 0, 5000)
            dates = from_days(np.round(intervals.main.days[-1] + DAYS_PER_YEAR * spans))
            rows.append(
                [
                    time,
                    name,
                    intervals.main.time[-1].astype("datetime64[s]"),
                    spans[0],
                    *dates,
                    dates[0] < time,
                ]
            )
    return pd.DataFrame(
        rows,
        columns=[
            "time",
            "model",
            "last_main_event",
            "expected_years",
            "expected_time",
            "earliest",
            "latest",
            "overdue",
        ],
    )


def _table1(job: Job, task: IntereventTask) -> pd.DataFrame:
    """The raw catalog, the declustered one, and that with main events 0.2 larger."""
    settings = replace(
        task.settings, main_magnitude=task.main_magnitude, min_magnitude=task.intervals.edges[0]
    )
    rows = []
    cases = {
        "raw": IntereventTask.derive(replace(settings, decluster=None), job.catalog),
        "declustered": task,
        "declustered, larger": IntereventTask.derive(
            replace(settings, main_magnitude=round(task.main_magnitude + 0.2, 6)), job.catalog
        ),
    }
    for number, (label, case) in enumerate(cases.items()):
        for name, spec in job.rivals.items():
            console.print(f"Study: {name}, {label}")
            model = case.fit(spec, job.fitter.quiet(), f"study_{number}_{name}")
            predicted = (
                case.nested(spec, job.fitter, f"study_{number}_{name}")
                if job.strict
                else model.held_out
            )
            scores, baseline = (
                regression_scores(each, case.years) for each in (predicted, case.mean_of_others())
            )
            rows.append(
                [
                    label.split(",")[0],
                    case.main_magnitude,
                    len(case.intervals.main),
                    name,
                    scores["r2"],
                    scores["rmse"],
                    baseline["rmse"],
                    case.bands(model),
                    model.size,
                ]
            )
    return pd.DataFrame(
        rows,
        columns=[
            "catalog",
            "above",
            "main_events",
            "model",
            "r2",
            "rmse",
            "mean_interval_rmse",
            "bands",
            "network",
        ],
    )
