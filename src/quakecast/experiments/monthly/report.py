"""The sections of a monthly report."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.indicators import INDICATORS
from quakecast.reporting.figures import COLOURS, panels
from quakecast.reporting.report import Section, training_section
from quakecast.reporting.roc import ROC_NOTE, roc_curves

SCORE_NOTES = (
    "The test has {months} months from {test_start}. Of these, {positives} are positive, which"
    " means that they reached M {lowest:g}. A model raises an alarm if its probability exceeds a"
    " set level. A dash is a score that is undefined."
)


def monthly_sections(
    table: pd.DataFrame,
    *,
    listing: pd.DataFrame,
    forecasts: Mapping[str, FloatArray],
    labels: BoolArray,
    scores: Mapping[str, pd.DataFrame],
    lowest: float,
    history: pd.DataFrame | None,
) -> list[Section]:
    """The report's figures and tables.

    `forecasts` are the test months' probabilities at the `lowest` threshold, the model first.
    """
    shown = ["roc_auc", "brier", "pod", "far", "r_score", "r_chance", "hanssen_kuipers"]
    every = pd.concat(scores, names=["model"])[[*shown, "band_pod", "band_far", "band_r_score"]]
    return [
        Section(
            "Forecasts and what followed",
            "The predicted magnitude goes up the thresholds for as long as each has an alarm. Below"
            " is each model's probability of reaching the lowest.",
            figure=_timeline(listing, forecasts, lowest),
        ),
        Section(f"ROC at M ≥ {lowest:g}", ROC_NOTE, figure=roc_curves(forecasts, labels)),
        Section("Every threshold", table=every),
        Section(
            "Indicators",
            "The models' inputs, each computed from the latest events before a month. The test"
            " months are shaded.",
            figure=_indicators(table, listing),
            names=INDICATORS,
        ),
        *training_section({f"M ≥ {lowest:g}": history}, "The loss is the mean squared error."),
    ]


def _timeline(listing: pd.DataFrame, forecasts: Mapping[str, FloatArray], lowest: float) -> Figure:
    figure, (magnitudes, chances) = panels(1, 2, height=2.7)
    observed = listing["observed_magnitude"]
    magnitudes.plot(observed, "o", ms=3, color="#555555", label="Observed largest")
    magnitudes.plot(listing["predicted_magnitude"], "|", ms=6, color=COLOURS[0], label="Predicted")
    magnitudes.axhline(lowest, color="#BBBBBB", lw=0.8, zorder=0)
    magnitudes.set(ylabel="Magnitude")
    for name, probability in forecasts.items():
        chances.plot(listing.index, probability, lw=1, label=name)
    chances.set(ylabel=f"P(M ≥ {lowest:g})", ylim=(-0.02, 1.02), xlim=magnitudes.get_xlim())
    for panel in (magnitudes, chances):
        panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _indicators(table: pd.DataFrame, listing: pd.DataFrame) -> Figure:
    figure, axes = panels(4, 2, height=2.0)
    for panel, name in zip(axes, INDICATORS, strict=True):
        panel.plot(table[name], lw=1)
        panel.axvspan(listing.index[0], listing.index[-1], color="#EEEEEE", zorder=0)
        panel.set_title(name, fontsize=10)
        panel.tick_params(labelsize=7)
        panel.tick_params(axis="x", labelrotation=45)
    return figure
