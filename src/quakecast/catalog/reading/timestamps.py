"""A catalog's time columns as UTC: a timestamp, a date with a clock, or a column per part."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.reading import numeric_times
from quakecast.catalog.reading.calendar import Parts, month_numbers
from quakecast.catalog.reading.options import ReadOptions, option
from quakecast.catalog.reading.roles import TIME_ROLES, Roles, how_to_name
from quakecast.catalog.reading.zones import to_utc
from quakecast.errors import QuakecastError
from quakecast.tables.numbers import matches, parse_numbers, read_numbers, trimmed
from quakecast.tables.table import Text, TextTable

_COMPACT = r"^(1[5-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-6]\d([0-6]\d(\.\d*)?)?)?$"
_CLOCK = r"^\d{1,2}(: ?\d|\.\d\d\.\d)"
_BARE_CLOCK = r"^\d{1,6}([.,]\d*)?$"
_DUMMY_DATE = (  # what spreadsheets put before a clock
    r"^(1899-12-3[01]|1900-01-0[01]|1970-01-01)[ T]"
)

Zoned = tuple[TimeArray, BoolArray]
"""Times, and which of them came with their zone."""


def read_times(table: TextTable, roles: Roles, options: ReadOptions) -> TimeArray:
    """Unreadable times are NaT, and become the table's faults."""
    times, zoned = _TimeColumns(table, roles, options).read()
    used = sorted(roles.index[role] for role in TIME_ROLES if role in roles.index)
    for row in np.flatnonzero(np.isnat(times)):
        cells = " ".join(table.columns[column][row].as_py().strip()[:40] for column in used)
        table.faults.setdefault(int(table.places[row]), f"{cells!r} is not a date and time")
    return (
        times
        if zoned.all()
        else np.where(zoned, times, to_utc(times, table, roles, options.timezone))
    )


@dataclass(frozen=True)
class _TimeColumns:
    table: TextTable
    roles: Roles
    options: ReadOptions

    def read(self) -> Zoned:
        has, clock = self.roles.index.keys(), self._clock_text()
        if "time" in has and clock is None:
            return self._whole("time")
        days, zoned = self._whole("date") if "date" in has else self._from_parts()
        if clock is None and "hour" not in has:
            self._check_no_clock_is_left(days)
            return days, zoned
        parts = self._clock_parts(clock)
        since_midnight = parts.to_times() - np.datetime64(0, "us")
        return days.astype("datetime64[D]") + since_midnight, np.isfinite(parts.offset_minutes)

    def _text(self, role: str) -> Text:
        return trimmed(self.table.columns[self.roles.index[role]])

    def _numbers(self, role: str, blank: float) -> FloatArray:
        if role not in self.roles.index:
            return np.full(len(self.table), blank)
        return np.nan_to_num(read_numbers(self.table, self.roles.index[role]), nan=blank)

    def _refuse(self, problem: str, role: str) -> QuakecastError:
        return QuakecastError(f"{self.table.name}: {problem}. {how_to_name(role)}")

    def _clock_text(self) -> Text | None:
        """The column `time` as hh:mm:ss, if it holds clocks beside another column's dates."""
        index = self.roles.index
        if "time" not in index or not {"date", "year"} & set(index):
            return None
        text = pc.replace_substring_regex(self._text("time"), _DUMMY_DATE, "")
        if matches(text[:1000], _CLOCK).any():
            return pc.replace_substring_regex(text, r"^(\d+)\.(\d\d)\.(\d)", r"\1:\2:\3")
        is_bare = len(text) and matches(text[:1000], _BARE_CLOCK).mean() > 0.9
        if not is_bare or not {"date", "day", "day_of_year"} & set(index):
            return None
        values = parse_numbers(text)[0]
        if 0 < np.nanmax(values) < 1:  # a spreadsheet's fraction of a day
            times = numeric_times.to_times(values + numeric_times.EXCEL_1970, "excel")
            return pa.array([time[11:] or "?" for time in times.astype(str)])
        is_short = "second" in index or self.roles.headers[index["time"]].name in ("hhmm", "hrmn")
        if not is_short and np.nanmax(values) <= 2400:
            raise self._refuse("its clock could be hhmm, hhmmss or hours", "hour")
        values = values * (100 if is_short else 1)
        return pa.array(
            [
                f"{each // 10_000:.0f}:{each // 100 % 100:02.0f}:{each % 100:09.6f}"
                for each in values
            ]
        )

    def _clock_parts(self, clock: Text | None) -> Parts:
        """On 1 January 1970."""
        index, one = self.roles.index, np.ones(len(self.table))
        seconds = self._numbers("second", 0) + self._numbers("millisecond", 0) / 1000
        if clock is None:
            if "second" in index and "minute" not in index:
                raise self._refuse("it has hours and seconds, but no minutes", "minute")
            hour, minute = self._numbers("hour", 0), self._numbers("minute", 0)
            parts = Parts(1970 * one, one, one, hour, minute, seconds, np.nan * one)
        else:
            stamps = pc.utf8_trim_whitespace(pc.binary_join_element_wise("1970-01-01", clock, " "))
            parts = Parts.from_text(stamps, self.table.name, None)
            parts = parts._replace(second=np.where(parts.second == 0, seconds, parts.second))
        if "half_day" in index:
            parts = parts._replace(
                hour=parts.hour % 12 + 12 * matches(self._text("half_day"), "(?i)^p")
            )
        return parts

    def _whole(self, role: str) -> Zoned:
        """A column of dates, with or without clocks."""
        text = self._text(role)
        for zone in ("UTC", None):
            try:
                times = pc.cast(text, pa.timestamp("us", zone)).to_numpy(zero_copy_only=False)
                return times, np.full(len(text), zone is not None)
            except pa.ArrowInvalid:
                continue
        sample = text[:: max(1, len(text) // 200)]
        is_compact = matches(sample, _COMPACT).mean() > 0.9 and not self.options.time_unit
        if np.isfinite(parse_numbers(sample)[0]).mean() > 0.5 and not is_compact:
            return self._from_numbers(role, parse_numbers(text)[0])
        parts = Parts.from_text(text, self.table.name, self.options.date_order)
        return parts.to_times(), np.isfinite(parts.offset_minutes)

    def _from_numbers(self, role: str, values: FloatArray) -> Zoned:
        column = self.roles.index[role]
        unit = self.options.time_unit or numeric_times.guess_unit(
            values, self.roles.headers[column]
        )
        if (
            unit is None
            and role == "date"
            and "time" in self.roles.index
            and 10_000 < np.nanmedian(values) < 50_000
        ):
            unit = "excel"  # beside a clock, these can only be a spreadsheet's days
        if unit is None:
            raise QuakecastError(
                f"{self.table.name}: '{self.table.header[column]}' holds numbers such as"
                f" {np.nanmedian(values):.0f}, whose meaning is unclear. Pass"
                f" {option('time_unit', 's')}: s, ms, us or ns since 1970, year, or excel. Or write"
                " the dates in full."
            )
        return numeric_times.to_times(values, unit), np.full(
            len(values), unit not in ("year", "excel")
        )

    def _from_parts(self) -> Zoned:
        """The dates, from a year with a month and a day, with a day of the year, or alone."""
        index, table = self.roles.index, self.table
        year = read_numbers(table, index["year"])
        table.reject((year >= 0) & (year < 100), index["year"], "has two digits; write all four")
        if ("month" in index) != ("day" in index) and "day_of_year" not in index:
            missing = "day" if "month" in index else "month"
            raise self._refuse(f"it has a year, but no {missing}", missing)
        if not {"month", "day"} <= set(index):
            days = (self._numbers("day_of_year", 1) - 1) * 86_400e6
            start = numeric_times.to_times(
                np.floor(year) if "day_of_year" in index else year, "year"
            )
            return start + days.astype("timedelta64[us]"), np.zeros(len(table), bool)
        month, unreadable = parse_numbers(self._text("month"))
        month = np.fmax(month, month_numbers(self._text("month")))
        table.reject(unreadable & np.isnan(month), index["month"], "is not a month")
        if (year % 1 > 0).mean() > 0.5 or matches(self._text("year"), r"\.\d{3}").all():
            # ZMAP's decimal year may have been rounded across New Year.
            year = year + np.select([month == 1, month == 12], [0.01, -0.01], 0)
        day = self._numbers("day", 0)
        if (vague := np.isfinite(year) & ~((month > 0) & (day > 0))).any():
            table.notes.append(f"{vague.sum():,} dates lack a month or a day, taken as the first")
        month, day = (np.where(np.nan_to_num(part) == 0, 1, part) for part in (month, day))
        zero = np.zeros(len(table))
        return Parts(np.floor(year), month, day, zero, zero, zero, zero).to_times(), zero > 0

    def _check_no_clock_is_left(self, days: TimeArray) -> None:
        if not len(days) or (days != days.astype("datetime64[D]"))[~np.isnat(days)].any():
            return
        if {"minute", "second"} & set(self.roles.index):
            raise self._refuse("it has minutes or seconds, but no hours", "hour")
        for title, column in zip(self.table.header, self.table.columns, strict=True):
            if matches(trimmed(column[:100]), _CLOCK).all():
                raise self._refuse(f"the column '{title}' looks like the time of day", "time")
        self.table.notes.append("it gives no time of day, so every event is at 00:00")
