"""The sections of a yearly report."""

from collections.abc import Mapping

import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from quakecast.arrays import FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.experiments.yearly.features import FEATURES
from quakecast.reporting.figures import COLOURS, panels
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section
from quakecast.reporting.roc import ROC_NOTE, roc_curves

SCORE_NOTES = (
    "A record is one area in one year. The test has {test_records} records from {test_start}, of"
    " which {positives} reached their median, and training had {training_records}."
)


def yearly_sections(
    catalog: Catalog,
    records: pd.DataFrame,
    forecasts: Mapping[str, FloatArray],
    ranks: pd.DataFrame,
    rules: pd.DataFrame | None,
) -> list[Section]:
    """The report's ROC curves, rules, map of the areas and ranking of the features."""
    labels = records.loc[records["split"] == "test", "label"].to_numpy()
    text = (
        "Each rule is a leaf of the tree, and its probability is the share of its training records"
        " that reached their median. A single rule, 'always', means that no split was significant."
    )
    return [
        Section("ROC", ROC_NOTE, figure=roc_curves(forecasts, labels)),
        *([] if rules is None else [Section("Rules", text, rules, names=FEATURES)]),
        Section(
            "Areas",
            "On the right, filled marks reached the area's median. The test years are shaded.",
            figure=_areas(catalog, records),
        ),
        Section(
            "Features",
            "The models' inputs, by how well one split on each sorts the training records (the"
            " information gain ratio, stretched from 0 to 1). Mainshocks are the events left once"
            " foreshocks and aftershocks are removed.",
            figure=_ranks(ranks),
            names=FEATURES,
        ),
    ]


def _areas(catalog: Catalog, records: pd.DataFrame) -> Figure:
    figure, (chart, outcomes) = panels(2, height=4.8)
    bounds = Bounds.around(catalog.latitude, catalog.longitude, 0.5)
    palette = colormaps["tab10"]
    for number, (area, own) in enumerate(records.groupby("area")):
        events, colour = catalog[catalog.extra["area"] == area], palette(number % 10)
        chart.plot(bounds.unwrap(events.longitude), events.latitude, ".", ms=1.5, color=colour)
        fills = [colour if label else "white" for label in own["label"]]
        names = [str(area).replace("$", r"\$")[:30]] * len(own)
        outcomes.scatter(own["time"].dt.year, names, s=28, c=fills, edgecolors=colour)
    draw_map(chart, bounds)
    years = records.loc[records["split"] == "test", "time"].dt.year
    outcomes.axvspan(years.min() - 0.5, years.max() + 0.5, color="#EEEEEE", zorder=0)
    outcomes.locator_params(axis="x", integer=True, nbins=6)
    return figure


def _ranks(ranks: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(height=3.2)
    colours = [COLOURS[0] if chosen else "#BBBBBB" for chosen in ranks["selected"]]
    panel.bar(ranks["feature"], ranks["weight"], color=colours)
    panel.set(ylabel="Weight (blue: selected)")
    panel.tick_params(axis="x", labelrotation=90)
    return figure
