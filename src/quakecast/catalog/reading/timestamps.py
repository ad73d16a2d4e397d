"""A catalog's time columns as UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.reading.calendar import Parts, month_numbers
from quakecast.catalog.reading.options import ReadOptions, option
from quakecast.catalog.reading.roles import Roles, is_local
from quakecast.errors import QuakecastError
from quakecast.tables.numbers import matches, parse_numbers, read_numbers, trimmed
from quakecast.tables.table import Text, TextTable

_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3, "excel": 86_400e6}
_EXCEL_1970 = 25_569
_COMPACT = r"^(1[5-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-6]\d([0-6]\d(\.\d*)?)?)?$"
_CLOCK = r"(?i)^\d{1,2}: ?\d"


def read_times(table: TextTable, roles: Roles, options: ReadOptions) -> TimeArray:
    """Unreadable times are NaT, and become the table's faults."""
    index = roles.index
    column = index.get("time", index.get("date", index.get("year", 0)))
    text = trimmed(table.columns[column])
    clock_only = "time" in index and (
        matches(text[:1000], _CLOCK).any()
        or ("date" in index and matches(text[:1000], r"^\d{1,6}([.,]\d*)?$").all())
    )
    in_parts = {"year", "month", "day"} <= set(index) and not {"time", "date"} & set(
        options.columns
    )
    if in_parts and (clock_only or "hour" in index or not {"time", "date"} & set(index)):
        column = index["year"]
        times, zoned = _from_parts(table, roles, text if clock_only else None)
    else:
        if clock_only and "date" in index:
            date = trimmed(table.columns[index["date"]])
            if matches(
                date, r"^\d{5}$"
            ).all():  # beside a clock, these can only be spreadsheet days
                date = pa.array(
                    (parse_numbers(date)[0] - _EXCEL_1970).astype("datetime64[D]").astype(str),
                    pa.string(),
                )
            text = _join(date, text)
        times, zoned = _from_column(text, table, roles, column, options)
        if "hour" in index and "time" not in index:
            zero = np.zeros(len(table))
            clock = Parts(zero + 1970, zero + 1, zero + 1, *_clock(table, roles), zero).to_times()
            times = times.astype("datetime64[D]") + (clock - np.datetime64(0, "us"))
    for row in np.flatnonzero(np.isnat(times)):
        used = sorted(
            index[role]
            for role in ("date", "time", "year", "month", "day", "hour", "minute", "second")
            if role in index
        )
        cells = " ".join(table.columns[each][row].as_py().strip()[:40] for each in used)
        table.faults.setdefault(int(table.places[row]), f"{cells!r} is not a date and time")
    if zoned.all():
        return times
    if options.timezone:
        return np.where(zoned, times, _to_utc(times, options.timezone, table))
    header = roles.headers[column]
    if is_local(header) or re.search(r"(?i)(utc|gmt) ?[-+] ?0*[1-9]", table.header[column]):
        raise QuakecastError(
            f"{table.name}: the column '{table.header[column]}' is in local time. Name the zone"
            f" with {option('timezone', 'Asia/Tokyo')}."
        )
    return times


def _join(date: Text, clock: Text) -> Text:
    """A date column and a clock column, which may be HHMMSS without its leading zeros."""
    date = pc.replace_substring_regex(date, r"[ T]00:00(:00(\.0*)?)?$", "")
    clock = pc.replace_substring_regex(
        pc.replace_substring_regex(clock, r"^(\d{5})([.,]|$)", r"0\1\2"),
        r"^(\d\d)(\d\d)(\d\d)",
        r"\1:\2:\3",
    )
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(date, clock, " "))


def _from_column(
    text: Text, table: TextTable, roles: Roles, column: int, options: ReadOptions
) -> tuple[TimeArray, BoolArray]:
    """The times, and which of them named their zone."""
    for zone in ("UTC", None):
        try:
            times = pc.cast(text, pa.timestamp("us", zone)).to_numpy(zero_copy_only=False)
            return times, np.full(len(text), zone is not None)
        except pa.ArrowInvalid:
            continue
    sample = text[:: max(1, len(text) // 200)]
    compact = matches(sample, _COMPACT).mean() > 0.9 and not options.time_unit
    if np.isfinite(parse_numbers(sample)[0]).mean() > 0.5 and not compact:
        return _from_numbers(parse_numbers(text)[0], table, roles, column, options)
    parts = Parts.from_text(text, table.name, options.date_order)
    return parts.to_times(), np.isfinite(parts.offset_minutes)


def _from_numbers(
    values: FloatArray, table: TextTable, roles: Roles, column: int, options: ReadOptions
) -> tuple[TimeArray, BoolArray]:
    """Epoch times, decimal years and spreadsheet days."""
    size = np.nanquantile(np.abs(values), 0.9)
    name = roles.headers[column].name
    unit: str | None = options.time_unit
    if unit is None and size < 2200 and ("year" in name or np.nanmedian(values) > 1500):
        unit = "year"
    elif unit is None:
        unit = next(
            (
                each
                for each, scale in _MICROSECONDS.items()
                if each != "excel" and 2e13 < size * scale < 1.5e16
            ),
            None,
        )
    if unit is None:
        raise QuakecastError(
            f"{table.name}: '{table.header[column]}' holds numbers such as"
            f" {np.nanmedian(values):g}, whose unit is unclear. Pass {option('time_unit', 's')}: s,"
            " ms, us or ns since 1970, year, or excel."
        )
    if unit == "year":
        valid = np.abs(values) <= 9999
        year = (np.floor(np.where(valid, values, 1970)) - 1970).astype("datetime64[Y]")
        start = year.astype("datetime64[us]")
        length = (year + 1).astype("datetime64[us]") - year.astype("datetime64[us]")
        times = start + np.round(np.where(valid, values % 1, 0) * length.astype(float), -3).astype(
            "timedelta64[us]"
        )
    else:
        microseconds = (values - _EXCEL_1970 * (unit == "excel")) * _MICROSECONDS[unit]
        valid = np.abs(microseconds) < 2.5e17
        times = (
            np.round(np.where(valid, microseconds, 0), -3 * (unit == "excel"))
            .astype(np.int64)
            .astype("datetime64[us]")
        )
    return np.where(valid, times, np.datetime64("NaT", "us")), np.full(
        len(values), unit not in ("year", "excel")
    )


def _from_parts(table: TextTable, roles: Roles, clock: Text | None) -> tuple[TimeArray, BoolArray]:
    year, day = (read_numbers(table, roles.index[part]) for part in ("year", "day"))
    month_text = trimmed(table.columns[roles.index["month"]])
    month, unreadable = parse_numbers(month_text)
    month = np.fmax(month, month_numbers(month_text))
    table.reject(unreadable & np.isnan(month), roles.index["month"], "is not a month")
    if len(year) and (np.abs(year[np.isfinite(year)]) < 100).all() and np.isfinite(year).any():
        raise QuakecastError(f"{table.name}: its years have two digits. Save the file with four.")
    if (year % 1 > 0).any():  # ZMAP's decimal year may have been rounded across New Year
        year = np.where(
            np.isin(month, (1, 12)) & (year % 1 > 0).any(),
            np.floor(year + np.where(month == 1, 0.01, -0.01)),
            np.floor(year),
        )
    if (vague := np.isfinite(year) & ~((month > 0) & (day > 0))).any():
        table.notes.append(
            f"{vague.sum():,} dates lack a month or a day, which was taken as the first"
        )
    month, day = (np.where(np.nan_to_num(part) == 0, 1, part) for part in (month, day))
    if clock is None:
        parts = Parts(year, month, day, *_clock(table, roles), np.full(len(table), np.nan))
    else:
        read = Parts.from_text(
            _join(pa.array(["1970-01-01"] * len(clock)), clock), table.name, None
        )
        parts = read._replace(year=year + 0 * read.year, month=month, day=day)
    return parts.to_times(), np.isfinite(parts.offset_minutes)


def _clock(table: TextTable, roles: Roles) -> tuple[FloatArray, FloatArray, FloatArray]:
    hour, minute, second = (
        (
            np.nan_to_num(read_numbers(table, roles.index[part]))
            if part in roles.index
            else np.zeros(len(table))
        )
        for part in ("hour", "minute", "second")
    )
    return hour, minute, second


def _to_utc(times: TimeArray, zone: str, table: TextTable) -> TimeArray:
    local = pd.DatetimeIndex(times)
    summer, winter = (
        local.tz_localize(
            _zone(zone), ambiguous=np.full(len(times), flag), nonexistent=pd.Timedelta(hours=1)
        )
        for flag in (True, False)
    )
    if repeated := int((summer < winter).sum()):
        table.notes.append(
            f"{repeated:,} times lie in the hour that repeats when clocks go back, and were read as"
            " the first"
        )
    return summer.tz_convert(None).to_numpy("datetime64[us]")


def _zone(name: str) -> tzinfo:
    if fixed := re.fullmatch(r"(?:UTC|GMT)?([-+]?)([01]?\d)(?::?([0-5]\d))?", str(name)):
        return timezone(
            timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
            * (-1 if fixed[1] == "-" else 1)
        )
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise QuakecastError(
            f"Unknown time zone '{name}'. Write it as Asia/Tokyo or +09:00."
        ) from None
