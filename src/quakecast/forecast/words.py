"""Numbers, chances and spans of time, with no more digits than a forecast supports."""

import numpy as np
import pandas as pd

_LEAST_SHOWN = 1e-5


def table_in_words(table: pd.DataFrame, cut: float, mainshock: float | None) -> pd.DataFrame:
    """A forecast's table as text. It marks the `mainshock`'s magnitude, and those below the cut."""

    def label(magnitude: float) -> str:
        if magnitude == mainshock:
            return f"M ≥ {magnitude:g} (the mainshock's)"
        return f"M ≥ {magnitude:g} (extrapolated)" if magnitude < cut else f"M ≥ {magnitude:g}"

    rows = [
        (
            span(row.days),
            label(row.magnitude),
            number(row.expected),
            f"{row.median:,}",
            range_in_words(row.low, row.high),
            percent(row.probability),
        )
        for row in table.itertuples()
    ]
    titles = ["within", "magnitude", "expected", "median", "95% range", "chance of one or more"]
    return pd.DataFrame(rows, columns=titles)


def rows_in_words(count: int | np.integer) -> str:
    """Such as `1 row` or `1,200 rows`."""
    return "1 row" if count == 1 else f"{count:,} rows"


def rough_span(days: float) -> str:
    """Such as `3 hours`."""
    count, unit = next(
        (round(days * each), name)
        for each, name in ((1, "days"), (24, "hours"), (1440, "minutes"))
        if days * each >= 2 or name == "minutes"
    )
    return f"{count:,} {unit}"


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


def rounded(value: float, digits: int = 2) -> str:
    """A whole number, to so many significant digits."""
    return f"{round(float(f'{value:.{digits}g}')):,}"


def percent(probability: float) -> str:
    """Never 0% or 100%, which no forecast can promise."""
    if probability < _LEAST_SHOWN:
        return f"< {100 * _LEAST_SHOWN:g}%"
    if probability > 0.99:
        return "> 99%"
    digits = 2 if probability >= 0.01 else 1
    return np.format_float_positional(100 * probability, digits, fractional=False, trim="-") + "%"
