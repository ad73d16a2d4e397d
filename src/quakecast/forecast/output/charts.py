"""A forecast's charts against time: the fan of counts, the sequence so far, and the updates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from quakecast.catalog.aftershocks import RECENT_DAYS
from quakecast.catalog.events import Catalog
from quakecast.forecast.data import ForecastData
from quakecast.reporting.figures import COLOURS


def draw_fan(axes: Axes, forecast: ForecastData, followed: Catalog | None = None) -> None:
    """The spread of the catalogs' cumulative counts."""
    about, events, label = forecast.about, forecast.counted.events, forecast.options.wording.label
    magnitude, start = max(3.0, about["min_magnitude"]), forecast.history.day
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
    axes.fill_between(
        days, low, high, color=COLOURS[0], alpha=0.15, lw=0, label=label("range", percent=95)
    )
    axes.fill_between(
        days, lower, upper, color=COLOURS[0], alpha=0.35, lw=0, label=label("range", percent=50)
    )
    axes.plot(days, median, color=COLOURS[0], label=label("median"))
    if followed is not None:
        real = followed.at_least(magnitude)
        since, count = np.r_[0, real.days - start, days[-1]], np.r_[: len(real) + 1, len(real)]
        axes.step(since, count, "k", where="post", label=label("followed"))
    axes.set(xlabel=label("days"), xlim=(0, days[-1]), ylim=(0, max(1, 1.25 * high[-1])))
    axes.set_title(label("fan", magnitude=magnitude), fontsize=10)
    axes.legend(frameon=False, loc="upper left", ncols=2)


def draw_history(axes: Axes, forecast: ForecastData) -> None:
    """Magnitudes against time: since a little before the mainshock, or else of the last 30 days."""
    events, now, shock = forecast.recent, forecast.history.day, forecast.subject
    first, label = now - RECENT_DAYS, forecast.options.wording.label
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
    axes.axvline(now, color="black", linestyle=":", label=label("issued"))
    if (until := forecast.history.end_day) < now:
        axes.axvspan(until, now, color="#999999", alpha=0.2, lw=0, label=label("unknown"))
    sizes = np.r_[events.magnitude, forecast.about["min_magnitude"]]
    axes.set(xlim=(first, now + 0.03 * (now - first)), ylim=(sizes.min() - 0.3, sizes.max() + 1))
    axes.set(ylabel=label("magnitude"), xlabel="UTC")
    label_dates(axes)
    axes.legend(loc="upper right", frameon=True, edgecolor="none", ncols=2, fontsize=9)


def draw_updates(axes: Axes, forecast: ForecastData) -> None:
    """The median and the range at each issue time."""
    assert forecast.updates is not None
    updates, label = forecast.updates, forecast.options.wording.label
    axes.fill_between(
        updates["time"],
        updates["low"],
        updates["high"],
        alpha=0.2,
        label=label("range", percent=95),
    )
    axes.plot(updates["time"], updates["median"], ".-", label=label("median"))
    axes.set(xlabel=label("issue_time"), ylim=(0, None))
    last = updates.iloc[-1]
    axes.set_title(label("updates", magnitude=last["magnitude"], days=last["days"]), fontsize=10)
    label_dates(axes)
    axes.legend(frameon=False)


def label_dates(axes: Axes) -> None:
    """Few and short labels on the time axis."""
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
