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
from quakecast.tables.headers import in_metres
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
    r"|^(qb|ex|exp|sn|nt|sh|th|ls|rs|bc|mi|[ks][hmnx])$"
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
    if "type" in roles.index:
        kinds = pc.dictionary_encode(table.columns[roles.index["type"]])
        names = trimmed(kinds.dictionary)
        for code in np.flatnonzero(
            matches(names, _OTHER_SOURCES) & ~matches(names, r"(?i)^earthquake")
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
    (letters, limit) = ("NS", 90) if role == "latitude" else ("EW", 360)
    values = read_numbers(table, column, hemispheres=letters)
    values = np.where(np.isin(values, _PLACEHOLDERS) & (np.abs(values) > limit), np.nan, values)
    table.reject(np.abs(values) > limit, column, f"is outside ±{limit}°")
    backward = {"s", "south"} if role == "latitude" else {"w", "west"}
    qualifiers = set(roles.headers[column].qualifiers)
    if qualifiers & backward and not qualifiers & {"n", "e"} and not (values < 0).any():
        table.notes.append(
            f"'{table.header[column]}' counts {'south' if role == 'latitude' else 'west'}, so its"
            " sign was changed"
        )
        return -values
    return values


def _magnitudes(table: TextTable, roles: Roles, options: ReadOptions) -> FloatArray:
    """The first column with a value if the user gave an order, else the largest."""
    columns = []
    for column in roles.magnitudes:
        values = read_numbers(table, column)
        values = np.where(np.isin(values, _MAGNITUDE_PLACEHOLDERS), np.nan, values)
        table.reject((values > 10) | (values < -9), column, "is no magnitude")
        columns.append(values)
    if len(columns) == 1:
        return columns[0]
    given = np.where(np.array(columns) == 0, np.nan, columns)  # beside other scales, 0 means none
    if options.magnitudes:
        chosen = given[np.isfinite(given).argmax(axis=0), np.arange(len(table))]
    else:
        names = ", ".join(table.header[column] for column in roles.magnitudes)
        table.notes.append(
            f"the magnitude is the largest of {names}; --magnitudes sets an order instead"
        )
        chosen = np.fmax.reduce(given)
    return np.where(np.isnan(chosen), np.fmax.reduce(columns), chosen)


def _depths(table: TextTable, roles: Roles, options: ReadOptions, commas: bool) -> FloatArray:
    if (column := roles.index.get("depth")) is None:
        return np.full(len(table), np.nan)
    unit = options.depth_unit or ("m" if in_metres(roles.headers[column]) else "km")
    if matches(table.columns[column][:100], "m$").any():  # the unit is written in the cells
        table.columns[column] = pc.replace_substring_regex(
            table.columns[column], rf"(\d) ?{unit.lstrip('-')}$", r"\1"
        )
    values = read_numbers(table, column, commas)
    metres = unit in ("m", "-m")
    values = np.where(
        np.isin(values, _PLACEHOLDERS) & ((values <= -999) | (not metres)), np.nan, values
    )
    values = (values / 1000).round(9) if metres else values
    values = -values if unit.startswith("-") else values
    for wrong, looks, remedy in (
        (values > DEEPEST_KM, "metres", "m"),
        (values < -HIGHEST_KM, "heights, negative downward", "-km"),
    ):
        if wrong.sum() > 0.1 * np.isfinite(values).sum() and not options.depth_unit and not metres:
            raise QuakecastError(
                f"{table.name}: depths such as {values[wrong][0]:g} look like {looks}, not km. Pass"
                f" {option('depth_unit', remedy)}."
            )
        table.reject(
            wrong, column, f"is outside -{HIGHEST_KM:g} to {DEEPEST_KM:g} km (see --depth-unit)"
        )
    return values


def _extra_columns(table: TextTable, roles: Roles) -> dict[str, NDArray[Any]]:
    used = {column for role, column in roles.index.items() if role not in ("type", "id")} | set(
        roles.magnitudes
    )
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
