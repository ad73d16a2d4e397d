"""Tells a catalog's format from its content, and reads it as cells of text."""

import html
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from quakecast.catalog.reading.agency_text import read_agency_text
from quakecast.catalog.reading.bulletins import find_bulletin, read_bulletin
from quakecast.catalog.reading.headerless import read_headerless
from quakecast.catalog.reading.json_catalogs import read_json
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.quakeml import read_quakeml
from quakecast.catalog.reading.roles import find_roles, looks_like_header
from quakecast.errors import QuakecastError
from quakecast.tables.containers import (
    EXCEL_MARKS,
    PARQUET_MARK,
    only_member,
    read_parquet,
    read_sheets,
    read_workbook,
)
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import ASSUMED_CODE_PAGE, decode
from quakecast.tables.markup import html_cells, spreadsheet_cells
from quakecast.tables.table import TextTable

_CODE_PAGES = ("gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1254", "cp1250")


def read_tables(content: bytes, name: str, options: ReadOptions) -> list[TextTable]:
    """The cells of a file in any known format: one table, or for a workbook one per sheet."""
    content = only_member(content, name) or content
    if content.startswith(PARQUET_MARK):
        return [read_parquet(content, name)]
    if content.startswith(EXCEL_MARKS):
        tables = read_workbook(content, name, partial(looks_like_header, options=options))
    else:
        text, notes = _decode(content, name, options)
        tables = _read_any_text(text.replace("\u00a0", " "), name, options)
        tables[:1] = [replace(table, notes=notes + table.notes) for table in tables[:1]]
    if not tables:
        raise QuakecastError(f"{name} is in an unknown format: it holds no table of events.")
    return tables


def _decode(content: bytes, name: str, options: ReadOptions) -> tuple[str, list[str]]:
    """Text that is not Unicode is in the code page that gives its header the most known names."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([-\w]+)", content[:200])
    text, notes = decode(content, name, options.encoding)
    if ASSUMED_CODE_PAGE not in notes:
        return text, notes
    if declared:
        with suppress(QuakecastError):
            return decode(content, name, declared[1].decode())
    head = content[:20_000].rpartition(b"\n")[0] or content[:20_000]
    best = max(
        ("cp1252", *_CODE_PAGES),
        key=lambda page: _known_names(head.decode(page, "replace").replace("\r", "\n"), options),
    )
    if best == "cp1252":
        return text, notes
    note = f"not UTF-8; its header is in the code page {best}, so its text was read as that"
    return decode(content.decode(best, "replace").encode(), name)[0], [note]


def _known_names(text: str, options: ReadOptions) -> int:
    lines = [
        line for line in re.sub(r"</t[dh]>\s*", ",", text).split("\n")[:40] if not line.isascii()
    ]
    found = (
        find_roles(re.split(r"[,;\t|]|  +|<[^>]*>", line[:2000]), options) for line in lines[:8]
    )
    return max((len(roles.index) for roles in found if len(roles.missing) <= 1), default=0)


def _read_any_text(text: str, name: str, options: ReadOptions) -> list[TextTable]:
    head, is_header = text[:5000].lstrip(), partial(looks_like_header, options=options)
    if not head and not text.strip():
        raise QuakecastError(f"{name} is empty.")
    if (
        head.startswith("<")
        and re.search(r"(?i)<pre[\s>]", text[:100_000])
        and "uakeml" not in head
    ):
        text = _preformatted(text)
    elif head.startswith("<") and not find_bulletin(text):
        if "urn:schemas-microsoft-com:office:spreadsheet" in head and "Workbook" in head:
            return read_sheets(spreadsheet_cells(text, name), name, is_header)
        if re.search(r"(?i)<(html|table|!doctype html)", head) and re.search(r"(?i)<table", text):
            return read_sheets(html_cells(text), name, is_header)
        return [read_quakeml(text, name)]
    elif re.match(r"\{|\[\s*[\[\]{]", head):
        return [read_json(text, name)]
    if bulletin := find_bulletin(text):
        return [read_bulletin(text, name, bulletin)]
    return [_read_table(text, name, options)]


def _preformatted(page: str) -> str:
    """A saved web page's listing, on the lines where it stood."""
    parts = re.split(r"(?is)<pre(?:\s[^>]*)?>(.*?)(?:</pre>|\Z)", page)
    return "".join(
        html.unescape(re.sub(r"</?[A-Za-z][^<>\n]*>", "", part))
        if at % 2
        else "\n" * part.count("\n")
        for at, part in enumerate(parts)
    )


def _read_table(text: str, name: str, options: ReadOptions) -> TextTable:
    named = any(not str(column).isdecimal() for column in options.columns.values())
    if (table := read_agency_text(text, name)) is not None:
        return table
    by_name = options if named else replace(options, columns={})
    if (table := find_table(text, name, partial(looks_like_header, options=by_name))) is not None:
        return table
    if not options.columns and (table := read_headerless(text, name)) is not None:
        return table
    return read_unlabelled(text, name)
