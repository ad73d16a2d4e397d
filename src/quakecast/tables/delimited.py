"""Delimited text: finds the header and the delimiter, and accounts for every line."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from quakecast.errors import QuakecastError
from quakecast.tables.lines import (
    COMMENT,
    kind_of,
    looks_like_data,
    numbered_lines,
    records,
    split_line,
)
from quakecast.tables.margins import footer_start, read_units
from quakecast.tables.ragged import fit_rows
from quakecast.tables.table import Text, TextTable, arrow_buffer

DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 500
_LONGEST_LINE = 1_000_000
_BEFORE_TITLES = re.compile(r"(?i)^\s*(#+|%+|//)\s*([a-z ]*\b(columns?|fields|format)\b[a-z ]*: )?")
_TWO_WORD_TITLE = re.compile(
    r"(?i)((origin|focal|event|local|utc|moment|mag|magnitude) (time|date|depth|id|type|magnitude)"
    r"|(depth|time|date) (km|m|utc|gmt)|(region|location|place) name)([(\[]\S*)?"
)


class _Layout(NamedTuple):
    header: list[str]
    delimiter: str
    first_line: int


def find_table(text: str, name: str, is_header: Callable[[list[str]], bool]) -> TextTable | None:
    """The table under the first header, which may follow title lines or be a comment itself."""
    head = text[:1_000_000].split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]
    found, found_fits = None, False
    for number, line in enumerate(head, 1):
        layout = next((each for each in _as_headers(line, number) if is_header(each.header)), None)
        if layout:
            # Prose can name the columns too, so a header must fit the rows under it.
            below = islice(numbered_lines("\n".join(head[number : number + 50])), 5)
            fits = len(layout.header) in [
                len(split_line(row, layout.delimiter)) for _, row in below
            ]
            if fits or not found_fits:
                found, found_fits = layout, fits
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
    if delimiter == "," and len(re.findall(r"\d,\d+\s+-?\d", typical)) >= 2:  # decimal commas
        delimiter = blank
    width = len(split_line(typical, delimiter))
    number, top = next(
        (number, line)
        for number, line in lines
        if len(split_line(line, delimiter)) == width or looks_like_data(line, delimiter)
    )
    cells = [cell.strip() for cell in split_line(top, delimiter)]
    if any(cells) and "value" not in map(kind_of, cells):
        return _read(text, name, _Layout(cells, delimiter, number + 1))
    return _read(
        text, name, _Layout([str(column + 1) for column in range(width or 1)], delimiter, number)
    )


def _as_headers(line: str, number: int) -> list[_Layout]:
    if len(re.findall(r"[^\W\d_]", line[:2000])) < 3:
        return []
    if not re.match(r"#[,;\t|]", line):  # else it is a column named #
        line = _BEFORE_TITLES.sub("", line)
    if not re.search(r"[,;|]", line):  # a unit belongs to the name before it
        line = re.sub(r" +(?=[(\[])", "", line)
    return [_Layout(_titles(line, each), each, number + 1) for each in DELIMITERS]


def _titles(line: str, delimiter: str) -> list[str]:
    if delimiter != " " or '"' in line:
        return [cell.strip() for cell in split_line(line, delimiter)]
    pieces = re.split(r"\s{2,}", line.strip())
    return [
        title
        for piece in pieces
        for title in ([piece] if _TWO_WORD_TITLE.fullmatch(piece) else piece.split())
    ]


def _read(text: str, name: str, layout: _Layout) -> TextTable:
    header, delimiter, first_line = layout
    for at in range(0, len(text) - _LONGEST_LINE, _LONGEST_LINE // 2):
        if text.find("\n", at, at + _LONGEST_LINE) < 0:
            raise QuakecastError(
                f"{name} has a line of over {_LONGEST_LINE:,} characters, too long for a table."
            )
    start = _after_lines(text, 0, first_line - 1)
    titles = text[:start]
    header_line = titles.removesuffix("\n").rpartition("\n")[2]
    header, taken = read_units(header, header_line, text[start : start + 20_000], delimiter)
    subtitles = text[start : (start := _after_lines(text, start, taken))].splitlines()
    end = footer_start(text, start, delimiter)
    layout = _Layout(header, delimiter, first_line + taken)
    if (table := _read_regular(text, start, end, name, layout)) is None:
        table = _read_irregular(text[start:end], name, layout, header_line)
    for number, line in numbered_lines(titles):
        if looks_like_data(line, delimiter):
            table.faults[number] = f"it looks like a row, but stands above the table: {line[:60]!r}"
            table.misfits[number] = split_line(line, delimiter)
    table.skipped.extend(subtitles)
    if footer := text[end:].strip():
        table.notes.append(f"the text after the last row was not read: {footer[:60]!r}")
    return table


def _after_lines(text: str, start: int, count: int) -> int:
    for _ in range(count):
        start = text.find("\n", start) + 1 or len(text)
    return start


def _read_regular(text: str, start: int, end: int, name: str, layout: _Layout) -> TextTable | None:
    """Read `text[start:end]` quickly with Arrow. None unless each row is one complete line."""
    header, delimiter, first_line = layout
    if delimiter == " ":
        return None
    names, content = [str(index) for index in range(len(header))], arrow_buffer(text)
    try:
        rows = pyarrow.csv.read_csv(
            content[len(text[:start].encode()) : content.size - len(text[end:].encode())],
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    lines = 1 + text.count("\n", start, end - 1) if '"' in text else len(rows)
    if lines != len(rows) or _has_other_lines(rows[0], header[0]):
        return None
    columns = [column.combine_chunks() for column in rows.columns]
    return TextTable(name, header, columns, first_line + np.arange(len(rows)))


def _has_other_lines(first_cells: Text, title: str) -> bool:
    """Whether a row may be a comment, a rule, empty, or the header again."""
    if all(str(each)[:1].isdigit() for each in pc.min_max(first_cells).as_py().values()):
        return False
    others = pc.match_substring_regex(first_cells, r"^\s*(#|%|//|!|--|==|$)")
    return bool(pc.any(others).as_py() or pc.index(first_cells, title).as_py() >= 0)


def _read_irregular(body: str, name: str, layout: _Layout, header_line: str) -> TextTable:
    """Read line by line. Rows that cannot be lined up with the header go into `faults`.

    Cells beyond the header go into columns without a title.
    """
    header, delimiter, first_line = layout
    width = max(index for index, cell in enumerate(header) if cell) + 1
    again = _bare(header_line) if header[0] != "1" else None  # files joined end to end repeat it
    lines = {
        number: line
        for number, line in records(body, first_line, delimiter, width)
        if line[:1].isdigit() or _bare(line) != again
    }
    rows, misfits = fit_rows(lines, header[:width], delimiter, body.endswith("\n"))
    unnamed = max(map(len, rows.values()), default=width) - width
    table = TextTable.from_rows(
        name, header[:width] + [""] * unnamed, list(rows.values()), list(rows)
    )
    faults = {
        number: f"it has {len(cells)} cells, and the header has {width}: {lines[number][:60]!r}"
        for number, cells in misfits.items()
    }
    comments = [line for line in body.split("\n") if COMMENT.match(line)]
    hidden = sum(looks_like_data(line, delimiter) for line in comments)
    return replace(table, faults=faults, misfits=misfits, commented_out=hidden, skipped=comments)


def _bare(line: str) -> str:
    return "".join(line.replace('"', "").split()).strip("#%/,;|")
