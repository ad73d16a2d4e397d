"""A forecast issued again and again, and how it moved."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from quakecast.arrays import TimeArray
from quakecast.catalog.times import Instant, from_days, to_days, to_time
from quakecast.checking import check
from quakecast.errors import QuakecastError, QuakecastWarning, warn
from quakecast.forecast.counts import count_range
from quakecast.forecast.result import Forecast
from quakecast.forecast.words import percent, range_in_words
from quakecast.limits import Positive
from quakecast.terminal import console, progress

_MOST_ISSUES = 1000


def repeated(
    forecast_at: Callable[[Instant | None], Forecast],
    earlier_at: Callable[[Instant], Forecast],
    at: Instant | None,
    until: Instant | None,
    every: float | None,
) -> Forecast:
    """The last of the forecasts from `at` to `until`, `every` so many days, with its `updates`."""
    if until is None and every is None:
        return forecast_at(at)
    times = issue_times(at, until, every)
    final = forecast_at(times[-1])
    # One magnitude for all the rows, though the cut may move as the catalog grows.
    magnitude = max(3.0, final.about["min_magnitude"])
    rows = []
    for time in progress(times[:-1], "Earlier forecasts"):
        # Their warnings are kept in their rows, and are mostly those that the last one has shown.
        with console.capture(), warnings.catch_warnings(action="ignore", category=QuakecastWarning):
            rows.append(_row(earlier_at(time), magnitude))
    updates, said = pd.DataFrame([*rows, _row(final, magnitude)]), final.warnings
    if final.mainshock and updates["mainshock"].nunique() > 1:
        sizes = " and ".join(f"M {each:g}" for each in updates["mainshock"].unique())
        said = [*said, f"The updates are about different mainshocks and zones: {sizes}."]
        warn(said[-1])
    return replace(final, updates=updates, warnings=said)


def issue_times(at: Instant | None, until: Instant | None, every: float | None) -> TimeArray:
    """From `at` to `until`, `every` so many days."""
    step = check(every, Positive | None, "--every") or 1.0
    if until is None:
        raise QuakecastError("--every needs --until, the time of the last forecast.")
    if at is None:
        raise QuakecastError("--until needs --at, the time of the first forecast.")
    first, last = to_days(to_time(at, "--at")), to_days(to_time(until, "--until"))
    if not 0 < (count := int(np.floor((last - first) / step + 1e-4)) + 1) <= _MOST_ISSUES:
        raise QuakecastError(
            f"--until must not come before --at, nor give over {_MOST_ISSUES:,} issue times at"
            f" --every {step:g} days."
        )
    return pd.DatetimeIndex(from_days(first + step * np.arange(count))).round("s").to_numpy()


def _row(forecast: Forecast, magnitude: float) -> dict[str, Any]:
    days, shock = forecast.options.week, forecast.subject
    counts = forecast.counts(days, magnitude)
    low, median, high = count_range(counts)
    size = round(float(shock.magnitude[0]), 2) if shock else np.nan
    return {
        "time": forecast.time,
        "days": days,
        "magnitude": magnitude,
        "listed": len(forecast.recent.at_least(magnitude)),
        "expected": counts.mean(),
        "low": low,
        "high": high,
        "median": median,
        "probability_5": forecast.chance(days, 5.0),
        "mainshock": size,
        "probability_larger": forecast.chance(days, size) if shock else np.nan,
        "warnings": " ".join(forecast.warnings),
    }


def updates_in_words(updates: pd.DataFrame) -> pd.DataFrame:
    """For the terminal."""
    rows = [
        {
            "issued": f"{row.time:%Y-%m-%d %H:%M}",
            f"M ≥ {row.magnitude:g} in 30 days": f"{row.listed:,}",
            f"median in {row.days:g} days": f"{row.median:,}",
            "95% range": range_in_words(row.low, row.high),
            "chance of M ≥ 5": percent(row.probability_5),
            "of as large again": ""
            if np.isnan(row.mainshock)
            else f"{percent(row.probability_larger)} (M {row.mainshock:g})",
        }
        for row in updates.itertuples()
    ]
    return pd.DataFrame(rows)
