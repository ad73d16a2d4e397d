"""A catalog's time columns as UTC: a timestamp, a date with a clock, or a column per part."""

import re
from contextlib import suppress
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
from quakecast.catalog.reading.time_columns import check_times, zone_kind
from quakecast.catalog.reading.zones import note_if_unused, to_utc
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
    for row in np.flatnonzero(np.isnat(times)).tolist():
        cells = " ".join(table.cell(row, each).strip() for each in columns.used)
        table.faults.setdefault(int(table.places[row]), f"{cells!r} is not a date and time")
    check_times(table, roles, times, options)
    source = " + ".join(repr(table.header[each]) for each in columns.used)
    if (zoned | np.isnat(times)).all():
        note_if_unused(table, columns.used, options)
        return times, source
    kinds = {zone_kind(roles.headers[each]): each for each in columns.used}
    if kinds.keys() == {"UTC", "local"} and "date" in roles.index:
        # The date says in which 24 hours the event lies, and the clock where in them.
        has_local_date, day = kinds["local"] == roles.index["date"], times.astype("datetime64[D]")
        local = day.astype(times.dtype) if has_local_date else times
        local, how = to_utc(local, table, roles, [kinds["local"]], options)
        start, clock = (local, times) if has_local_date else (day, local)
        converted = start + (clock - start) % np.timedelta64(1, "D")
    else:
        converted, how = to_utc(times, table, roles, columns.used, options)
    return np.where(zoned, times, converted), source if how == "UTC" else f"{source} ({how})"


@dataclass(frozen=True)
class _TimeColumns:
    table: TextTable
    roles: Roles
    options: ReadOptions

    @cached_property
    def clocks(self) -> Parts | None:
        """The column `time`, if it holds clocks beside another column's dates."""
        has = self.roles.index.keys()
        if "time" in has and ("date" in has or ("year" in has and has & {"day", "day_of_year"})):
            return read_clocks(self.table, self.roles.index["time"], "second" in has, self.options)
        return None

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
        ahead = (days - midnights)[zoned]  # a local midnight lies whole quarter hours from UTC's
        if ahead.any() and not (ahead % np.timedelta64(15, "m")).any():
            raise QuakecastError(
                f"{self.table.name}: its dates carry a time zone, and its times of day stand apart"
                " from them. Join the two in one column, or drop the zone and pass --timezone."
            )
        if timed and "date" in has and (self.clocks is None or zoned.all()):
            return days, zoned  # the date has the whole time, and the other column only repeats it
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
        index = self.roles.index
        seconds = self._numbers("second", 0)
        fraction = sum(
            self._numbers(role, 0) / per_second for role, per_second in _FRACTIONS.items()
        )
        if (parts := self.clocks) is None:
            if "second" in index and "minute" not in index:
                raise self._refuse("it has hours and seconds, but no minutes", "minute")
            hour, minute = self._numbers("hour", 0), self._numbers("minute", 0)
            parts = Parts.of_clock(hour, minute, seconds + fraction)
        else:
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
        if pa.types.is_timestamp(raw.type) or pa.types.is_date(raw.type):
            if getattr(raw.type, "unit", None) == "ns":
                raw = pc.round_temporal(raw, unit="microsecond")
            times = raw.to_numpy(zero_copy_only=False).astype("datetime64[us]")
            return times, np.full(len(raw), bool(getattr(raw.type, "tz", None)))
        for zone in ("UTC", None) if raw.type == pa.string() else ():
            with suppress(pa.ArrowInvalid):
                pc.cast(raw[:1], pa.timestamp("us", zone))  # failing on all of them is slow
                times = pc.cast(raw, pa.timestamp("us", zone)).to_numpy(zero_copy_only=False)
                return times, np.full(len(raw), zone is not None)
        sample = pa.array(self.table.sample(self.roles.index[role]), pa.string())
        if len(sample) and np.isfinite(parse_numbers(sample)[0]).mean() > 0.5:
            # Seconds or milliseconds since 1970 can look like packed dates, but not for long.
            is_compact = matches(sample, _COMPACT)
            if not (is_compact.all() if self.options.time_unit else is_compact.mean() > 0.6):
                return self._from_numbers(role, parse_numbers(raw)[0])
        parts = Parts.from_text(trimmed(raw), self.table.name, self.options)
        return self._on_the_first(parts).to_times(), np.isfinite(parts.offset_minutes)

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
        month, unreadable = parse_numbers(table.columns[index["month"]])
        month = np.fmax(month, month_numbers(self._text("month"))) if unreadable.any() else month
        table.reject(unreadable & np.isnan(month), index["month"], "is not a month")
        has_decimals = all(re.search(r"\.\d{3}", cell) for cell in table.sample(index["year"]))
        if has_decimals or 2 * (year % 1 > 0).sum() > len(year):
            # ZMAP's decimal year may have been rounded across New Year.
            year = year + np.select([month == 1, month == 12], [0.01, -0.01], 0)
        day, zero = self._numbers("day", 0), np.zeros(len(table))
        parts = Parts(np.floor(year), np.nan_to_num(month), day, zero, zero, zero, zero)
        return self._on_the_first(parts).to_times(), zero > 0

    def _on_the_first(self, parts: Parts) -> Parts:
        """Historical catalogs write 0 for an unknown month or day, but 0000-00-00 is no date."""
        is_dated = np.abs(parts.year) > 0
        month, day = (np.where(is_dated & (each == 0), 1, each) for each in parts[1:3])
        if vague := (is_dated & (parts.month * parts.day == 0)).sum():
            self.table.notes.append(f"{vague:,} dates lack a month or a day, taken as the first")
        return parts._replace(month=month, day=day)

    def _years(self) -> FloatArray:
        """A year below 100 is ancient, not shortened, in a catalog that shows it is historical."""
        table, column = self.table, self.roles.index["year"]
        year = read_numbers(table, column)
        short = (year >= 0) & (year < 100)
        is_historical = ((year < 0) & (year != -999)) | ((year > 200) & (year < 1800))
        if not short.any() or is_historical.any():
            return year
        short &= ~matches(self._text("year"), r"^0\d{2,3}(\.|$)")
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
