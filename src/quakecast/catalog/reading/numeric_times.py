"""Times given as one number: since 1970, as a decimal year, or as a spreadsheet's day."""

import re

import numpy as np

from quakecast.arrays import FloatArray, TimeArray
from quakecast.tables.headers import Header

EXCEL_1970 = 25_569
_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}
_PLACEHOLDERS = (-99999, -9999, -999)
_LATEST_YEAR = 2100
_MONTH_AND_DAY, _HOUR = r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", r"([01]\d|2[0-3])"


def guess_unit(values: FloatArray, header: Header) -> str | None:
    """The unit that the header names, else the only one that gives plausible dates, else None."""
    values = values[np.isfinite(values) & ~np.isin(values, _PLACEHOLDERS)]
    if not len(values):
        return None
    if "year" in header.name or (np.median(values) > 1500 and values.max() < _LATEST_YEAR):
        return "year"
    if stated := [unit for unit in _MICROSECONDS if header.has(unit)]:
        return stated[0]
    if not header.name.startswith(("epoch", "unix")) and _could_be_digits_of_a_date(values):
        return None
    seconds = {
        unit: np.quantile(np.abs(values), 0.9) * scale / 1e6
        for unit, scale in _MICROSECONDS.items()
    }
    # From two years to 130 years either side of 1970, a span of less than a factor of 1,000.
    return next((unit for unit, size in seconds.items() if 6e7 < size < 4.1e9), None)


def to_times(values: FloatArray, unit: str) -> TimeArray:
    """Numbers in a unit as instants: NaT for what is blank, a placeholder or out of range."""
    values = np.where(np.isin(values, _PLACEHOLDERS), np.nan, values)
    if unit == "year":
        whole = np.where(np.abs(values) <= 9999, np.floor(values), np.nan)
        years = (np.nan_to_num(whole) - 1970).astype("datetime64[Y]")
        start, end = (each.astype("datetime64[us]").astype(float) for each in (years, years + 1))
        microseconds = start + np.round((values - whole) * (end - start), -3)
    elif unit == "excel":
        microseconds = np.round((values - EXCEL_1970) * 86_400e6, -3)
    else:
        microseconds = np.round(values * _MICROSECONDS[unit])
    valid = np.abs(microseconds) < 2.5e17
    times = np.where(valid, microseconds, 0).astype(np.int64).astype("datetime64[us]")
    return np.where(valid, times, np.datetime64("NaT", "us"))


def plausible_units(values: FloatArray) -> list[str]:
    """The units under which these numbers give dates from 1800 to 2100, and not just 1970."""
    years = {
        unit: to_times(values[:200], unit).astype("datetime64[Y]").astype(np.int64) + 1970
        for unit in (*_MICROSECONDS, "excel")
    }
    return [
        unit
        for unit, each in years.items()
        if ((each > 1800) & (each < _LATEST_YEAR)).all() and (each != 1970).any()
    ]


def are_short_dates(values: FloatArray) -> bool:
    """Whether all are digits such as 920628 or 920628115734: dates with a two-digit year."""
    texts = [f"{np.floor(value):.0f}" for value in values[:200]]
    width = max(map(len, texts), default=0)
    pattern = rf"\d\d{_MONTH_AND_DAY}({_HOUR}([0-5]\d){{1,2}})?"
    return bool(texts) and all(
        re.fullmatch(pattern, text.zfill(width + width % 2)) for text in texts
    )


def _could_be_digits_of_a_date(values: FloatArray) -> bool:
    """Such as 9206281157 or 1992062811: a month and a day after a year of two or four digits."""
    pattern = rf"(\d\d|19\d\d|20\d\d){_MONTH_AND_DAY}{_HOUR}([0-5]\d){{0,2}}"
    texts = [f"{value:.0f}" for value in values[:200]]
    return all(len(text) in (10, 12) and re.fullmatch(pattern, text) for text in texts)
