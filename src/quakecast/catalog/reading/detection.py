"""Tells a catalog's format from its content, and reads it as cells of text."""

import re
from dataclasses import replace
from functools import partial

from quakecast.catalog.reading.agency_text import read_agency_text, read_zmap
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.roles import looks_like_header
from quakecast.catalog.reading.structured import read_geojson, read_quakeml
from quakecast.errors import QuakecastError
from quakecast.tables.containers import EXCEL_MARKS, PARQUET_MARK, read_parquet, read_workbook
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import decode
from quakecast.tables.table import TextTable


def read_tables(content: bytes, name: str, options: ReadOptions) -> list[TextTable]:
    """One table, or for a workbook one per sheet."""
    is_header = partial(looks_like_header, options=options)
    if content.startswith(PARQUET_MARK):
        return [read_parquet(content, name)]
    if content.startswith(EXCEL_MARKS):
        tables = read_workbook(content, name, is_header)
        if not tables:
            raise QuakecastError(
                f"{name}: no sheet has known column names. Name them with --column time=NAME and"
                " so on."
            )
        return tables
    text, notes = decode(content, name, options.encoding)
    opening = text[:1000].lstrip()[:1]
    if not opening and not text.strip():
        raise QuakecastError(f"{name} is empty.")
    if opening == "<" and not re.search(r"(?i)<pre>", text[:2000]):
        table = read_quakeml(text, name)
    elif opening == "{":
        table = read_geojson(text, name)
    else:
        table = _read_text(text, name, options)
    return [replace(table, notes=notes)]


def _read_text(text: str, name: str, options: ReadOptions) -> TextTable:
    named = any(not str(column).isdecimal() for column in options.columns.values())
    if (table := read_agency_text(text, name)) is not None:
        return table
    by_name = options if named else replace(options, columns={})
    if (table := find_table(text, name, partial(looks_like_header, options=by_name))) is not None:
        return table
    if not options.columns and (table := read_zmap(text, name)) is not None:
        return table
    return read_unlabelled(text, name)
