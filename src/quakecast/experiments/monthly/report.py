"""The sections of a monthly report."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.indicators import INDICATORS
from quakecast.reporting.figures import COLOURS, panels
from quakecast.reporting.report import Section, training_section
from quakecast.reporting.roc import roc_curves

SCORE_NOTES = (
    "At M ≥ {lowest:g}, over the {months} months from {test_start}, of which {positives} reached"
    " it. pod is the probability of detection and far the false alarm ratio. r_score, the paper's"
    " R, is pod minus far, or 0 without an alarm; r_chance is that of as many random alarms."
    " hanssen_kuipers is pod minus the false alarm rate, and 0 by chance. A dash is undefined."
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
        Section("Forecasts and what followed", figure=_timeline(listing, forecasts, lowest)),
        Section(f"ROC at M ≥ {lowest:g}", figure=roc_curves(forecasts, labels)),
        Section(
            "Every threshold",
            "The band scores count a hit only if the predicted largest magnitude is in the observed"
            " one's step, as the paper's Table 7 does.",
            every,
        ),
        Section("Indicators", "The test months are shaded.", figure=_indicators(table, listing)),
        *training_section({f"M ≥ {lowest:g}": history}, "Mean squared error."),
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
