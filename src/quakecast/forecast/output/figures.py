"""A forecast's maps: of the epicentres, and of the shaking."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, Bounds, distance_km
from quakecast.forecast.data import ForecastData
from quakecast.forecast.output.charts import draw_fan
from quakecast.forecast.towns import towns_to_show
from quakecast.reporting.figures import panels
from quakecast.reporting.maps import draw_map

_HALO = [withStroke(linewidth=2.2, foreground="white")]
_MOST_DOTS = 600
_WIDEST_DEGREES = 9.0
_CHANCES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1])


def forecast_figure(forecast: ForecastData, followed: Catalog | None = None) -> Figure:
    """The map beside the fan. `followed` adds the events that really came."""
    figure, (chart, fan) = panels(2, height=4.6)
    draw_forecast_map(chart, forecast, followed)
    draw_fan(fan, forecast, followed)
    return figure


def draw_forecast_map(
    axes: Axes, forecast: ForecastData, followed: Catalog | None = None, days: float | None = None
) -> None:
    """Of the first `days`, or of all. Dots are the latest events, or those that followed."""
    counts, half = forecast.map["expected_count"][0], forecast.map.attrs["cell_degrees"] / 2
    cut, label = forecast.history.cut, forecast.options.wording.label
    totals = forecast.table[forecast.table["magnitude"] == cut].set_index("days")["expected"]
    days = days or forecast.options.days
    counts = counts * totals[days] / (totals.max() or 1)
    north, east = counts["latitude"].values, counts["longitude"].values
    extent = (east[0] - half, east[-1] + half, north[0] - half, north[-1] + half)
    values, highest = np.ma.masked_less_equal(counts.values, 0), float(counts.max()) or 1.0
    lowest = np.quantile(values.compressed(), 0.1) if values.count() else 0
    scale = LogNorm(np.clip(lowest, highest * 1e-5, highest / 10), highest)
    image = axes.imshow(values, "YlOrRd", scale, origin="lower", extent=extent)
    bounds = _frame(forecast, Bounds(*extent[2:], *extent[:2]))
    draw_map(axes, bounds)
    axes.set_title(label("map", magnitude=cut, days=days), fontsize=10)
    axes.figure.colorbar(
        image, ax=axes, label=label("per_cell", degrees=2 * half), shrink=0.7, format="%g"
    )

    dots = _largest(forecast.recent if followed is None else followed)
    if len(dots) > (followed is None and bool(forecast.subject)):
        name = label("recent" if followed is None else "followed")
        sizes = 7 * 1.9 ** (dots.magnitude - np.median(dots.magnitude)).clip(-1, 4)
        place = bounds.unwrap(dots.longitude), dots.latitude
        axes.scatter(
            *place, sizes, "#12407a", edgecolors="white", linewidths=0.25, label=name, zorder=3
        )
    _draw_marks(axes, forecast, bounds)


def draw_shaking_map(axes: Axes, forecast: ForecastData) -> None:
    """The week's chance of intensity VI or more, with the table's towns and the user's sites."""
    shaken, label = forecast.shaken, forecast.options.wording.label
    chances, bounds = shaken.grid.sel(intensity=6, days=shaken.week), shaken.bounds
    levels = _CHANCES[: max(4, np.searchsorted(_CHANCES, chances.max()) + 1)]
    colours = colormaps["PuRd"](np.linspace(0.12, 0.95, len(_CHANCES) - 1))
    image = axes.contourf(
        chances["longitude"], chances["latitude"], chances, levels, colors=colours
    )
    draw_map(axes, bounds)
    axes.set_title(label("shaking", days=shaken.week), fontsize=10)
    axes.figure.colorbar(
        image, ax=axes, shrink=0.7, ticks=levels, format=lambda x, _: f"{100 * x:g}%"
    )
    if (sites := shaken.places) is not None:
        place = bounds.unwrap(sites["longitude"].to_numpy()), sites["latitude"]
        style: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.3, "zorder": 3}
        axes.scatter(
            *place,
            22 if len(sites) < 300 else 4,
            "#12407a",
            marker="^",
            label=label("places"),
            **style,
        )
    _draw_marks(axes, forecast, bounds, shaken.towns[0])


def _draw_marks(
    axes: Axes, forecast: ForecastData, bounds: Bounds, towns: pd.DataFrame | None = None
) -> None:
    """The mainshock, the legend, towns and a scale. These `towns` come first."""
    if shock := forecast.subject:
        label = forecast.options.wording.label("mainshock", magnitude=shock.magnitude[0])
        place = bounds.unwrap(shock.longitude), shock.latitude
        axes.plot(*place, "*", ms=13, mfc="white", mec="black", label=label, zorder=5)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, frameon=False)
    _draw_towns(axes, towns_to_show(bounds, first=towns), bounds)
    _draw_scale(axes, bounds)


def _frame(forecast: ForecastData, whole: Bounds) -> Bounds:
    """The map's bounds with a margin. Of a great earthquake's wide zone, only the busy middle."""
    height = whole.north - whole.south
    if not forecast.area:
        return whole
    if (shock := forecast.subject) and height > _WIDEST_DEGREES:
        north, east = shock.latitude[0], shock.longitude[0]
        counts = forecast.map["expected_count"][0]
        places = np.meshgrid(counts["latitude"], counts["longitude"], indexing="ij")
        distance = distance_km(places[0], places[1], north, east)
        reach = np.quantile(distance, 0.92, weights=counts.values + 1e-12, method="inverted_cdf")
        if reach < height * KM_PER_DEGREE / 2:
            near = Bounds(north, north, east, east).widened(float(reach))
            shift = float(whole.unwrap(np.array(near.west))) - near.west
            return replace(near, west=near.west + shift, east=near.east + shift)
    margin = 0.06 * height
    south, north = max(whole.south - margin, -90), min(whole.north + margin, 90)
    return Bounds(south, north, whole.west - margin, whole.east + margin)


def _largest(events: Catalog) -> Catalog:
    return events[np.sort(np.argsort(events.magnitude)[-_MOST_DOTS:])]


def _draw_towns(axes: Axes, towns: pd.DataFrame, bounds: Bounds) -> None:
    for town in towns.itertuples():
        axes.plot(town.longitude, town.latitude, "s", ms=3.5, mfc="white", mec="black", zorder=4)
        across = (town.longitude - bounds.west) / (bounds.east - bounds.west)
        axes.annotate(
            town.name,
            (town.longitude, town.latitude),
            (0, -5),
            textcoords="offset points",
            ha="left" if across < 0.15 else "right" if across > 0.85 else "center",
            va="top",
            fontsize=8,
            path_effects=_HALO,
            parse_math=False,
            zorder=6,
        )


def _draw_scale(axes: Axes, bounds: Bounds) -> None:
    width, height = bounds.east - bounds.west, bounds.north - bounds.south
    x, y = bounds.west + 0.04 * width, bounds.south + 0.03 * height
    per_degree = KM_PER_DEGREE * np.cos(np.radians((bounds.south + bounds.north) / 2))
    lengths = np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()
    km = lengths[lengths <= width * per_degree / 4].max(initial=0.01)
    axes.plot([x, x + km / per_degree], [y, y], "k", lw=2, zorder=6)
    axes.text(x, y + 0.015 * height, f"{km:,g} km", fontsize=8, path_effects=_HALO, zorder=6)
