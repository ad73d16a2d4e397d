"""A forecast's picture: its map beside the fan of cumulative counts."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import to_days
from quakecast.reporting.figures import COLOURS, panels
from quakecast.reporting.maps import draw_map

if TYPE_CHECKING:
    from quakecast.forecast.result import Forecast


def forecast_figure(forecast: "Forecast", followed: Catalog | None = None) -> Figure:
    """The map and the fan. `followed` adds the events that really came."""
    figure, (chart, fan) = panels(2, height=4.3)
    about, counts = forecast.about, forecast.map["expected_count"][0]
    half = forecast.map.attrs["cell_degrees"] / 2
    north, east = counts["latitude"].values, counts["longitude"].values
    bounds = Bounds(north[0] - half, north[-1] + half, east[0] - half, east[-1] + half)
    values = np.ma.masked_less_equal(counts.values, 0)
    highest = float(counts.max()) or 1.0
    lowest = np.clip(
        np.quantile(values.compressed(), 0.05) if values.count() else 0,
        highest * 1e-6,
        highest / 10,
    )
    extent = (bounds.west, bounds.east, bounds.south, bounds.north)
    image = chart.imshow(
        values,
        "YlOrRd",
        LogNorm(lowest, highest),
        origin="lower",
        extent=extent,
        interpolation="nearest",
    )
    draw_map(chart, bounds)
    chart.set_title(counts.long_name, fontsize=10)
    figure.colorbar(image, ax=chart, label=f"Per cell of {2 * half:g}°", shrink=0.8)

    magnitude = max(3.0, about["min_magnitude"])
    days = about["days"] * np.linspace(0, 1, 61) ** 2
    events = forecast._events
    large = events.magnitude >= magnitude - 1e-5
    step = np.searchsorted(days, events.days[large] - to_days(forecast.time)).clip(0, len(days) - 1)
    totals = np.bincount(
        events.catalog[large].astype(np.int64) * len(days) + step,
        minlength=about["simulations"] * len(days),
    )
    quantiles = np.quantile(
        totals.reshape(-1, len(days)).cumsum(axis=1), [0.025, 0.25, 0.5, 0.75, 0.975], axis=0
    )
    fan.fill_between(
        days,
        quantiles[0],
        quantiles[4],
        color=COLOURS[0],
        alpha=0.15,
        lw=0,
        label="95% of the catalogs",
    )
    fan.fill_between(
        days, quantiles[1], quantiles[3], color=COLOURS[0], alpha=0.35, lw=0, label="Half of them"
    )
    fan.plot(days, quantiles[2], color=COLOURS[0], label="Median")
    if followed is not None:
        real = followed.at_least(magnitude)
        chart.plot(bounds.unwrap(real.longitude), real.latitude, ".", ms=1.5, color="black")
        since = np.r_[0, real.days - to_days(forecast.time), days[-1]]
        fan.step(
            since,
            np.r_[np.arange(len(real) + 1), len(real)],
            "k",
            where="post",
            label="What followed",
        )
    fan.set(xlabel="Days from the forecast", xlim=(0, days[-1]), ylim=(0, None))
    fan.set_title(f"Cumulative number of M ≥ {magnitude:g}", fontsize=10)
    fan.legend(frameon=False, loc="upper left")
    return figure
