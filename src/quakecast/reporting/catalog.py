"""The report of `quakecast catalog --report`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.statistics import FEWEST_EVENTS, bin_magnitudes, maximum_curvature
from quakecast.catalog.summary import CatalogSummary
from quakecast.reporting.figures import COLOURS, panels
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section, render_report

_MOST_POINTS = 40_000


def catalog_report(title: str, account: str, summary: CatalogSummary) -> str:
    """Describe a catalog as an HTML page. `account` says how its files were read."""
    catalog = summary.catalog
    facts = pd.Series(summary.facts(), name="value").rename_axis("quantity").to_frame()
    largest = catalog.to_frame().nlargest(10, "magnitude").iloc[:, :9]
    sections = [
        Section("Summary", table=facts, listing=account),
        Section(
            "Map", f"Up to the {_MOST_POINTS:,} largest earthquakes.", figure=epicentre_map(catalog)
        ),
        Section(
            "Magnitudes and completeness",
            "On the right, completeness is by maximum curvature in runs of consecutive events."
            " Where it changes, so does the number of small earthquakes, for no reason in the"
            " Earth.",
            figure=magnitude_plots(summary),
        ),
        Section("Largest earthquakes", table=largest.assign(time=largest["time"].dt.floor("s"))),
    ]
    return render_report(title, f"{len(catalog):,} earthquakes.", sections)


def epicentre_map(catalog: Catalog) -> Figure:
    """Map the largest earthquakes, sized and coloured by magnitude."""
    bounds = Bounds.around(catalog.latitude, catalog.longitude, 0.5)
    shown = np.argsort(catalog.magnitude, kind="stable")[-_MOST_POINTS:]
    magnitude = catalog.magnitude[shown]
    figure, (panel,) = panels(width=9, height=6)
    smallest_dot = np.clip(3000 / len(shown), 1.5, 12)
    sizes = np.maximum(150 * 2.5 ** (magnitude - magnitude.max()), smallest_dot)
    x, y = bounds.unwrap(catalog.longitude[shown]), catalog.latitude[shown]
    dots = panel.scatter(x, y, s=sizes, c=magnitude, cmap="viridis_r", linewidths=0)
    draw_map(panel, bounds)
    figure.colorbar(dots, label="Magnitude", shrink=0.7)
    return figure


def magnitude_plots(summary: CatalogSummary) -> Figure:
    """Plot the frequency-magnitude distribution, and the completeness over time."""
    catalog, slope, cutoff = summary.catalog, summary.aki_utsu, summary.completeness
    figure, (frequency, history) = panels(2)
    bins, counts = np.unique(bin_magnitudes(catalog.magnitude, 0.1), return_counts=True)
    cumulative = [len(catalog.at_least(edge)) or np.nan for edge in bins]
    frequency.semilogy(bins, cumulative, "o", ms=3, label="At or above")
    frequency.semilogy(bins, counts, "^", ms=3, label="In each step of 0.1")
    if np.isfinite(slope.value):
        ends = np.array([cutoff, bins[-1]])
        fitted = slope.events * 10 ** (-slope.value * (ends - cutoff))
        frequency.plot(ends, fitted, "k", lw=1, label=f"b = {slope.value:.2f}")
    frequency.set_title("Frequency and magnitude")
    frequency.set(xlabel="Magnitude", ylabel="Earthquakes", ylim=(0.7, None))
    frequency.legend(frameon=False)

    shown = slice(None, None, max(1, len(catalog) // _MOST_POINTS))
    history.plot(catalog.time[shown], catalog.magnitude[shown], ".", ms=2, color="#BBBBBB")
    if runs := min(80, len(catalog) // (4 * FEWEST_EVENTS)):
        parts = np.array_split(np.arange(len(catalog)), runs)
        levels = [maximum_curvature(catalog.magnitude[part]) for part in parts]
        edges = catalog.time[[*(part[0] for part in parts), -1]]
        levels.append(levels[-1])  # the last step runs on to the end
        history.step(edges, levels, where="post", color=COLOURS[1], label="Completeness")
        history.legend(frameon=False)
    history.set(title="Completeness over time", ylabel="Magnitude")
    history.tick_params(axis="x", labelrotation=30)
    return figure
