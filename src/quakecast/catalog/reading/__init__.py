"""Reads earthquake catalogs in the formats that agencies publish and people save.

`detection` turns any format into a table, by way of `agency_text`, `headerless`,
`bulletins`, `quakeml`, `json_catalogs` and `gis`. `roles` finds its columns by their `names`.
`values` makes events of it, with `timestamps`, `positions`, `magnitudes` and `event_types`.
`merging` joins the files, and `versions` keeps the newest of each event.
"""

import glob
import os
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from quakecast.catalog.events import Catalog
from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.gis import has_positions, located, read_layers, shapefile_paths
from quakecast.catalog.reading.merging import merge
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.quakeml import read_obspy
from quakecast.catalog.reading.values import Reading, read_values
from quakecast.errors import QuakecastError, warn
from quakecast.tables.files import read_bytes
from quakecast.tables.frames import read_frame
from quakecast.tables.table import TextTable
from quakecast.terminal import working

__all__ = ["ReadOptions", "Reading", "named_files", "read_catalog", "read_events"]


def read_catalog(source: Any, **options: Any) -> Catalog:
    """Read earthquakes from a file or a table, whose format and columns are recognised.

    Most files need no option. Where one is ambiguous, the error names the option that settles it.
    Dropped rows and assumptions are reported in a `QuakecastWarning`.

    Args:
        source: A path, a glob, a DataFrame, a `Catalog`, an ObsPy catalog, or a list of these,
            which are merged. docs/catalog-formats.md lists the formats.
        **options: Any of those below.

    Keyword Args:
        columns (dict[str, str | int]): Gives roles to columns, by name or by number from 1, as in
            `{"magnitude": "ML"}`. The roles include `time`, `date`, `year` to `second`, `latitude`,
            `longitude`, `depth`, `magnitude`, `type` and `id`. "none" says that no column has the
            role.
        magnitudes (list[str] | str): Magnitude types or columns in order of preference, as in
            "Mw,ML". The default is the one that the file prefers, and else the largest.
        timezone (str): Of times that name no zone, as "Asia/Tokyo" or "+09:00". The default is UTC.
        date_order (str): "dmy" or "mdy", for dates such as 03/04/2001.
        depth_unit (str): "km" or "m", or "-km" or "-m" if negative is down.
        time_unit (str): Of a time that is one number: "s", "ms", "us" or "ns" since 1970, "year"
            for decimal years, or "excel".
        encoding (str): Of text that is not Unicode, as "shift_jis".
        skip_bad_rows (bool): Count unreadable rows and go on. By default, the first one is an
            error.

    Returns:
        The earthquakes in time order, in UTC, degrees and km.

    Raises:
        QuakecastError: If the source is unreadable or ambiguous, or holds no earthquakes.

    Examples:
        >>> import pandas as pd
        >>> import quakecast
        >>> row = {"Time": "2011-03-11 14:46", "Lat": 38.1, "Lon": 142.9, "Depth": 24, "Mw": 9.0}
        >>> pd.DataFrame([row]).to_csv("tohoku.csv", index=False)
        >>> quakecast.read_catalog("tohoku.csv", timezone="Asia/Tokyo").to_frame()
                         time  latitude  longitude  depth  magnitude
        0 2011-03-11 05:46:00      38.1      142.9   24.0        9.0
    """
    known = [each.name for each in fields(ReadOptions)]
    if unknown := sorted(set(options) - set(known)):
        raise QuakecastError(f"Unknown option '{unknown[0]}'. Choose from: {', '.join(known)}.")
    if isinstance(options.get("magnitudes"), str):
        options["magnitudes"] = options["magnitudes"].split(",")
    return reported(read_events(source, ReadOptions(**options))).catalog


def reported(reading: Reading) -> Reading:
    """Warn of any dropped rows and assumptions."""
    if reading.dropped or reading.notes or reading.warnings:
        warn(reading.summary(), kept=reading.warnings)
    return reading


@working("Reading the catalog")
def read_events(source: Any, options: ReadOptions) -> Reading:
    """Read as `read_catalog` does, and keep the account of every row and column."""
    sources = source if isinstance(source, list | tuple) else [source]
    files = [each for each in sources if isinstance(each, str | os.PathLike)]
    name = ", ".join(map(str, files)) or "The input"
    try:
        readings = [read_values(table, options) for table in _tables(source, options)]
    except MemoryError:
        raise QuakecastError(f"{name} does not fit in the memory. Use a part of it.") from None
    if not any(len(reading.catalog) for reading in readings):
        details = " " + " ".join(merge(readings).summary().split()) if readings else ""
        raise QuakecastError(f"{name} holds no earthquakes.{details}")
    return replace(merge(readings), source=", ".join(Path(each).name for each in files))


def _tables(source: Any, options: ReadOptions) -> Iterator[TextTable]:
    if isinstance(source, str | os.PathLike):
        for path in named_files(source):
            if parts := {each.name: read_bytes(each) for each in shapefile_paths(path)}:
                yield from read_layers(parts, str(path), options)
            else:
                yield from read_tables(read_bytes(path), str(path), options)
    elif isinstance(source, pd.DataFrame | Catalog):
        frame = source.to_frame() if isinstance(source, Catalog) else source
        frame = frame if has_positions(frame, options) else located(frame, options)
        yield read_frame(frame, "The DataFrame")
    elif hasattr(source, "events"):
        yield read_obspy(source)
    elif isinstance(source, list | tuple | Iterator):
        for each in source:
            yield from _tables(each, options)
    else:
        raise QuakecastError(
            f"Cannot read a catalog from a {type(source).__name__}. Give a path or a DataFrame."
        )


def named_files(name: str | os.PathLike[str]) -> list[Path]:
    """The file of this name, or else the files that it matches as a glob."""
    if (path := Path(name).expanduser()).is_dir():
        raise QuakecastError(f"{path} is a folder. Name its files, as in '{path / '*.csv'}'.")
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    if not (found := sorted(glob.glob(str(path), recursive=True))):  # noqa: PTH207
        raise QuakecastError(f"No file matches {path}.")
    return [Path(each) for each in found]
