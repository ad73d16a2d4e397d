"""How long until the next large earthquake? (Alexandridis et al., 2014)"""

from typing import Any

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import DAYS_PER_YEAR, day_of, from_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.evaluation.regression import compare_errors, regression_scores
from quakecast.experiments.interevent.baselines import BASELINE, mean_interval
from quakecast.experiments.interevent.features import Intervals
from quakecast.experiments.interevent.models import IntervalModel, issued
from quakecast.experiments.interevent.report import SCORE_NOTES, interevent_sections
from quakecast.experiments.interevent.studies import STUDIES
from quakecast.experiments.interevent.task import IntereventSettings, IntereventTask
from quakecast.runs.catalogs import check_completeness
from quakecast.runs.experiment import Experiment, Job, Outcome
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config, as_overrides, factory
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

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
    """Search for bands, fit the model, and score it and the mean interval on held-out cases."""
    study = job.study(STUDIES)
    task = IntereventTask.derive(parse(IntereventSettings, job.config["data"], "data"), job.catalog)
    main, edges, years = task.intervals.main, task.intervals.edges, task.years
    check_completeness(task.catalog.magnitude, edges[0], "data.min_magnitude")
    console.print(f"{len(main)} main events among {len(task.catalog):,}")
    console.print(as_overrides(main_magnitude=task.main_magnitude, min_magnitude=edges[0]))

    spec = job.config["model"]
    question = f"How long from one earthquake above M {task.main_magnitude:g} to the next?"
    cases = {
        "main_magnitude": task.main_magnitude,
        "events": len(task.catalog),
        "cases": len(years),
    }
    schedule = Schedule.after(job.catalog, float(main.days[-1]), "D", step=365)
    if job.trial:
        early, loss = _validated(job, task, job.fitter)
        known = years[: task.early]
        others = (known.sum() - known) / (len(known) - 1)
        state = _state(task, early, known, {job.model: early.held_out, BASELINE: others})
        return Outcome.of_trial(question, loss, cases=cases, state=state, schedule=schedule)

    model = task.fit(spec, job.fitter, job.model)
    bands, selected = task.bands(model), regression_scores(model.held_out, years)
    console.print(f"Best bands: {bands}; past intervals: {model.periods}; {model.size}")
    details = {"bands": bands, "periods": model.periods, "network": model.size}
    details["selected_r2"] = selected["r2"]
    held_out = task.nested(spec, job.fitter, job.model) if job.strict else model.held_out
    forecasts = {job.model: held_out, BASELINE: mean_interval(task)}
    scores = {name: regression_scores(each, years) for name, each in forecasts.items()}
    comparisons = compare_errors(forecasts, years)
    starts = main.time[task.settings.period_range[0] : -1]
    predictions = pd.DataFrame({"time": starts, "observed_years": years, **forecasts})

    shuffling = job.strict and task.settings.shuffles
    control = task.shuffled_control(job.fitter.seed) if shuffling else None
    if job.strict:
        forward = _forward(job, task)
        later = len(years) - len(forward[job.model])
        comparisons = compare_errors(forward, years[later:], "forward RMSE") + comparisons
        for name, each in forward.items():
            scores[name]["forward_rmse"] = regression_scores(each, years[later:])["rmse"]
            predictions.loc[later:, f"{name}_forward"] = each
    if control:
        scores[job.model]["shuffled_p_value"] = control.p_value
        details["shuffled_r2_median"] = float(np.median(control.shuffled_r2))

    _, loss = _validated(job, task, job.fitter.quiet())
    rates = model.inputs(task.lagged)
    sections = interevent_sections(
        main, predictions, name=job.model, rates=rates, model=model, bands=bands, control=control
    )
    return Outcome(
        question=question,
        scores=scores,
        headline=list(scores[job.model]),
        score_notes=SCORE_NOTES[job.strict].format(cases=len(years), **details),
        comparisons=comparisons,
        validation_loss=loss,
        cases=cases,
        state=_state(task, model, years, forecasts),
        schedule=schedule,
        predictions=predictions,
        sections=sections,
        cautions=[_DECLUSTERING] * bool(task.settings.decluster) + [_PAPER] * (not job.strict),
        details=details,
        study=(study, STUDIES[study](job, task)) if study else None,
    )


def forecast(
    config: Config, state: dict[str, Any], catalog: Catalog, times: TimeArray
) -> pd.DataFrame:
    """Forecast when the next main event comes, as seen from each of `times`.

    The range holds 80% of the held-out errors, and starts no earlier than the last main event.
    """
    settings = parse(IntereventSettings, config["data"], "data")
    model, edges = factory(config["model"], IntervalModel)(), np.array(state["edges"])
    model.restore(state["model"])
    model.edges = state["model"]["edges"]
    fewest, most = settings.period_range
    model.periods = state["model"].get("periods", most)  # release 0.1 did not search them
    threshold, rows = state["main_magnitude"], []
    for time in times:
        intervals = Intervals.of(settings.mainshocks(catalog.before(time)), threshold, edges)
        if len(intervals.years) < fewest:
            raise QuakecastError(
                f"The forecast needs {fewest + 1} main events above M {threshold:g}"
                f" before {day_of(time)}, and the catalog has {len(intervals.main)}. Give one that"
                " starts earlier."
            )
        predicted = float(model(intervals.lagged(fewest, most)[-1:])[0])
        for name, years in ((config["model"]["name"], predicted), (BASELINE, state["mean_years"])):
            dates = _dates(intervals.main, years, state["errors"][name])
            overdue = dates["expected_time"] < time
            rows.append({"time": time, "model": name, **dates, "overdue": overdue})
    return pd.DataFrame(rows)


def _validated(job: Job, task: IntereventTask, fitter: Fitter) -> tuple[IntervalModel, float]:
    """The model of the early cases, and its leave-one-out RMSE on them, in years."""
    model = task.fit(job.config["model"], fitter, "early", np.arange(task.early))
    return model, regression_scores(model.held_out, task.years[: task.early])["rmse"]


def _state(
    task: IntereventTask, model: IntervalModel, years: FloatArray, held_out: dict[str, FloatArray]
) -> dict[str, Any]:
    return {
        "model": {**model.state(), "edges": model.edges, "periods": model.periods},
        "main_magnitude": task.main_magnitude,
        "edges": task.intervals.edges.tolist(),
        "mean_years": float(years.mean()),
        "errors": {name: (each - years).tolist() for name, each in held_out.items()},
    }


def _forward(job: Job, task: IntereventTask) -> dict[str, FloatArray]:
    """The later cases, each from the earlier ones alone."""
    predicted = task.nested(job.config["model"], job.fitter, job.model, forward=True)
    later = np.isfinite(predicted)
    return {job.model: predicted[later], BASELINE: mean_interval(task, forward=True)[later]}


def _dates(main: Catalog, years: float, errors: list[float]) -> dict[str, Any]:
    margin = np.quantile(np.abs(errors), COVERAGE, method="higher")
    spans = issued([years, years - margin, years + margin])
    expected, earliest, latest = from_days(np.round(main.days[-1] + DAYS_PER_YEAR * spans))
    return {
        "last_main_event": main.time[-1].astype("datetime64[s]"),
        "expected_years": spans[0],
        "expected_time": expected,
        "earliest": earliest,
        "latest": latest,
    }


EXPERIMENT = Experiment(train, forecast)
