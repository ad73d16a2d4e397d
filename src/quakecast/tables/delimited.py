"""Delimited text: finds the header and the delimiter, and accounts for every line."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from quakecast.tables.headers import is_unit
from quakecast.tables.lines import COMMENT, looks_like_data, numbered_lines, records, split_line
from quakecast.tables.table import TextTable, arrow_reader

DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 500


class _Layout(NamedTuple):
    header: list[str]
    delimiter: str
    first_line: int


def find_table(text: str, name: str, is_header: Callable[[list[str]], bool]) -> TextTable | None:
    """The table under the first header, which may follow title lines or be a comment itself."""
    head, found = text[:1_000_000].split("\n")[:_MOST_TITLE_LINES], None
    for number, line in enumerate(head, 1):
        layout = next((each for each in _as_headers(line, number) if is_header(each.header)), None)
        if layout:
            # Prose can name the columns too, so a header must fit the rows under it.
            below = islice(numbered_lines("\n".join(head[number : number + 50])), 5)
            fits = len(layout.header) in [
                len(split_line(row, layout.delimiter)) for _, row in below
            ]
            found = layout if fits or not found else found
            if fits and not COMMENT.match(line):
                break
        elif found and re.match(r'\s*"?-?\d', line):
            break
    return _read(text, name, found) if found else None


def read_unlabelled(text: str, name: str) -> TextTable:
    """A table whose header is unknown or absent. Without one, the columns are named 1, 2, 3…"""
    lines = list(islice(numbered_lines(text[:1_000_000]), 50)) or [(1, "?")]
    typical = lines[len(lines) // 2][1]
    blank = "\t" if "\t" in typical else " "
    delimiter = next((each for each in ";|," if typical.count(each) >= 2), blank)
    width = len(split_line(typical, delimiter))
    number, top = next(each for each in lines if len(split_line(each[1], delimiter)) == width)
    cells = [cell.strip() for cell in split_line(top, delimiter)]
    if any(cells) and not any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in cells):
        return _read(text, name, _Layout(cells, delimiter, number + 1))
    return _read(
        text, name, _Layout([str(column + 1) for column in range(width or 1)], delimiter, number)
    )


def _as_headers(line: str, number: int) -> list[_Layout]:
    if not re.match(r"#[,;\t|]", line):  # else it is a column named #
        line = re.sub(r"^\s*(#+|%+|//)\s*", "", line)
    if not re.search(r"[,;|]", line):  # a unit belongs to the name before it
        line = re.sub(r" +(?=[(\[])", "", line)
    return [
        _Layout([cell.strip() for cell in split_line(line, each)], each, number + 1)
        for each in DELIMITERS
    ]


def _read(text: str, name: str, layout: _Layout) -> TextTable:
    *titles, body = (text + "\n" * (text.count("\n", 0, 1_000_000) < layout.first_line)).split(
        "\n", layout.first_line - 1
    )
    top, _, rest = body.partition("\n")
    units = [cell.strip() for cell in split_line(top, layout.delimiter)]
    if _are_units(units, len(layout.header)):
        pairs = zip(layout.header, units, strict=True)
        header = [f"{title} ({unit})" if is_unit(unit) else title for title, unit in pairs]
        body, layout = rest, _Layout(header, layout.delimiter, layout.first_line + 1)
    table = _read_regular(body, name, layout)
    table = _read_irregular(body, name, layout) if table is None else table
    for number, line in numbered_lines("\n".join(titles)):
        if looks_like_data(line, layout.delimiter):
            table.faults[number] = f"it looks like a row, but stands above the table: {line[:60]!r}"
    return table


def _are_units(cells: list[str], width: int) -> bool:
    no_values = all(is_unit(cell) or not re.search(r"\d", cell) for cell in cells)
    return len(cells) == width and no_values and any(is_unit(cell) or cell == "-" for cell in cells)


def _read_regular(body: str, name: str, layout: _Layout) -> TextTable | None:
    """The fast path, for a file in which every line is one complete row."""
    header, delimiter, first_line = layout
    if delimiter == " ":
        return None
    names = [str(index) for index in range(len(header))]
    try:
        parsed = pyarrow.csv.read_csv(
            arrow_reader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if parsed.num_rows != body.count("\n") + (not body.endswith("\n")):
        return None
    columns = [column.combine_chunks() for column in parsed.columns]
    # Such a row may be a comment, a rule or empty.
    irregular = pc.match_substring_regex(columns[0], r"^\s*(#|%|//|!|--|==|$)")
    if pc.any(irregular).as_py() or pc.index(columns[0], header[0]).as_py() >= 0:
        return None
    return TextTable(name, header, columns, first_line + np.arange(parsed.num_rows))


def _read_irregular(body: str, name: str, layout: _Layout) -> TextTable:
    """Rows with another number of cells than the header become the table's faults."""
    header, delimiter, first_line = layout
    width = max(index for index, cell in enumerate(header) if cell) + 1
    rows, places, faults = [], [], {}
    for number, line in records(body, first_line, delimiter, width):
        cells = split_line(line, delimiter)
        if [cell.strip() for cell in cells[:width]] == header[:width]:
            continue  # files joined end to end repeat their header
        if delimiter == " " and len(cells) > width and cells[width - 1][:1].isalpha():
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]  # a place name at the end
        if len(cells) < width or any(cell.strip() for cell in cells[len(header) :]):
            faults[number] = f"it has {len(cells)} cells, and the header has {width}: {line[:60]!r}"
        else:
            rows.append(cells)
            places.append(number)
    comments = (line for line in io.StringIO(body) if COMMENT.match(line))
    hidden = sum(looks_like_data(line, delimiter) for line in comments)
    table = TextTable.from_rows(name, header[:width], rows, places)
    return replace(table, faults=faults, commented_out=hidden)
