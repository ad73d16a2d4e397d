"""Checks by their content that the time columns are what they are called, and none is left over."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.reading.calendar import MONTH
from quakecast.catalog.reading.clocks import CLOCK, DUMMY_DATE, are_packed_clocks
from quakecast.catalog.reading.names import TIME_ROLES, rank
from quakecast.catalog.reading.numeric_times import guess_unit
from quakecast.catalog.reading.options import ReadOptions, how_to_name, option
from quakecast.catalog.reading.roles import NO_COLUMN, Roles, find_roles
from quakecast.errors import QuakecastError
from quakecast.tables.frames import FRAME
from quakecast.tables.headers import UTC, ZONES, Header
from quakecast.tables.numbers import parse_numbers
from quakecast.tables.table import TextTable, as_text

Content = Literal["clock", "date", "timestamp", "year", "number", "other"]

_DATE = (
    rf"(?:[a-z]{{3,9}},? )?(?:-?\d{{3,4}}[-/. 年]+(?:\d\d?|{MONTH})[-/. 月]+\d\d?日?"
    rf"|(?:\d\d?|{MONTH})[-/. ]+(?:\d\d?|{MONTH})[-/., ]+\d{{4}}|\d\d?([-/.])\d\d?\1\d\d"
    r"|(?:1[5-9]|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\.0)?)"
)
_PATTERNS: dict[Content, re.Pattern[str]] = {
    "clock": re.compile(rf"(?:{DUMMY_DATE}(?!00:00:00(?:\.0*)?z?$))?{CLOCK}"),
    "date": re.compile(rf"{_DATE}(?:[t ]0?0:00(?::00(?:\.0*)?)?(?:z|\+00:?00)?)?"),
    "timestamp": re.compile(rf"{_DATE}\D{{0,4}}\d\d?\D?\d.*"),
    "year": re.compile(r"(?:1\d|20)\d\d(?:\.0*)?"),
    "number": re.compile(r"[-+]?[\d.,]+(?:e[-+]?\d+)?"),
}


def content_of(table: TextTable, column: int) -> Content:
    """What most of a column's cells hold. Dates with a time of day among them are timestamps."""
    found = [_content(cell[:60].lower()) for cell in table.sample(column)] or [_content("")]
    commonest = max(dict.fromkeys(found), key=found.count)
    if commonest == "date" and "timestamp" in found:
        return "timestamp"
    return "number" if commonest == "year" and "number" in found else commonest


def _content(cell: str) -> Content:
    return next((name for name, each in _PATTERNS.items() if each.fullmatch(cell)), "other")


def settle_time_columns(table: TextTable, roles: Roles, options: ReadOptions) -> Roles:
    """A `time` that holds only dates or years is no clock, and a clock needs its date."""
    index = roles.index
    if {"date", "year", "month", "day"} <= index.keys() - options.columns and not any(
        re.search(r"\d{4}", cell) for cell in table.sample(index["date"])
    ):  # the parts have the century that this date lacks
        roles = replace(roles, index=(index := {k: at for k, at in index.items() if k != "date"}))
    if "time" not in index:
        has_only_hours = "hour" in index and "minute" not in index
        if has_only_hours and content_of(table, index["hour"]) == "clock":
            return find_roles(table.header, options, {"time": index["hour"]})
        return roles
    content = content_of(table, index["time"])
    is_clock_with_dots = "date" in index and content_of(table, index["date"]) == "date"
    if content == "date" and not (is_clock_with_dots and _could_be_clocks(table, index["time"])):
        return find_roles(table.header, options, {"date": index["time"]})
    if {"date", "year"} & set(index):
        return roles
    if content == "year" and options.time_unit in (None, "year"):
        return find_roles(table.header, options, {"year": index["time"]})
    if content == "clock" or (content == "number" and _could_be_clocks(table, index["time"])):
        dates = [column for column in roles.free if content_of(table, column) == "date"]
        beside = [column for column in dates if abs(column - index["time"]) == 1]
        if content == "clock" and len({tuple(table.sample(each)) for each in dates}) != 1:
            if dates and "time" not in options.columns and (clocks := _both_clocks(table, roles)):
                raise _which_clock(table, dates, *clocks)
            raise QuakecastError(
                f"{table.name}: '{table.header[index['time']]}' holds times of day without dates."
                f" {offers(table, 'date', dates)}"
            )
        is_epoch = options.time_unit in ("year", "excel") or (
            content == "number"
            and guess_unit(_numbers(table, index["time"]), roles.headers[index["time"]])
        )
        if (content == "clock" or (beside and not is_epoch)) and "date" not in options.columns:
            return replace(roles, index={**index, "date": (beside or dates)[0]})
    return roles


def _check_no_rival(table: TextTable, roles: Roles, times: TimeArray) -> None:
    """Refuse to choose where another column has as good a claim to give the origin time."""
    chosen, headers = roles.index["time"], roles.headers
    dates = [roles.index[role] for role in ("date", "day") if role in roles.index][:1]
    if dates and not zone_kind(headers[dates[0]]) and (clocks := _both_clocks(table, roles)):
        hours = (pc.extract_regex(as_text(table.columns[at]), r"(?P<h>\d\d?)") for at in clocks)
        ahead = np.nan_to_num(np.subtract(*(parse_numbers(each.field(0))[0] for each in hours)))
        if_local = times + np.round(ahead / 24).astype("timedelta64[D]")
        # Either the clocks share their day, or the order of the rows shows the dates to be in UTC.
        if (np.abs(ahead) >= 10).any() and (_is_sorted(if_local) or not _is_sorted(times)):
            raise _which_clock(table, dates, *clocks)
    rivals = [
        at
        for at in roles.free
        if headers[at].name.startswith("occur")
        and content_of(table, at) == content_of(table, chosen) == "timestamp"
        and table.sample(at) != table.sample(chosen)
    ]
    if rivals and not (headers[chosen].name.startswith("origin") or zone_kind(headers[chosen])):
        raise QuakecastError(f"{table.name}: {offers(table, 'time', [chosen, *rivals])}")


def _is_sorted(times: TimeArray) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def zone_kind(header: Header) -> Literal["UTC", "local", ""]:
    """What a column's title says of its time zone."""
    if header.has(*UTC) or header.name in UTC:
        return "UTC"
    return "local" if header.has(*ZONES) else ""


def _both_clocks(table: TextTable, roles: Roles) -> tuple[int, int] | None:
    """A local time of day, and the chosen one, if that is in UTC."""
    chosen = roles.index["time"]
    if zone_kind(roles.headers[chosen]) == "UTC" and content_of(table, chosen) == "clock":
        for at in roles.free:
            kind, is_time = (
                zone_kind(roles.headers[at]),
                rank(roles.headers[at], "time") is not None,
            )
            if (kind == "local" or (is_time and not kind)) and content_of(table, at) == "clock":
                return at, chosen
    return None


def _which_clock(table: TextTable, dates: Sequence[int], local: int, utc: int) -> QuakecastError:
    which = f" {offers(table, 'date', dates)}" if len(dates) > 1 else ""
    return QuakecastError(
        f"{table.name}: it has a local time of day and one in UTC, and does not say which of them"
        f" its dates go with.{which} If the dates are local, pass --column"
        f" time={name_of(table, local)} --timezone ZONE, where ZONE is a name such as Europe/Rome."
        f" If they are in UTC, pass --column time={name_of(table, utc)}."
    )


def offers(table: TextTable, role: str, columns: Sequence[int]) -> str:
    """How to give a role to one of these columns, with a sample of each if there is a choice."""
    if len(columns) < 2:
        return how_to_name(role, name_of(table, columns[0]) if columns else "NAME")
    choices = " or ".join(
        f"--column {role}={name_of(table, at)} ({table.header[at][:40]!r} has"
        f" {table.sample(at)[0][:40]!r})"
        for at in columns[:12]
    )
    return (
        f"Several columns could be the earthquake's own {role}. Pass {choices}. In"
        f" training, write +catalog.read.columns.{role}=NAME."
    )


def check_times(table: TextTable, roles: Roles, times: TimeArray, options: ReadOptions) -> None:
    """Look for the signs of a column left unread: all events in 1970, or all at midnight."""
    known = times[~np.isnat(times)]
    if not len(known):
        return
    if "time" in roles.index.keys() - options.columns:
        _check_no_rival(table, roles, times)
    first, last = np.array([known.min(), known.max()]).astype("datetime64[Y]").astype(int) + 1970
    is_in_ms = any(each.name == "time" and each.has("ms") for each in roles.headers)
    if options.time_unit and first == last == 1970:
        _check_no_date_is_left(table, roles, options)
    elif first == 1970 and len(known) > 1 and known.max() < np.datetime64("1970-02") and is_in_ms:
        raise QuakecastError(
            f"{table.name}: as milliseconds, its times all lie in January 1970. If they are"
            f" seconds, pass {option('time_unit', 's')}, and if not, ms."
        )
    if last > np.datetime64("now", "Y").astype(int) + 1971 and options.time_unit:
        table.notes.append(f"its times reach the year {last}: is --time-unit right?")
    if (
        not (known[:1000].astype(np.int64) % 86_400_000_000).any()
        and (known == known.astype("datetime64[D]")).all()
    ):
        _check_no_clock_is_left(table, roles, options)


def _check_no_date_is_left(table: TextTable, roles: Roles, options: ReadOptions) -> None:
    column = roles.index.get("time", roles.index.get("date"))
    if column is None or content_of(table, column) not in ("number", "year"):
        return
    problem = f"--time-unit {options.time_unit} puts every event in 1970"
    for other in roles.free if "date" not in options.columns else ():
        if (content := content_of(table, other)) in ("date", "timestamp", "year"):
            role = {"timestamp": "time"}.get(content, content)
            raise _refusal(
                table, f"{problem}, while '{table.header[other]}' holds a {content}", role, other
            )
    table.notes.append(problem)


def _check_no_clock_is_left(table: TextTable, roles: Roles, options: ReadOptions) -> None:
    index = roles.index
    has_clock = {"time", "hour"} & set(index) and {"date", "year"} & set(index)
    if has_clock or options.columns.get("time") == NO_COLUMN:
        return
    if {"minute", "second"} & set(index):
        raise _refusal(table, "it has minutes or seconds, but no hours", "hour")
    after = max(index[role] for role in TIME_ROLES if role in index) + 1
    dates = index.get("date", index.get("year", index.get("time", 0)))
    named = f" --column date={name_of(table, dates)}" * ("year" not in index)
    unless = f" If it is not, pass{named} --column time={NO_COLUMN}."
    for column in roles.free:
        content, title = content_of(table, column), table.header[column]
        may_be_packed = column == after and table.format != FRAME
        if content == "clock" or (may_be_packed and _are_surely_clocks(table, column)):
            problem = f"the column '{title}' looks like the time of day"
            if "time" not in options.columns:
                clocks = {column, *(at for at in roles.free if content_of(table, at) == "clock")}
                advice = offers(table, "time", sorted(clocks))
                raise QuakecastError(f"{table.name}: {problem}. {advice}{unless}")
            raise QuakecastError(
                f"{table.name}: '{table.header[dates]}' holds only dates, and {problem}. Pass"
                f" --column date={name_of(table, dates)} --column time={name_of(table, column)}"
                " instead (in training, the same under +catalog.read.columns)."
            )
    whole_years = "year" in index and not {"month", "day_of_year"} & set(index)
    parts = (("month", 12), ("day", 31)) if whole_years else (("hour", 24), ("minute", 60))
    if table.format != FRAME and all(
        column in roles.free and _counts_to(table, column, most)
        for column, (_, most) in enumerate(parts, after)
    ):
        first, second = (role for role, _ in parts)
        titles = " and ".join(map(repr, table.header[after : after + 2]))
        problem = f"the columns {titles} look like the {first} and the {second}"
        raise _refusal(table, problem, first, after, f" Name the later parts too.{unless}")
    if table.format != FRAME:
        table.notes.append("it gives no time of day, so every event is at 00:00")


def _numbers(table: TextTable, column: int) -> FloatArray:
    return parse_numbers(pa.array(table.sample(column), pa.string()))[0]


def _could_be_clocks(table: TextTable, column: int) -> bool:
    cells = table.sample(column)
    if all(re.fullmatch(r"\d\d?\.\d\d\.\d\d", cell) for cell in cells):
        return True
    values = _numbers(table, column)
    values = values[np.isfinite(values)]
    is_date = content_of(table, column) == "date"
    return not is_date and len(values) > 0 and are_packed_clocks(values).mean() > 0.8


def _are_surely_clocks(table: TextTable, column: int) -> bool:
    """Packed digits that all make a time of day, and do not count up as an id would."""
    values = _numbers(table, column)
    if not len(values) or not values.max() > 100:
        return False
    is_short = values.max() <= 2400 and not (values % 1).any()
    return bool(are_packed_clocks(values * (100 if is_short else 1)).all()) and not (
        len(values) > 1 and (np.abs(np.diff(values)) == 1).all()
    )


def _counts_to(table: TextTable, column: int, most: int) -> bool:
    values = _numbers(table, column)
    return bool(len(values) and values.max() > 0 and np.isin(values, np.arange(most + 1)).all())


def name_of(table: TextTable, column: int) -> str:
    """A column as an option can name it: by its title if that needs no quotes, else by number."""
    title = table.header[column]
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", title) and table.header.count(title) == 1
    return title if is_plain else str(column + 1)


def _refusal(
    table: TextTable, problem: str, role: str, column: int | None = None, more: str = ""
) -> QuakecastError:
    value = "NAME" if column is None else name_of(table, column)
    return QuakecastError(f"{table.name}: {problem}. {how_to_name(role, value)}{more}")
