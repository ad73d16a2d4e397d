"""From local times to UTC."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from quakecast.arrays import TimeArray
from quakecast.catalog.reading.options import option
from quakecast.catalog.reading.roles import TIME_ROLES, Roles
from quakecast.errors import QuakecastError
from quakecast.tables.headers import UTC
from quakecast.tables.numbers import matches
from quakecast.tables.table import TextTable

# Qualifiers of a time column that give its format, and so name no zone.
_FORMAT = (
    r"[ymdhsftz\d]+|iso\d*|sec(onds?)?|hours?|min(utes?)?|days?|years?|decimal|origin|time|date|in"
)


def to_utc(times: TimeArray, table: TextTable, roles: Roles, zone: str | None) -> TimeArray:
    """For times that carry no offset. A header that says UTC overrules `zone`."""
    columns = [roles.index[role] for role in TIME_ROLES if role in roles.index]
    shifted = [i for i in columns if re.search(r"(?i)(utc|gmt) ?[-+] ?0*[1-9]", table.header[i])]
    if not shifted and any(
        roles.headers[i].has(*UTC) or roles.headers[i].name in UTC for i in columns
    ):
        return times
    if zone:
        return _convert(times, _zone(zone), table)
    local = shifted + [
        i
        for i in columns
        if not all(re.fullmatch(_FORMAT, each) for each in roles.headers[i].qualifiers)
    ]
    if "zone" in roles.index:
        is_utc = matches(
            table.columns[roles.index["zone"]], r"(?i)^\s*(utc?|gmt|z|[-+]?[0:.]*)\s*$"
        )
        local += [] if is_utc.all() else [roles.index["zone"]]
    if local:
        raise QuakecastError(
            f"{table.name}: the column '{table.header[local[0]]}' suggests local time. Name the"
            f" zone, or UTC, with {option('timezone', 'Asia/Tokyo')}."
        )
    return times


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
