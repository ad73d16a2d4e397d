"""From local times to UTC."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from quakecast.arrays import TimeArray
from quakecast.catalog.reading.options import ReadOptions, option
from quakecast.catalog.reading.roles import Roles
from quakecast.errors import QuakecastError
from quakecast.tables.headers import UTC, ZONES, fold
from quakecast.tables.numbers import matches
from quakecast.tables.table import TextTable

TAKEN_AS_UTC = "no zone is named, so taken as UTC"

# Hours ahead of UTC, for the abbreviations that mean one zone.
_HOURS_AHEAD = {
    name: hours
    for hours, names in {
        -10: "hst", -9: "akst", -8: "akdt", -7: "mst pdt", -6: "mdt", -5: "est pet cot",
        -4: "edt clt", -3: "clst", 0: "z ut utc gmt tu wet", 1: "west cet mez",
        2: "cest mesz eet sast", 3: "eest trt tsi", 3.5: "irst", 5: "pkt", 5.75: "npt",
        7: "wib ict", 8: "wita bjt pht hkt sgt awst", 9: "wit jst kst", 9.5: "acst", 10: "aest",
        10.5: "acdt", 11: "aedt", 12: "nzst", 13: "nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip
# And for those that mean several, each zone that they may stand for.
_AMBIGUOUS: dict[str, dict[str, float]] = {
    "ist": {"Asia/Kolkata": 5.5, "Asia/Jerusalem": 2, "Europe/Dublin": 1},
    "cst": {"Asia/Shanghai": 8, "America/Chicago": -6, "America/Mexico_City": -6},
    "cdt": {"America/Chicago": -5, "America/Havana": -4},
    "pst": {"America/Los_Angeles": -8, "Asia/Manila": 8},
    "bst": {"Europe/London": 1, "Asia/Dhaka": 6},
    "ast": {"America/Puerto_Rico": -4, "Asia/Riyadh": 3},
}
_SUMMER_AND_WINTER = {("pdt", "pst"): "America/Los_Angeles", ("cdt", "cst"): "America/Chicago"}
# Agencies that head their lists in these scripts give local time.
_SCRIPTS = {
    "[가-힣]": ["Asia/Seoul"],
    "[ぁ-ヿ]|発|時刻|日時|日付": ["Asia/Tokyo"],
    "[一-鿿]": ["Asia/Shanghai", "Asia/Taipei", "Asia/Tokyo"],
}
# Qualifiers of a time column that give its format, and so name no zone.
_FORMAT = (
    r"[ymdhsftz\d]+|iso\d*|sec(onds?)?|hours?|min(utes?)?|days?|years?|decimal|origin|time|date|in"
    r"|[aj]{2,4}|gg|[гмдчс]+|epoch|unix|us|ns|milliseconds"
)
_SHIFT = r"(?i)(?:utc|gmt) ?([-+]) ?0*([1-9]\d?(?::\d\d)?)"


def minutes_ahead(names: Sequence[str], zone: str | None) -> list[float]:
    """The offset from UTC that each zone abbreviation in a file stands for; NaN if unsettled."""
    zone = next((each for pair, each in _SUMMER_AND_WINTER.items() if {*pair} <= {*names}), zone)
    return [
        60 * _HOURS_AHEAD.get(name, _AMBIGUOUS.get(name, {}).get(str(zone), np.nan))
        for name in names
    ]


def is_zone_name(name: str) -> bool:
    """Whether a word in lower case is a known abbreviation of a time zone."""
    return name in _HOURS_AHEAD or name in _AMBIGUOUS


def ask_for_zone(table_name: str, evidence: str, names: Iterable[str] = ()) -> QuakecastError:
    """The error for local times, with the zones that the abbreviations in `names` may mean."""
    zones = [zone for name in names for zone in _AMBIGUOUS.get(name, ())]
    zones += [_as_offset(_HOURS_AHEAD[name]) for name in names if _HOURS_AHEAD.get(name)]
    return _asking(table_name, evidence, zones)


def to_utc(
    times: TimeArray, table: TextTable, roles: Roles, columns: Sequence[int], options: ReadOptions
) -> tuple[TimeArray, str]:
    """Times that carry no offset as UTC, and how their zone was settled.

    They were read from `columns`. A header that says UTC overrules the option `timezone`.
    """
    shifts = {i: found for i in columns if (found := re.search(_SHIFT, table.header[i]))}
    if not shifts and any(
        roles.headers[i].has(*UTC) or roles.headers[i].name in UTC for i in columns
    ):
        note_if_unused(table, columns, options)
        return times, "UTC"
    if zone := options.timezone:
        return _convert(times, _zone(zone), table), f"converted from {zone}"
    for column in columns:
        evidence = f"the column '{table.header[column]}'"
        qualifiers = roles.headers[column].qualifiers
        if shift := shifts.get(column):
            raise _asking(
                table.name, evidence, [shift[1] + shift[2] + ":00" * (":" not in shift[2])]
            )
        usual = [
            zones for script, zones in _SCRIPTS.items() if re.search(script, table.header[column])
        ]
        if usual and not {*qualifiers} & {*ZONES}:
            raise _asking(table.name, evidence, usual[0])
        if not all(re.fullmatch(_FORMAT, each) for each in qualifiers):
            raise ask_for_zone(table.name, evidence, qualifiers)
    if (column_of_zones := roles.index.get("zone")) is not None:
        is_utc = matches(table.columns[column_of_zones], r"(?i)^\s*(utc?|gmt|z|[-+]?[0:.]*)\s*$")
        if not is_utc.all():
            names = set(map(fold, table.sample(column_of_zones)))
            evidence = f"the column '{table.header[column_of_zones]}'"
            raise ask_for_zone(table.name, evidence, names if len(names) == 1 else ())
    return times, TAKEN_AS_UTC


def note_if_unused(table: TextTable, columns: Sequence[int], options: ReadOptions) -> None:
    """Say that `timezone` changes no time, unless it settles an abbreviation such as IST."""
    if not (zone := options.timezone) or _zone(zone).utcoffset(None) == timedelta(0):
        return
    cells = " ".join(cell for column in columns for cell in table.sample(column)).lower()
    if _AMBIGUOUS.keys().isdisjoint(re.findall("[a-z]+", cells)):
        table.notes.append(
            f"--timezone {zone} has no effect, since the times say which zone they are in. If they"
            " say so wrongly, take that zone out of the file"
        )


def _asking(table_name: str, evidence: str, zones: Sequence[str]) -> QuakecastError:
    if len(zones) == 1:
        advice = f"Pass {option('timezone', zones[0])}, or UTC if that is what they are in."
    else:
        choice = ", ".join(zones) or "a name such as Europe/Rome, an offset such as +09:00"
        advice = f"Pass {option('timezone', 'ZONE')}, where ZONE is {choice} or UTC."
    return QuakecastError(f"{table_name}: {evidence} suggests local time. {advice}")


def _as_offset(hours: float) -> str:
    return f"{'-' if hours < 0 else '+'}{int(abs(hours)):02}:{abs(hours) % 1 * 60:02.0f}"


def _convert(times: TimeArray, zone: tzinfo, table: TextTable) -> TimeArray:
    summer, winter = (
        pd.DatetimeIndex(times).tz_localize(
            zone, ambiguous=np.full(len(times), flag), nonexistent=pd.Timedelta(hours=1)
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
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise QuakecastError(
            f"Unknown time zone '{name}'. Write it as Asia/Tokyo or +09:00."
        ) from None
