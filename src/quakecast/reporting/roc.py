"""ROC curves of forecasts over a table of cases."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from quakecast.arrays import BoolArray, FloatArray
from quakecast.evaluation.alarms import roc_points
from quakecast.reporting.figures import DIAGONAL, panels

ROC_NOTE = (
    "As the alarm level falls, each curve plots the share of positive cases with an alarm (hit"
    " rate) against that of the other cases (false alarm rate). The diagonal is chance, and"
    " Youden's index is the model's greatest height above it."
)


def roc_curves(forecasts: Mapping[str, FloatArray], labels: BoolArray) -> Figure:
    """Plot ROC curves. The first has Youden's index marked: its greatest lead over chance."""
    figure, (panel,) = panels(width=6.5, height=4.2)
    for number, (name, probability) in enumerate(forecasts.items()):
        false_alarms, hits = roc_points(probability, labels)
        panel.plot(false_alarms, hits, label=name)
        if number == 0 and np.isfinite(heights := hits - false_alarms).all():
            best = heights.argmax()
            label = f"Youden's index {heights[best]:.2f}"
            panel.vlines(false_alarms[best], false_alarms[best], hits[best], "k", "--", label=label)
    panel.plot([0, 1], [0, 1], **DIAGONAL)
    panel.set(xlabel="False alarm rate", ylabel="Hit rate", aspect="equal")
    panel.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
