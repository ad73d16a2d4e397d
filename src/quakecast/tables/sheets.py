"""Tables in grids of cells: Excel workbooks, Excel 2003 XML and web pages."""

import io
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import pandas as pd

from quakecast.errors import QuakecastError
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import unreadable
from quakecast.tables.lines import looks_like_data
from quakecast.tables.markup import MOST_COLUMNS, Sheets
from quakecast.tables.table import TextTable

XLS_MARK = b"\xd0\xcf\x11\xe0"
MOST_CELLS = 50_000_000


def workbook_cells(content: bytes, name: str) -> Sheets:
    """The sheets of an .xls or .xlsx file."""
    import openpyxl

    with unreadable(f"{name} is not a readable Excel workbook"):
        if content.startswith(XLS_MARK):
            frames = pd.read_excel(
                io.BytesIO(content), sheet_name=None, header=None, dtype=object, na_filter=False
            )
            return {str(title): frame.to_numpy().tolist() for title, frame in frames.items()}
        # pandas would fill the whole rectangle up to a stray cell, which may be 17 billion cells.
        sheets, cells = Sheets(), 0
        with closing(openpyxl.load_workbook(io.BytesIO(content), True, data_only=True)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = sheets[sheet.title] = []
                for row in sheet.values:
                    _check_cells(name, cells := cells + len(row) + 1)
                    rows.append(row)
        return sheets


def read_sheets(
    sheets: Sheets, name: str, is_header: Callable[[list[str]], bool]
) -> list[TextTable]:
    """Every sheet with a known header; failing that, every sheet with rows of numbers."""
    tables, unknown, notes = [], [], []
    for title, sheet in sheets.items():
        label = f"{name}, sheet {title}"
        rows = ["\t".join(map(_cell_text, row[:MOST_COLUMNS])).rstrip("\t") for row in sheet]
        tabs = max((row.count("\t") for row in rows), default=0)
        _check_cells(name, tabs * sum(map(bool, rows)))
        lines = [row and row + "\t" * (tabs - row.count("\t")) for row in rows]
        text = "\n".join(lines).rstrip("\n") + "\n"
        if (table := find_table(text, label, is_header)) is not None:
            tables.append(table)
        elif any(looks_like_data(line, "\t") for line in lines[:50]):
            unknown.append(read_unlabelled(text, label))
        if any(any(row[MOST_COLUMNS:]) for row in sheet):
            notes.append(f"the cells of sheet {title} beyond column {MOST_COLUMNS:,} were not read")
    if tables:
        tables[0].notes.extend(notes)
        tables[0].notes.extend(
            f"{len(each):,} rows of {each.name} have no known header, and were not read"
            for each in unknown
        )
    return [replace(table, unit="row") for table in tables or unknown]


def _check_cells(name: str, count: int) -> None:
    if count > MOST_CELLS:
        raise QuakecastError(
            f"{name} spans more than the limit of {MOST_CELLS:,} cells. Save its table as CSV."
        )


def _cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return (datetime.min + cell).isoformat(" ").removeprefix("0001-01-01 ")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if cell is None:
        return ""
    return "#ERROR!" if pd.isna(cell) else " ".join(str(cell).replace('"', "'").split())
