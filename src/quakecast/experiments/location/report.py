"""The sections of a location report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from quakecast.arrays import Float32Array
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.times import day_of, from_days
from quakecast.experiments.location.scores import ALARM_THRESHOLDS, REFERENCE, ForecastScores
from quakecast.experiments.location.task import LocationTask
from quakecast.reporting.figures import DIAGONAL, panels
from quakecast.reporting.maps import MapPanel, forecast_maps
from quakecast.reporting.report import Section, training_section
from quakecast.training.fitter import FitSummary

SCORE_NOTES = (
    "Every cell is scored on {count} forecast dates from {test_start}. A cell is positive on a date"
    " if such an earthquake follows in it, which happened {positives:,} times. Training began"
    " {train_start} and validation {validation_start}."
)


def location_sections(
    task: LocationTask,
    events: GridEvents,
    forecasts: Mapping[str, Float32Array],
    scored: Mapping[str, ForecastScores],
    summaries: Mapping[str, FitSummary],
) -> list[Section]:
    """The report's maps, curves and tables. The first forecast is the model's."""
    sections = [
        Section(
            "Forecast maps",
            "The forecast date with the most positive cells, and one with a median number. Circles"
            f" are the earthquakes of {task}.",
            figure=_maps(task, events, forecasts, scored),
        ),
        Section(
            "Ranking",
            "Each curve raises an alarm in ever more cells, from the most probable down. Precision"
            " is the share of alarms that are right, and recall, or hit rate, the share of positive"
            " cells with an alarm. The Molchan diagram weights the cells under alarm by smoothed,"
            " so a curve below its diagonal beats that map.",
            figure=_curves(scored),
        ),
        Section(
            "Calibration and gain over time",
            "A calibrated forecast lies on the diagonal. Bins without a positive are left out. "
            "The steps on the right show which sequences the gain comes from.",
            figure=_calibration(task, scored),
        ),
        Section(
            "Misses and false alarms",
            "An alarm is a cell with a probability at or above the threshold. A miss is a positive"
            " cell without one.",
            _alarms(scored),
        ),
    ]
    sections += training_curves(summaries)
    if "etas" in summaries:
        sections.append(Section("ETAS parameters", table=pd.DataFrame([summaries["etas"].details])))
    return sections


def training_curves(summaries: Mapping[str, FitSummary]) -> list[Section]:
    """The section on training, if any model has curves."""
    text = (
        "The loss that training lowers, in nats per positive cell, on the training (train) and"
        " validation (val) periods. The first is noisy, since each epoch draws new examples."
    )
    return training_section({name: each.history for name, each in summaries.items()}, text)


def _maps(
    task: LocationTask,
    events: GridEvents,
    forecasts: Mapping[str, Float32Array],
    scored: Mapping[str, ForecastScores],
) -> Figure:
    model, *others = forecasts
    shown = [model, *sorted(others, key=lambda name: -scored[name].scores["information_gain"])[:1]]
    issue_days, targets = task.issue_days("test"), events.at_least(task.target_magnitude)
    positives = [len(set(task.following(targets, day).cell)) for day in issue_days]
    order = np.argsort(positives, kind="stable")
    maps = [
        MapPanel(
            f"{name}, issued {day_of(from_days(issue_days[index]))}",
            forecasts[name][index],
            task.following(targets, issue_days[index]),
        )
        for index in (order[-1], order[len(order) // 2])
        for name in shown
    ]
    return forecast_maps(task.grid, maps, "Probability")


def _curves(scored: Mapping[str, ForecastScores]) -> Figure:
    figure, (precision, roc, molchan) = panels(3, height=3.4)
    for name, each in scored.items():
        ranking, recall = each.ranking, each.ranking.recall()
        precision.step(recall[1::2], ranking.precision()[1::2], label=name)
        roc.plot(np.append(0, ranking.false_alarm_rate()), np.append(0, recall))
        molchan.plot(np.append(0, ranking.alarm_share()), np.append(1, 1 - recall))
    precision.set(title="Precision and recall", xlabel="Recall", ylabel="Precision", yscale="log")
    roc.set(title="ROC", xlabel="False alarm rate", ylabel="Hit rate")
    molchan.set(title="Molchan", xlabel="Share of space-time under alarm", ylabel="Miss rate")
    roc.plot([0, 1], [0, 1], **DIAGONAL)
    molchan.plot([0, 1], [1, 0], **DIAGONAL)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure


def _calibration(task: LocationTask, scored: Mapping[str, ForecastScores]) -> Figure:
    figure, (reliability, gain) = panels(2)
    dates = from_days(task.issue_days("test"))
    for name, each in scored.items():
        bins = each.reliability.query("positives > 0 and expected > 0")
        forecast, observed = bins["expected"] / bins["cases"], bins["positives"] / bins["cases"]
        (line,) = reliability.loglog(forecast, observed, "o-", ms=4, label=name)
        if name != "frequency":  # its zeros cost so much that the others would look flat
            gain.plot(dates, each.gain_per_date.cumsum(), color=line.get_color())
    reliability.plot(limits := reliability.get_xlim(), limits, **DIAGONAL)
    reliability.set(title="Reliability", xlabel="Forecast probability", ylabel="Observed frequency")
    gain.set(title=f"Log-likelihood above {REFERENCE}", ylabel="Nats, cumulative")
    gain.tick_params(axis="x", labelrotation=30)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure


def _alarms(scored: Mapping[str, ForecastScores]) -> pd.DataFrame:
    thresholds = pd.Index([f"{threshold:g}" for threshold in ALARM_THRESHOLDS], name="threshold")
    columns = {
        f"{name} {kind}": [each.scores[f"{kind}_at_{threshold}"] for threshold in thresholds]
        for name, each in scored.items()
        for kind in ("misses", "false_alarms")
    }
    return pd.DataFrame(columns, thresholds)
