"""The tables and figures of an aftershocks run's report."""

import numpy as np
from matplotlib.figure import Figure

from quakecast.experiments.aftershocks.tables import Summary
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.reporting.figures import DIAGONAL, panels
from quakecast.reporting.report import Section

RATIOS = (
    "Each model's error over that of the better Reasenberg-Jones model: 1 is a tie, and less is a"
    " win. Brackets hold 95% intervals, from resampling mainshocks."
)


def score_notes(task: AftershockTask, summary: Summary) -> str:
    """What was scored, in a few sentences."""
    scoring, (first, last) = task.settings.scoring, task.years(task.period)
    return (
        f"These are {task.period} scores, of {len(summary.of(summary.models[0])):,} forecasts after"
        f" {summary.mainshocks:,} mainshocks from {first} to {last}. Each is of the next"
        f" {scoring.days:g} days in the mainshock's zone, and counts from M {task.magnitudes[0]:g}"
        f" and from M {task.magnitudes[1]:g}."
    )


def aftershock_sections(
    task: AftershockTask, summary: Summary, others: Summary | None
) -> list[Section]:
    """`others` are the scores on the further catalogs."""
    model, upper = summary.models[0], task.magnitudes[1]
    totals = "Sums over all rows. A larger earthquake is one at least as large as the mainshock."
    sections = [
        Section(
            "Errors by kind of file",
            RATIOS,
            summary.ratio_table(),
            names=["alone", "feed", "archive"],
        ),
        Section(
            "Counts within the 95% range",
            "A sound model has 95% or more.",
            summary.coverage_table(),
        ),
        Section(
            "Forecast and outcome",
            "On the left, each count against the forecast's median. On the right, where the counts"
            " fell within their forecasts: a sound model follows the diagonal, and one that"
            " expects too many runs above it.",
            figure=_calibration(summary, task.magnitudes[0]),
        ),
        Section("Totals", totals, summary.totals_table(upper)),
    ]
    if summary.of(model)["map_gain"].notna().any():
        gains = "The map's gain in nats over a round zone about the epicentre. 0 is a tie."
        sections.append(Section("Maps", gains, summary.map_table(model)))
    if others:
        names = ", ".join(others.scores["catalog"].unique())
        sections.append(Section("Further catalogs", f"{names}. {RATIOS}", others.ratio_table()))
        sections.append(
            Section("Totals of the further catalogs", totals, others.totals_table(upper))
        )
    return sections


def _calibration(summary: Summary, magnitude: float) -> Figure:
    figure, (counts, quantiles) = panels(2, height=4.0)
    own = summary.of(summary.models[0])
    for row, cases in own.groupby("row", sort=False):
        counts.plot(cases["median"], cases["count"], ".", alpha=0.6, label=row)
    ends = [0, max(own["median"].max(), own["count"].max(), 1)]
    counts.plot(ends, ends, **DIAGONAL)
    counts.set_xscale("symlog", linthresh=1, linscale=0.4)
    counts.set_yscale("symlog", linthresh=1, linscale=0.4)
    counts.set(xlabel=f"Median of {summary.models[0]}", ylabel=f"Observed M ≥ {magnitude:g}")
    for model in summary.models:
        values = np.sort(summary.of(model)["quantile"])
        quantiles.plot(values, np.linspace(0, 1, len(values)), label=model)
    quantiles.plot([0, 1], [0, 1], **DIAGONAL)
    quantiles.set(xlabel="Quantile of the forecast", ylabel="Share of counts at or below it")
    for axes in (counts, quantiles):
        axes.legend(frameon=False, fontsize=8)
    return figure
