"""Latitudes, longitudes and depths, as signed degrees and km down."""

import re

import numpy as np
import pyarrow.compute as pc

from quakecast.arrays import FloatArray
from quakecast.catalog.reading.options import ReadOptions, option
from quakecast.catalog.reading.roles import Roles
from quakecast.errors import QuakecastError
from quakecast.tables import quantities
from quakecast.tables.headers import KM_PER_UNIT, counts_backward, length_unit
from quakecast.tables.lines import kind_of
from quakecast.tables.numbers import has_decimal_commas, matches, read_numbers
from quakecast.tables.table import TextTable

DEEPEST_KM, HIGHEST_KM = 800.0, 10.0
PLACEHOLDERS = (
    *(-99999, -12345, -9999, -999.99, -999.9, -999, -99.999, -99.99, -99.9, -99),
    *(999, 999.9, 999.99, 9999, 99999),
)
"""Numbers that agencies write where they have none."""


def read_degrees(table: TextTable, roles: Roles, role: str) -> tuple[FloatArray, str]:
    """The latitudes or longitudes, north and east positive, and which columns gave them."""
    column = roles.index[role]
    backward, limit = ("S", 90) if role == "latitude" else ("W", 360)
    values = read_numbers(table, column, rescue=quantities.angles(role))
    if (beyond := np.abs(values) > limit).any():
        values = np.where(beyond & np.isin(values, PLACEHOLDERS), np.nan, values)
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if (other := roles.index.get(f"{role}_{part}")) is not None:
            values = values + np.copysign(
                np.nan_to_num(read_numbers(table, other)) / per_degree, values
            )
    table.reject(np.abs(values) > limit, column, f"is outside ±{limit}°")
    parts = sorted(each for name, each in roles.index.items() if name.startswith(role))
    source = " + ".join(repr(table.header[each]) for each in parts)
    if (other := roles.index.get(f"{role}_hemisphere")) is not None:
        is_backward = matches(table.columns[other], rf"(?i)^\s*{backward}")
        return np.where(is_backward, -np.abs(values), values), source
    if counts_backward(roles.headers[column], role) and not (values < 0).any():
        table.notes.append(f"'{table.header[column]}' counts south or west, so its sign changed")
        return -values, source
    return values, source


def read_depths(table: TextTable, roles: Roles, options: ReadOptions) -> tuple[FloatArray, str]:
    """The depths in km, NaN where unknown, and which column gave them."""
    if (column := roles.index.get("depth")) is None:
        if "depth" not in options.columns:
            _note_likely_depths(table, roles)
        return np.full(len(table), np.nan), "none (--column depth=NAME names one)"
    signed = options.depth_unit or length_unit(roles.headers[column]) or "km"
    unit = signed.removeprefix("-")
    commas = has_decimal_commas(table.columns[roles.index["latitude"]])
    # Beside decimal commas, a point groups the thousands.
    if commas and unit == "m" and table.columns[column].type == "string":
        table.columns[column] = pc.replace_substring_regex(
            table.columns[column], r"(\d)\.(\d{3})\b", r"\1\2"
        )
    values = read_numbers(table, column, commas, quantities.lengths(unit))
    odd = np.flatnonzero((values <= -999) if unit != "km" else (np.abs(values) >= 99))
    values = values.copy()
    values[odd[np.isin(values[odd], PLACEHOLDERS)]] = np.nan
    if signed != "km":
        values = (values * KM_PER_UNIT[unit] * (1 if signed == unit else -1)).round(9)
    aloft = values < -HIGHEST_KM
    if 0 < aloft.sum() <= max(1, 0.1 * np.isfinite(values).sum()) and np.nanmedian(values) >= 0:
        values[aloft] = np.nan  # a relocation that failed in depth still gives an epicentre
        table.notes.append(
            f"{aloft.sum():,} depths lie over {HIGHEST_KM:g} km above sea level, and were taken as"
            " unknown"
        )
    doubts = {"m": (values > DEEPEST_KM, "metres"), "-km": (values < -HIGHEST_KM, "heights")}
    for remedy, (wrong, looks) in doubts.items():
        is_open = not options.depth_unit and (unit == "km" or looks == "heights")
        if is_open and wrong.sum() > 0.1 * np.isfinite(values).sum():
            in_metres = unit == "m" or np.median(values[wrong]) < -DEEPEST_KM
            raise QuakecastError(
                f"{table.name}: depths such as {values[wrong][0]:g} look like {looks}, not km down."
                f" Pass {option('depth_unit', '-m' if in_metres else remedy)}."
            )
        table.reject(
            wrong, column, f"is outside -{HIGHEST_KM:g} to {DEEPEST_KM:g} km (see --depth-unit)"
        )
    known = values[np.isfinite(values)]
    if len(known) >= 3 and known.max() <= 0 and np.median(known) < -3 and not options.depth_unit:
        raise QuakecastError(
            f"{table.name}: no depth is below sea level. If they are heights, negative downward,"
            f" pass {option('depth_unit', '-m' if unit == 'm' else '-km')}, and if not, the same"
            " without the minus sign."
        )
    return values, f"{table.header[column]!r} (in {signed})"


def _note_likely_depths(table: TextTable, roles: Roles) -> None:
    for column in roles.free:
        header = roles.headers[column]
        is_likely = re.search("dep|prof|deep|tief|derin|глуб|深", header.name) or (
            length_unit(header) == "km" and column == roles.index["longitude"] + 1
        )
        if is_likely and header.is_value and "value" in map(kind_of, table.sample(column)):
            is_height = re.search("elev|height|alt", header.name)
            table.notes.append(
                f"no depths were read. If '{table.header[column]}' holds them, pass"
                f" --column depth={column + 1}{' --depth-unit=-km' if is_height else ''}"
            )
            return
