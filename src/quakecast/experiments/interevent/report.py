"""The sections of an interevent report."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from quakecast.arrays import FloatArray
from quakecast.catalog.events import Catalog
from quakecast.experiments.interevent.models import IntervalModel, issued
from quakecast.experiments.interevent.search import ShuffledControl
from quakecast.reporting.figures import COLOURS, DIAGONAL, panels
from quakecast.reporting.report import Section

_CASES = (
    "Errors are in years, over {cases} intervals between large earthquakes (main events). A search"
    " chooses the inputs, which are the rates of smaller events in some bands of magnitude."
)
_CHOSEN = (
    " On all intervals, it chose the bands {bands} (past intervals used: {periods}; model:"
    " {network}). If each interval is then predicted from the others (leave-one-out), R² is"
    " {selected_r2:.3f}, a figure that the search inflates."
)
SCORE_NOTES = {
    True: _CASES + " For this table it was repeated without each interval in turn." + _CHOSEN,
    False: _CASES + " It has seen every interval that is scored here." + _CHOSEN,
}


def interevent_sections(
    main: Catalog,
    predictions: pd.DataFrame,
    *,
    name: str,
    rates: FloatArray,
    model: IntervalModel,
    bands: str,
    control: ShuffledControl | None,
) -> list[Section]:
    """The report's figures, and its list of main events. `name` is the model's."""
    events = main.to_frame()[["time", "latitude", "longitude", "magnitude"]]
    sections = [
        Section(
            "Real against predicted",
            "The dashed lines are errors of two years, as in the paper.",
            figure=_fit(predictions, name),
        )
    ]
    if control:
        text = (
            "The same search on shuffled intervals, where there is nothing to find. The p-value is"
            " the share that score as well."
        )
        sections.append(Section("What the search finds in noise", text, figure=_control(*control)))
    return [
        *sections,
        Section(
            "Sensitivity",
            "How the prediction changes with the first input, with the others at their means.",
            figure=_sensitivity(rates, model, bands),
        ),
        Section("Main events", table=events.assign(time=events["time"].dt.floor("D"))),
    ]


def _fit(predictions: pd.DataFrame, name: str) -> Figure:
    figure, (scatter, series) = panels(2, height=3.9)
    observed = predictions["observed_years"]
    ends = np.array([0, predictions["observed_years"].max()])
    scatter.plot(observed, predictions[name], "o")
    scatter.plot(ends, ends, **DIAGONAL)
    scatter.plot(ends, ends + 2, "k--", ends, ends - 2, "k--", lw=0.6)
    scatter.set(xlabel="Real interval (years)", ylabel="Predicted (years)")
    series.plot(predictions["time"], observed, "ko-", ms=4, lw=1, label="Real")
    series.plot(predictions["time"], predictions[name], "o-", ms=4, lw=1, label=name)
    series.plot(predictions["time"], predictions["mean_interval"], lw=1, label="mean_interval")
    series.set(xlabel="Start of the interval", ylabel="Years")
    series.legend(frameon=False)
    return figure


def _control(best: float, shuffled: FloatArray) -> Figure:
    figure, (panel,) = panels(width=6.5, height=3)
    panel.hist(shuffled, 25, color="#BBBBBB", label="Shuffled intervals")
    panel.axvline(best, color=COLOURS[1], label="True intervals")
    panel.set(xlabel="Best leave-one-out R² of the RBF search", ylabel="Shuffles")
    panel.legend(frameon=False)
    return figure


def _sensitivity(rates: FloatArray, model: IntervalModel, bands: str) -> Figure:
    figure, (panel,) = panels(width=6.5, height=3)
    varied = np.tile(rates.mean(axis=0), (200, 1))
    varied[:, 0] = np.linspace(rates[:, 0].min(), rates[:, 0].max(), len(varied))
    panel.plot(varied[:, 0], issued(model.predict(varied)))
    along_axis = panel.get_xaxis_transform()
    panel.plot(rates[:, 0], np.zeros(len(rates)), "k|", transform=along_axis, ms=14)
    panel.set_xlabel(f"Events per year of M {bands.split(',')[0]} (ticks: the cases)")
    panel.set_ylabel("Predicted interval (years)")
    return figure
