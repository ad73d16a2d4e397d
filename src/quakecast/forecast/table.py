"""A forecast's table: how many earthquakes of each size in each window, and how likely one is."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from quakecast.catalog.times import to_days
from quakecast.forecast.mainshock import subject_of

if TYPE_CHECKING:
    from quakecast.forecast.result import Forecast

WINDOWS_DAYS = (1.0, 7.0, 30.0, 365.0)
MAGNITUDES = (3.0, 4.0, 5.0, 6.0, 7.0)
_ENOUGH = 10  # catalogs with an event, from which their share is taken as its chance
_WELL_COUNTED = 300  # simulated events, from whose magnitude up a rare one is extrapolated
_LEAST_SHOWN = 1e-5


def count_table(forecast: "Forecast") -> pd.DataFrame:
    """`Forecast.table`."""
    ensemble, days = forecast._ensemble, forecast._options.days
    cut, shock = ensemble.min_magnitude, subject_of(forecast)
    magnitudes = {cut, *MAGNITUDES, *forecast._options.thresholds}
    magnitudes |= set() if shock is None else {round(float(shock.magnitude[0]), 2)}
    rows = []
    for window in sorted({*(each for each in WINDOWS_DAYS if each < days), days}):
        for magnitude in sorted(each for each in magnitudes if each >= cut or ensemble.due_by):
            counts = forecast.counts(window, magnitude)
            low, median, high = np.quantile(counts, [0.025, 0.5, 0.975], method="inverted_cdf")
            expected, chance = expected_and_chance(forecast, window, magnitude, counts)
            rows.append((window, magnitude, expected, low, high, chance, median))
    table = pd.DataFrame(
        rows, columns=["days", "magnitude", "expected", "low", "high", "probability", "median"]
    )
    # Estimates of rare events must not rise with the magnitude, nor fall with the window.
    estimates = ["expected", "probability"]
    table[estimates] = table.groupby("days")[estimates].cummin()
    table[estimates] = table.groupby("magnitude")[estimates].cummax()
    return table


def expected_and_chance(
    forecast: "Forecast", days: float, magnitude: float, counts: np.ndarray
) -> tuple[float, float]:
    """From the catalogs' `counts`. Where few have an event, Gutenberg-Richter's chance helps."""
    if (hits := int((counts > 0).sum())) >= min(_ENOUGH, len(counts) / 2):
        return float(counts.mean()), hits / len(counts)
    if not (prior := _extrapolated_chance(forecast, days, magnitude)):
        return float(counts.mean()), hits / len(counts)
    chance = (hits + _ENOUGH) / (len(counts) + _ENOUGH / prior)
    return chance + (int(counts.sum()) - hits) / len(counts), chance


def _extrapolated_chance(forecast: "Forecast", days: float, magnitude: float) -> float:
    ensemble, events = forecast._ensemble, forecast._events
    end, start = float(to_days(forecast.time)) + days, ensemble.min_magnitude
    sizes = events.magnitude[events.days < end]
    if len(sizes) > _WELL_COUNTED:
        start = float(np.partition(sizes, -_WELL_COUNTED)[-_WELL_COUNTED])
    start = min(start, magnitude)
    b_value = ensemble.b_large or ensemble.b_value
    beyond, share = 10 ** (-b_value * (np.array([ensemble.max_magnitude, magnitude]) - start))
    share = max(share - beyond, 0) / (1 - beyond)
    if (counts := forecast.counts(days, start)).any():
        return float(1 - np.mean((1 - share) ** counts))
    due = ensemble.due_by(end).mean() if ensemble.due_by else 0.5 / ensemble.count
    return float(-np.expm1(-due * 10 ** (ensemble.min_magnitude - start) * share))


def in_words(forecast: "Forecast") -> pd.DataFrame:
    """`Forecast.readable_table`."""
    rows = [
        (
            span(row.days),
            magnitude_label(forecast, row.magnitude),
            number(row.expected),
            f"{row.median:,}",
            range_in_words(row.low, row.high),
            percent(row.probability),
        )
        for row in forecast.table.itertuples()
    ]
    titles = ["within", "magnitude", "expected", "median", "95% range", "chance of one or more"]
    return pd.DataFrame(rows, columns=titles)


def magnitude_label(forecast: "Forecast", magnitude: float) -> str:
    """Such as `M ≥ 3 (extrapolated)`."""
    shock, label = subject_of(forecast), f"M ≥ {magnitude:g}"
    if shock is not None and magnitude == round(float(shock.magnitude[0]), 2):
        return f"{label} (the mainshock's)"
    return label + " (extrapolated)" * (magnitude < forecast._ensemble.min_magnitude)


def span(days: float) -> str:
    """Such as `1 week`."""
    return {1.0: "1 day", 7.0: "1 week", 30.0: "1 month", 365.0: "1 year"}.get(
        days, f"{days:g} days"
    )


def range_in_words(low: int, high: int) -> str:
    """Such as `3 to 1,200`."""
    return f"{low:,} to {high:,}" if high else "0"


def number(value: float) -> str:
    """An expected number, with no more digits than the simulations support."""
    if value >= 9.95:
        return f"{value:,.0f}"
    if value < _LEAST_SHOWN:
        return f"< {_LEAST_SHOWN:.5f}"
    return np.format_float_positional(value, 2 if value >= 0.01 else 1, fractional=False, trim="-")


def percent(probability: float) -> str:
    """Never 0% or 100%, which no forecast can promise."""
    if probability < _LEAST_SHOWN:
        return f"< {100 * _LEAST_SHOWN:g}%"
    if probability > 0.99:
        return "> 99%"
    digits = 2 if probability >= 0.01 else 1
    return np.format_float_positional(100 * probability, digits, fractional=False, trim="-") + "%"
