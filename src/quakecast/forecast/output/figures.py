"""A forecast's pictures: its map, its fan of cumulative counts, and the sequence so far."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, Bounds, distance_km
from quakecast.catalog.times import to_days
from quakecast.forecast.data import ForecastData
from quakecast.forecast.inputs.zones import RECENT_DAYS
from quakecast.forecast.output.towns import towns_to_show
from quakecast.reporting.figures import COLOURS, panels
from quakecast.reporting.maps import draw_map

_HALO = [withStroke(linewidth=2.2, foreground="white")]
_MOST_DOTS = 600
_WIDEST_DEGREES = 9.0


def forecast_figure(forecast: ForecastData, followed: Catalog | None = None) -> Figure:
    """The map beside the fan. `followed` adds the events that really came."""
    figure, (chart, fan) = panels(2, height=4.6)
    draw_forecast_map(chart, forecast, followed)
    draw_fan(fan, forecast, followed)
    return figure


def draw_forecast_map(axes: Axes, forecast: ForecastData, followed: Catalog | None = None) -> None:
    """With towns, a scale and the mainshock. Dots are the latest events, or those that followed."""
    counts, half = forecast.map["expected_count"][0], forecast.map.attrs["cell_degrees"] / 2
    north, east = counts["latitude"].values, counts["longitude"].values
    extent = (east[0] - half, east[-1] + half, north[0] - half, north[-1] + half)
    values, highest = np.ma.masked_less_equal(counts.values, 0), float(counts.max()) or 1.0
    lowest = np.quantile(values.compressed(), 0.1) if values.count() else 0
    scale = LogNorm(np.clip(lowest, highest * 1e-5, highest / 10), highest)
    image = axes.imshow(values, "YlOrRd", scale, origin="lower", extent=extent)
    bounds = _frame(forecast, Bounds(*extent[2:], *extent[:2]))
    draw_map(axes, bounds)
    axes.set_title(counts.long_name, fontsize=10)
    axes.figure.colorbar(
        image, ax=axes, label=f"Per cell of {2 * half:g}°", shrink=0.7, format="%g"
    )

    dots = _largest(forecast.recent if followed is None else followed)
    if len(dots):
        label = "Last 30 days" if followed is None else "What followed"
        sizes = 7 * 1.9 ** (dots.magnitude - np.median(dots.magnitude)).clip(-1, 4)
        place = bounds.unwrap(dots.longitude), dots.latitude
        axes.scatter(
            *place, sizes, "#12407a", edgecolors="white", linewidths=0.25, label=label, zorder=3
        )
    if shock := forecast.subject:
        place, label = (bounds.unwrap(shock.longitude), shock.latitude), f"M {shock.magnitude[0]:g}"
        axes.plot(*place, "*", ms=13, mfc="white", mec="black", label=label, zorder=5)
    if len(dots) or shock:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, frameon=False)
    _draw_towns(axes, bounds)
    _draw_scale(axes, bounds)


def draw_fan(axes: Axes, forecast: ForecastData, followed: Catalog | None = None) -> None:
    """The spread of the catalogs' cumulative counts."""
    about, events = forecast.about, forecast.counted.events
    magnitude, start = max(3.0, about["min_magnitude"]), to_days(forecast.time)
    days = about["days"] * np.linspace(0, 1, 61) ** 2
    large = events.magnitude >= magnitude - 1e-5
    step = np.searchsorted(days, events.days[large] - start).clip(0, len(days) - 1)
    totals = np.bincount(
        events.catalog[large].astype(np.int64) * len(days) + step,
        minlength=about["simulations"] * len(days),
    )
    low, lower, median, upper, high = np.quantile(
        totals.reshape(-1, len(days)).cumsum(axis=1), [0.025, 0.25, 0.5, 0.75, 0.975], axis=0
    )
    axes.fill_between(days, low, high, color=COLOURS[0], alpha=0.15, lw=0, label="95% range")
    axes.fill_between(days, lower, upper, color=COLOURS[0], alpha=0.35, lw=0, label="50% range")
    axes.plot(days, median, color=COLOURS[0], label="Median")
    if followed is not None:
        real = followed.at_least(magnitude)
        since, count = np.r_[0, real.days - start, days[-1]], np.r_[: len(real) + 1, len(real)]
        axes.step(since, count, "k", where="post", label="What followed")
    axes.set(xlabel="Days from the forecast", xlim=(0, days[-1]), ylim=(0, max(1, 1.25 * high[-1])))
    axes.set_title(f"Cumulative number of M ≥ {magnitude:g}", fontsize=10)
    axes.legend(frameon=False, loc="upper left", ncols=2)


def draw_history(axes: Axes, forecast: ForecastData) -> None:
    """Magnitudes against time: since a little before the mainshock, or else of the last 30 days."""
    events, now, shock = forecast.recent, float(to_days(forecast.time)), forecast.subject
    first = now - RECENT_DAYS
    if shock:
        since = now - shock.days[0]
        near = events.days[
            (events.days > shock.days[0] - 3) & (events.magnitude >= shock.magnitude[0] - 1.5)
        ]
        first = min(shock.days[0] - 0.15 * since, near.min(initial=now) - 0.05 * since)
        events = forecast.listed
    events = events[events.days >= first]
    axes.vlines(events.time, -2, events.magnitude, COLOURS[0], alpha=0.25, linewidth=0.6)
    axes.plot(events.time, events.magnitude, ".", color=COLOURS[0], ms=5)
    if shock:
        axes.plot(shock.time, shock.magnitude, "*", ms=13, mfc="white", mec="black")
    axes.axvline(now, color="black", linestyle=":", label="Forecast issued")
    if (until := forecast.history.end_day) < now:
        axes.axvspan(until, now, color="#999999", alpha=0.2, lw=0, label="Nothing known")
    sizes = np.r_[events.magnitude, forecast.about["min_magnitude"]]
    axes.set(xlim=(first, now + 0.03 * (now - first)), ylim=(sizes.min() - 0.3, sizes.max() + 1))
    axes.set(ylabel="Magnitude", xlabel="UTC")
    label_dates(axes)
    axes.legend(loc="upper right", frameon=True, edgecolor="none", ncols=2, fontsize=9)


def draw_updates(axes: Axes, forecast: ForecastData) -> None:
    """The median and the range at each issue time."""
    assert forecast.updates is not None
    updates = forecast.updates
    axes.fill_between(
        updates["time"], updates["low"], updates["high"], alpha=0.2, label="95% range"
    )
    axes.plot(updates["time"], updates["median"], ".-", label="Median")
    axes.set(xlabel="Issue time (UTC)", ylim=(0, None))
    last = updates.iloc[-1]
    axes.set_title(f"M ≥ {last['magnitude']:g} in the next {last['days']:g} days", fontsize=10)
    label_dates(axes)
    axes.legend(frameon=False)


def label_dates(axes: Axes) -> None:
    """Few and short labels on the time axis."""
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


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


def _draw_towns(axes: Axes, bounds: Bounds) -> None:
    for town in towns_to_show(bounds).itertuples():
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
