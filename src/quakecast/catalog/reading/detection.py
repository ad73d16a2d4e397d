"""Tells a catalog's format from its content, and reads it as cells of text."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from quakecast.catalog.reading.agency_text import read_agency_text
from quakecast.catalog.reading.bulletins import find_bulletin, read_bulletin
from quakecast.catalog.reading.encodings import naming_the_encoding
from quakecast.catalog.reading.gis import (
    GEOPACKAGE_MARK,
    SHAPEFILE_MARK,
    has_positions,
    read_geoparquet,
    read_layers,
)
from quakecast.catalog.reading.headerless import read_headerless
from quakecast.catalog.reading.json_catalogs import read_json
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.quakeml import read_quakeml
from quakecast.catalog.reading.roles import looks_like_header
from quakecast.errors import QuakecastError
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import decode, unzip
from quakecast.tables.frames import PARQUET_MARK, read_parquet
from quakecast.tables.markup import html_cells, preformatted, spreadsheet_cells
from quakecast.tables.sheets import XLS_MARK, read_sheets, workbook_cells
from quakecast.tables.table import TextTable

HeaderTest = Callable[..., bool]
"""Whether some cells, read with these `options`, are a table's header."""

# Formats that catalogs come in, and that are not read, by what their first bytes hold.
_NOT_READ = {
    "a KML file": rb"<kml[\s>]",
    "a MATLAB file": rb"\AMATLAB \d\.\d MAT-file",
    "a Pyrocko event file": rb"(?m)^time = \d.*\n(.*\n){0,3}latitude = ",
    "a PDF document": rb"\A%PDF-\d",
    "a netCDF or HDF5 file": rb"\A(CDF[\x01-\x05]|\x89HDF)",
    "an OpenDocument file": rb"(?s)\APK.{28}mimetypeapplication/vnd\.oasis",
}


def read_tables(
    content: bytes, name: str, options: ReadOptions, header_test: HeaderTest = looks_like_header
) -> list[TextTable]:
    """The cells of a file in any known format: one table, or one per sheet or layer."""
    if len(members := unzip(content, name)) == 1:
        (content,) = members.values()
        members = unzip(content, name)
    if kind := next((each for each in _NOT_READ if re.search(_NOT_READ[each], content[:2000])), ""):
        raise QuakecastError(
            f"{name} is {kind}, which quakecast does not read. Export its events as CSV."
        )
    if content.startswith(PARQUET_MARK):
        tables = [read_parquet(content, name)]
        if "geometry" in tables[0].header and not has_positions(tables[0].header, options):
            tables = [read_geoparquet(content, name, options)]
    elif content.startswith(GEOPACKAGE_MARK):
        tables = read_layers({"events.gpkg": content}, name, options)
    elif any(each.startswith(SHAPEFILE_MARK) for each in members.values()):
        tables = read_layers(members, name, options)
    elif content.startswith(XLS_MARK) or any(each.startswith("xl/") for each in members):
        is_header = partial(header_test, options=options)
        tables = read_sheets(workbook_cells(content, name), name, is_header)
    elif members:
        raise QuakecastError(
            f"{name} is a zip archive of {len(members):,} files, such as {min(members)!r}. Unpack"
            " it, and name those that are catalogs."
        )
    else:
        text, doubtful = decode(content, name, options.encoding)
        with naming_the_encoding(doubtful):
            if doubtful and not options.encoding and 0 < text.count("|") < content.count(b"|"):
                raise QuakecastError(f"{name}: a | may have become part of a letter before it.")
            tables = _read_any_text(text.replace("\u00a0", " "), name, options, header_test)
        tables = [replace(table, doubtful_encoding=doubtful) for table in tables]
    if not tables:
        raise QuakecastError(f"{name} is in an unknown format: it holds no table of events.")
    return tables


def _read_any_text(
    text: str, name: str, options: ReadOptions, header_test: HeaderTest
) -> list[TextTable]:
    head, is_header = text[:5000].lstrip(), partial(header_test, options=options)
    if not text or text.isspace():
        raise QuakecastError(f"{name} is empty.")
    if head[:1] == "<" and re.search(r"(?i)<pre[\s>]", text[:100_000]) and "uakeml" not in head:
        text = preformatted(text, name)
    elif head[:1] == "<" and not find_bulletin(text):
        if "urn:schemas-microsoft-com:office:spreadsheet" in head and "Workbook" in head:
            return read_sheets(spreadsheet_cells(text, name), name, is_header)
        if re.search(r"(?i)<(html|table|!doctype html)", head) and re.search(r"(?i)<table", text):
            return read_sheets(html_cells(text, name), name, is_header)
        return [read_quakeml(text, name)]
    elif re.match(r"\{|\[\s*[\[\]{]", head):
        return [read_json(text, name)]
    elif script := re.match(r"\s*(var|let|const) +\w+ *= *(?=[{[])", text):  # a web map's layer
        return [read_json(text[script.end() :].rstrip().removesuffix(";"), name)]
    if bulletin := find_bulletin(text):
        return [read_bulletin(text, name, bulletin)]
    return [_read_table(text, name, options, header_test)]


def _read_table(text: str, name: str, options: ReadOptions, header_test: HeaderTest) -> TextTable:
    named = any(not str(column).isdecimal() for column in options.columns.values())
    if (table := read_agency_text(text, name)) is not None:
        return table
    by_name = options if named else replace(options, columns={})
    if (table := find_table(text, name, partial(header_test, options=by_name))) is not None:
        return table
    if not options.columns and (table := read_headerless(text, name)) is not None:
        return table
    return read_unlabelled(text, name)
