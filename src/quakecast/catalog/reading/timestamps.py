"""A catalog's time columns as UTC: a timestamp, a date with a clock, or a column per part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.reading import numeric_times
from quakecast.catalog.reading.calendar import Parts, month_numbers
from quakecast.catalog.reading.clocks import read_clocks
from quakecast.catalog.reading.names import TIME_ROLES
from quakecast.catalog.reading.options import ReadOptions, how_to_name, option
from quakecast.catalog.reading.roles import Roles
from quakecast.catalog.reading.time_columns import check_times
from quakecast.catalog.reading.zones import to_utc
from quakecast.errors import QuakecastError
from quakecast.tables.numbers import matches, parse_numbers, read_numbers, trimmed
from quakecast.tables.table import Text, TextTable

_COMPACT = (
    r"^(1[5-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d"
    r"(\.0|[0-2]\d[0-6]\d(\.0|[0-6]\d(\.\d*|\d{1,3})?)?)?$"
)
_FRACTIONS = {"tenths": 1e1, "millisecond": 1e3, "microsecond": 1e6}

Zoned = tuple[TimeArray, BoolArray]
"""Times, and which of them came with their zone."""


def read_times(table: TextTable, roles: Roles, options: ReadOptions) -> tuple[TimeArray, str]:
    """The origin times, and which columns gave them. Unreadable ones are NaT, and faults."""
    columns = _TimeColumns(table, roles, options)
    times, zoned = columns.read()
    for row in np.flatnonzero(np.isnat(times)):
        cells = " ".join(table.columns[each][row].as_py().strip()[:40] for each in columns.used)
        table.faults.setdefault(int(table.places[row]), f"{cells!r} is not a date and time")
    check_times(table, roles, times, options)
    source = " + ".join(repr(table.header[each]) for each in columns.used)
    if (zoned | np.isnat(times)).all():
        return times, source
    converted, how = to_utc(times, table, roles, columns.used, options)
    return np.where(zoned, times, converted), source if how == "UTC" else f"{source} ({how})"


@dataclass(frozen=True)
class _TimeColumns:
    table: TextTable
    roles: Roles
    options: ReadOptions

    @cached_property
    def clocks(self) -> Text | None:
        """The column `time` as hh:mm:ss, if it holds clocks beside another column's dates."""
        index = self.roles.index
        if "time" not in index or not {"date", "day", "day_of_year"} & set(index):
            return None
        if not {"date", "year"} & set(index):
            return None
        return read_clocks(self.table, index["time"], "second" in index, self.options.time_unit)

    @property
    def used(self) -> list[int]:
        index = self.roles.index
        if "time" in index and self.clocks is None:
            return [index["time"]]
        unused = ("year", "month", "day", "day_of_year") if "date" in index else ()
        return sorted(index[role] for role in TIME_ROLES if role in index and role not in unused)

    def read(self) -> Zoned:
        has = self.roles.index.keys()
        if "time" in has and self.clocks is None:
            return self._whole("time")
        days, zoned = self._whole("date") if "date" in has else self._from_parts()
        if self.clocks is None and "hour" not in has:
            return days, zoned
        midnights = days.astype("datetime64[D]")
        timed = (days > midnights).sum() > 0.9 * len(days)
        if timed and "date" in has and self.clocks is None:
            return days, zoned  # the date has the whole time, and the hour only repeats it
        parts = self._clock_parts()
        since_midnight = parts.to_times() - np.datetime64(0, "us")
        return midnights + since_midnight, np.isfinite(parts.offset_minutes)

    def _text(self, role: str) -> Text:
        return trimmed(self.table.columns[self.roles.index[role]])

    def _numbers(self, role: str, blank: float) -> FloatArray:
        if role not in self.roles.index:
            return np.full(len(self.table), blank)
        return np.nan_to_num(read_numbers(self.table, self.roles.index[role]), nan=blank)

    def _refuse(self, problem: str, role: str) -> QuakecastError:
        return QuakecastError(f"{self.table.name}: {problem}. {how_to_name(role)}")

    def _clock_parts(self) -> Parts:
        """On 1 January 1970."""
        index, one = self.roles.index, np.ones(len(self.table))
        seconds = self._numbers("second", 0)
        fraction = sum(
            self._numbers(role, 0) / per_second for role, per_second in _FRACTIONS.items()
        )
        if self.clocks is None:
            if "second" in index and "minute" not in index:
                raise self._refuse("it has hours and seconds, but no minutes", "minute")
            hour, minute = self._numbers("hour", 0), self._numbers("minute", 0)
            parts = Parts(1970 * one, one, one, hour, minute, seconds + fraction, np.nan * one)
        else:
            if blank := int(matches(self.clocks, "^$").sum()):
                self.table.notes.append(f"{blank:,} rows lack a time of day, taken as 00:00")
            stamps = pc.binary_join_element_wise("1970-01-01", self.clocks, " ")
            parts = Parts.from_text(pc.utf8_trim_whitespace(stamps), self.table.name, self.options)
            seconds = np.where(parts.second == 0, seconds, parts.second)
            parts = parts._replace(second=seconds + np.where(seconds % 1 == 0, fraction, 0))
        if "half_day" in index:
            parts = parts._replace(
                hour=parts.hour % 12 + 12 * matches(self._text("half_day"), "(?i)^p")
            )
        return parts

    def _whole(self, role: str) -> Zoned:
        """A column of dates, with or without clocks."""
        raw = self.table.columns[self.roles.index[role]]
        for zone in ("UTC", None):
            try:
                pc.cast(raw[:1], pa.timestamp("us", zone))  # failing on all of them is slow
                times = pc.cast(raw, pa.timestamp("us", zone)).to_numpy(zero_copy_only=False)
                return times, np.full(len(raw), zone is not None)
            except pa.ArrowInvalid:
                continue
        text, sample = (
            self._text(role),
            pa.array(self.table.sample(self.roles.index[role]), pa.string()),
        )
        if len(sample) and np.isfinite(parse_numbers(sample)[0]).mean() > 0.5:
            # Seconds or milliseconds since 1970 can look like packed dates, but not for long.
            is_compact = matches(sample, _COMPACT)
            if not (is_compact.all() if self.options.time_unit else is_compact.mean() > 0.6):
                return self._from_numbers(role, parse_numbers(text)[0])
        parts = Parts.from_text(text, self.table.name, self.options)
        return parts.to_times(), np.isfinite(parts.offset_minutes)

    def _from_numbers(self, role: str, values: FloatArray) -> Zoned:
        column = self.roles.index[role]
        title, known = self.table.header[column], values[np.isfinite(values)]
        unit = self.options.time_unit or numeric_times.guess_unit(
            values, self.roles.headers[column]
        )
        beside_clock = role == "date" and bool({"time", "hour"} & set(self.roles.index))
        is_epoch = self.roles.headers[column].name.startswith(("epoch", "unix"))
        is_counted = (
            is_epoch or unit in ("year", "excel") or (unit and len(known) < 3 and not beside_clock)
        )
        is_serial = beside_clock and unit in (None, "s") and 10_000 < np.median(known) < 50_000
        if is_serial and (len(set(known)) < 10 or not numeric_times.are_short_dates(known)):
            unit = "excel"  # beside a clock, these are a spreadsheet's days
        elif not is_counted and numeric_times.are_short_dates(known):
            raise QuakecastError(
                f"{self.table.name}: '{title}' holds numbers such as {known[0]:.0f}, which look"
                " like dates with a two-digit year. Save the file with four. If they are a"
                f" spreadsheet's days instead, pass {option('time_unit', 'excel')}; if they count"
                " from 1970, rename the column to epoch."
            )
        if unit is None:
            meanings = "; ".join(
                f"{each} gives {numeric_times.to_times(known[:1], each)[0].astype('datetime64[D]')}"
                for each in numeric_times.plausible_units(known)
            )
            raise QuakecastError(
                f"{self.table.name}: '{title}' holds numbers such as {known[0]:.15g}, whose meaning"
                f" is unclear. If they are whole times, pass {option('time_unit', 'UNIT')}: s, ms,"
                f" us or ns since 1970, year, or excel{f' ({meanings})' if meanings else ''}. If"
                " the date is in another column, name that with --column date=NAME."
            )
        return numeric_times.to_times(values, unit), np.full(
            len(values), unit not in ("year", "excel")
        )

    def _from_parts(self) -> Zoned:
        """The dates, from a year with a month and a day, with a day of the year, or alone."""
        index, table = self.roles.index, self.table
        year = self._years()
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
        if 2 * (year % 1 > 0).sum() > len(year) or matches(self._text("year"), r"\.\d{3}").all():
            # ZMAP's decimal year may have been rounded across New Year.
            year = year + np.select([month == 1, month == 12], [0.01, -0.01], 0)
        day = self._numbers("day", 0)
        if (vague := np.isfinite(year) & ~((month > 0) & (day > 0))).any():
            table.notes.append(f"{vague.sum():,} dates lack a month or a day, taken as the first")
        month, day = (np.where(np.nan_to_num(part) == 0, 1, part) for part in (month, day))
        zero = np.zeros(len(table))
        return Parts(np.floor(year), month, day, zero, zero, zero, zero).to_times(), zero > 0

    def _years(self) -> FloatArray:
        """A year below 100 is ancient, not shortened, in a catalog that shows it is historical."""
        table, column = self.table, self.roles.index["year"]
        year = read_numbers(table, column)
        short = (year >= 0) & (year < 100) & ~matches(self._text("year"), r"^0\d{2,3}(\.|$)")
        if (
            not short.any()
            or (((year < 0) & (year != -999)) | ((year > 200) & (year < 1800))).any()
        ):
            return year
        if (year > 200).any() and "hour" in self.roles.index:  # no instrument timed an ancient one
            short &= self._numbers("hour", 0) + self._numbers("minute", 0) > 0
        if short.any():
            row = int(short.argmax())
            raise QuakecastError(
                f"{table.name}, {table.unit} {table.places[row]}: the year {year[row]:g} has two"
                f" digits. Write all four, as {1900 + year[row]:.0f}, {2000 + year[row]:.0f} or"
                f" {year[row]:04.0f}."
            )
        return year
