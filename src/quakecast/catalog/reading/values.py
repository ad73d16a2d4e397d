"""From a table of text to earthquakes, accounting for every row."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading.options import ReadOptions, option
from quakecast.catalog.reading.roles import Roles, is_spare, require_roles
from quakecast.catalog.reading.timestamps import read_times
from quakecast.errors import QuakecastError
from quakecast.tables.headers import KM_PER_UNIT, counts_backward, length_unit
from quakecast.tables.numbers import has_decimal_commas, matches, read_numbers, trimmed
from quakecast.tables.table import Text, TextTable

DEEPEST_KM, HIGHEST_KM = 800.0, 10.0
_PLACEHOLDERS = (
    -99999,
    -12345,
    -9999,
    -999.99,
    -999.9,
    -999,
    -99.99,
    -99.9,
    -99,
    999,
    999.9,
    999.99,
    9999,
    99999,
)
_MAGNITUDE_PLACEHOLDERS = (*_PLACEHOLDERS, -9.99, -9.9, -9, 9.99, 99, 99.9, 99.99)

# QuakeML's event types that are not earthquakes, then the codes of SCEDC, NCEDC and ISC.
_OTHER_SOURCES = (
    r"(?i)blast|explos|quarry|nuclear|sonic|acoustic|noise|slide|avalanche|debris|collapse|rock.?(burst|fall)|ice.?quake"
    r"|meteor|thunder|crash|eruption|road.?cut|atmospheric|not.?existing|other.?event|duplicate"
    r"|^(qb|ex|exp|sn|nt|sh|ls|bc|mi|[ks][hmnx])$"
)


@dataclass(eq=False)
class Reading:
    """The earthquakes of one or more files, and what became of the other rows."""

    catalog: Catalog
    rows: int
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def summary(self) -> str:
        lines = [f"Read {self.rows:,} rows: {len(self.catalog):,} earthquakes"]
        lines += [
            f"  dropped {count:,}: {reason}"
            for reason, count in self.dropped.most_common()
            if count
        ]
        return "\n".join(lines + [f"  note: {note}" for note in self.notes])


def read_values(table: TextTable, options: ReadOptions) -> Reading:
    roles = require_roles(table.header, table.name, options)
    rows = len(table) + len(table.faults) + table.commented_out
    commas = has_decimal_commas(table.columns[roles.index["latitude"]])
    latitude, longitude = (_degrees(table, roles, role) for role in ("latitude", "longitude"))
    magnitude = _magnitudes(table, roles, options)
    depth = _depths(table, roles, options, commas)
    times = read_times(table, roles, options)

    kept = np.ones(len(table), bool)
    dropped = Counter({"commented out": table.commented_out})

    def drop(which: BoolArray, reason: str) -> None:
        dropped[reason] += int((kept & which).sum())
        kept[which] = False

    unlocated = np.isnan(latitude + longitude)
    for place in table.places[unlocated & np.isnat(times)]:  # an event without an origin
        if table.faults[place].lstrip("' ").startswith("is not a date"):
            del table.faults[place]
    if table.faults and not options.skip_bad_rows:
        raise QuakecastError(
            f"{table.first_fault()}. Mend it, or pass --skip-bad-rows (in training,"
            " catalog.read.skip_bad_rows=true)."
        )
    notes = [f"{table.name}: {note}" for note in table.notes]
    notes += [
        f"skipped {table.name}, {table.unit} {place}: {table.faults[place]}"
        for place in sorted(table.faults)[:5]
    ]
    drop(np.isin(table.places, list(table.faults)), "unreadable")
    dropped["unreadable"] = len(table.faults)
    for column in roles.types:
        kinds = pc.dictionary_encode(table.columns[column])
        names = trimmed(kinds.dictionary)
        for code in np.flatnonzero(
            matches(names, _OTHER_SOURCES) & ~matches(names, r"(?i)^(\w+ )?earthquake")
        ):
            drop(kinds.indices.to_numpy() == code, f"marked as {names[code].as_py()[:40]!r}")
    drop(np.isnan(magnitude), "no magnitude")
    if (kept & unlocated).any():
        drop(unlocated, f"no position (up to M {magnitude[kept & unlocated].max():g})")
    extra = {name: values[kept] for name, values in _extra_columns(table, roles).items()}
    catalog = Catalog.from_arrays(
        times[kept], latitude[kept], longitude[kept], magnitude[kept], depth[kept], extra
    )
    return Reading(catalog, rows, +dropped, notes)


def _degrees(table: TextTable, roles: Roles, role: str) -> FloatArray:
    column = roles.index[role]
    letters, limit = ("NS", 90) if role == "latitude" else ("EW", 360)
    values = read_numbers(table, column, hemispheres=letters)
    values = np.where(np.isin(values, _PLACEHOLDERS) & (np.abs(values) > limit), np.nan, values)
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if (other := roles.index.get(f"{role}_{part}")) is not None:
            values = values + np.copysign(
                np.nan_to_num(read_numbers(table, other)) / per_degree, values
            )
    table.reject(np.abs(values) > limit, column, f"is outside ±{limit}°")
    if (other := roles.index.get(f"{role}_hemisphere")) is not None:
        return np.where(
            matches(table.columns[other], rf"(?i)^\s*{letters[1]}"), -np.abs(values), values
        )
    if counts_backward(roles.headers[column], role) and not (values < 0).any():
        table.notes.append(f"'{table.header[column]}' counts south or west, so its sign changed")
        return -values
    return values


def _magnitudes(table: TextTable, roles: Roles, options: ReadOptions) -> FloatArray:
    """The first of the preferred columns with a value; failing those, the largest of the scales."""
    preferred, scales = (
        [_magnitude(table, each) for each in part] for part in (roles.preferred, roles.scales)
    )
    if len(preferred + scales) == 1:
        return (preferred + scales)[0]
    if scales and not preferred:
        names = ", ".join(table.header[column] for column in roles.scales)
        table.notes.append(f"the magnitude is the largest of {names}; --magnitudes sets an order")
    # Beside other scales, 0 is how agencies write that there is none.
    given = [np.where(each == 0, np.nan, each) for each in scales]
    candidates = (
        [*preferred, np.fmax.reduce(given), np.fmax.reduce(scales)] if scales else preferred
    )
    if options.magnitudes:
        candidates = [*(np.where(each == 0, np.nan, each) for each in preferred), *preferred]
    return np.array(candidates)[np.isfinite(candidates).argmax(axis=0), np.arange(len(table))]


def _magnitude(table: TextTable, column: int) -> FloatArray:
    values = read_numbers(table, column)
    values = np.where(np.isin(values, _MAGNITUDE_PLACEHOLDERS), np.nan, values)
    table.reject((values > 10) | (values < -9), column, "is no magnitude")
    return values


def _depths(table: TextTable, roles: Roles, options: ReadOptions, commas: bool) -> FloatArray:
    if (column := roles.index.get("depth")) is None:
        return np.full(len(table), np.nan)
    signed = options.depth_unit or length_unit(roles.headers[column]) or "km"
    unit = signed.removeprefix("-")
    if matches(table.columns[column][:100], "m$").any():  # the unit is written in the cells
        table.columns[column] = pc.replace_substring_regex(
            table.columns[column], rf"(\d) ?{unit}$", r"\1"
        )
    if commas and unit == "m":  # beside decimal commas, a point groups the thousands
        table.columns[column] = pc.replace_substring_regex(
            table.columns[column], r"(\d)\.(\d{3})\b", r"\1\2"
        )
    values = read_numbers(table, column, commas)
    values = np.where(
        np.isin(values, _PLACEHOLDERS) & ((values <= -999) | (unit == "km")), np.nan, values
    )
    if signed != "km":
        values = (values * KM_PER_UNIT[unit] * (1 if signed == unit else -1)).round(9)
    doubts = {"m": (values > DEEPEST_KM, "metres"), "-km": (values < -HIGHEST_KM, "heights")}
    for remedy, (wrong, looks) in doubts.items():
        if wrong.sum() > 0.1 * np.isfinite(values).sum() and signed == "km" != options.depth_unit:
            raise QuakecastError(
                f"{table.name}: depths such as {values[wrong][0]:g} look like {looks}, not km down."
                f" Pass {option('depth_unit', remedy)}."
            )
        table.reject(
            wrong, column, f"is outside -{HIGHEST_KM:g} to {DEEPEST_KM:g} km (see --depth-unit)"
        )
    return values


def _extra_columns(table: TextTable, roles: Roles) -> dict[str, NDArray[Any]]:
    used = {column for role, column in roles.index.items() if role not in ("type", "id")} | {
        *roles.preferred,
        *roles.scales,
    }
    names = {column: role for role, column in roles.index.items()}
    return {
        names.get(column, table.header[column]): _strings(table.columns[column])
        for column, header in enumerate(roles.headers)
        if column not in used
        and is_spare(header)
        and (column in names or table.header[column] not in roles.index)
    }


def _strings(text: Text) -> NDArray[Any]:
    """Equal cells share one string, which keeps a large catalog small."""
    coded = pc.dictionary_encode(text)
    return pc.utf8_trim_whitespace(coded.dictionary).to_numpy(zero_copy_only=False)[
        coded.indices.to_numpy()
    ]
