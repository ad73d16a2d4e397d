"""Reads named places, such as hospitals, from any table that a catalog could come in."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.gis import has_positions, located, read_layers, shapefile_paths
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.positions import read_degrees
from quakecast.catalog.reading.roles import Roles, find_roles
from quakecast.errors import QuakecastError, warn
from quakecast.tables.files import read_bytes
from quakecast.tables.frames import read_frame
from quakecast.tables.headers import is_unit, words
from quakecast.tables.lines import COMMENT, kind_of
from quakecast.tables.margins import STATISTIC
from quakecast.tables.table import TextTable, as_text

MOST_PLACES = 100_000

_NAMES = words("name nom nombre nome naam isim название όνομα 名称 名前")
_CODES = words("id code station site")
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f]")  # also a terminal's colours
_POSITION = ("latitude", "longitude")


def read_places(source: Any) -> pd.DataFrame:
    """The `name`, `latitude` and `longitude` of every row of a file or a DataFrame, in order."""
    options = ReadOptions()
    if isinstance(source, pd.DataFrame):
        frame = source if has_positions(source, options) else located(source, options)
        tables = [read_frame(frame, "The DataFrame of places")]
    elif not isinstance(source, str | os.PathLike):
        raise QuakecastError(
            "Give the places as a DataFrame or a file, with latitude and longitude."
        )
    elif parts := shapefile_paths(path := Path(source).expanduser()):
        tables = read_layers({each.name: read_bytes(each) for each in parts}, str(path), options)
    else:
        tables = read_tables(read_bytes(path), str(path), options, _names_a_position)
    places = pd.concat(map(_places_of, tables), ignore_index=True)
    if places.empty and not isinstance(source, pd.DataFrame):
        raise QuakecastError(f"{source} holds no places.")
    return places


def _names_a_position(cells: Sequence[str], options: ReadOptions) -> bool:
    return len(cells) <= 2000 and find_roles(cells, options).index.keys() >= set(_POSITION)


def _places_of(table: TextTable) -> pd.DataFrame:
    if len(table) > MOST_PLACES:
        raise QuakecastError(
            f"{table.name} has {len(table):,} places, and the limit is {MOST_PLACES:,}. Give those"
            " near the earthquake."
        )
    if not _names_a_position(table.header, ReadOptions()):
        raise QuakecastError(
            f"{table.name} needs a header with latitude and longitude, in degrees, and perhaps a"
            " name."
        )
    roles, degrees = find_roles(table.header, ReadOptions()), {}
    for role in _POSITION:
        degrees[role], _ = read_degrees(table, roles, role)
        table.reject(np.isnan(degrees[role]), roles.index[role], "is no number of degrees")
    if table.faults:
        raise QuakecastError(f"{table.first_fault()}. Mend or delete that row.")
    for line in filter(COMMENT.match, table.skipped):
        if len(re.findall(r"\d+[.,]\d+", line)) > 1:
            raise QuakecastError(
                f"{table.name}: {line[:60]!r} begins as a comment does. Begin its name with a"
                " letter, or delete the row."
            )
    unread = (f"{each[:60]!r} has no position" for each in table.skipped if _is_named(each))
    for note in (*unread, *table.notes):
        warn(f"In the file of places, {note}.")
    names = _names(table, roles)
    if table.doubtful_encoding and not "".join(names).isascii():
        warn(
            f"The places' names were read as {table.doubtful_encoding}. If they look wrong, save"
            " the file as UTF-8."
        )
    places = pd.DataFrame({"name": names, **degrees})
    if len(names) > 2 and STATISTIC.fullmatch(names[-1]):
        warn(f"The last row of the places, '{names[-1]}', is taken as a summary and left out.")
        return places[:-1]
    return places


def _is_named(line: str) -> bool:
    return not (COMMENT.match(line) or all(map(is_unit, re.findall(r"[^\W\d_]+", line))))


def _names(table: TextTable, roles: Roles) -> list[str]:
    """From the column with that title, or else the one that best tells the places apart."""
    used = {column for role, column in roles.index.items() if role.startswith(_POSITION)}
    ranks = {}
    for column in sorted(set(range(len(table.header))) - used):
        title, sample = roles.headers[column].name, table.sample(column)
        has_words = bool(set(map(kind_of, sample)) - {"value"})
        if has_words or title in (*_NAMES, *_CODES):
            is_name = title in _NAMES
            ranks[column] = is_name, len(set(sample)), title.endswith("name"), has_words
    best = max(ranks, key=ranks.__getitem__, default=None)
    cells = [""] * len(table) if best is None else as_text(table.columns[best]).to_pylist()
    return [
        " ".join(_CONTROLS.sub("", cell).split()) or str(number)
        for number, cell in enumerate(cells, 1)
    ]
