"""Delimited text: finds the header and the delimiter, and accounts for every line."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from quakecast.tables.headers import is_unit
from quakecast.tables.table import TextTable, arrow_reader

DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 500
# A spreadsheet's #N/A or #DIV/0! opens a damaged row, not a comment.
_COMMENT = re.compile(r"""\s*["']?(?!#(N/A|[A-Z/0]+[!?]|#+[,;\t]))(#|%|//|!)""")


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are neither empty nor comments."""
    for number, line in enumerate(io.StringIO(text), first):
        if line.strip(' \t\n,;|"\u00a0') and not _COMMENT.match(line):
            yield number, line.rstrip("\n")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))


def find_table(text: str, name: str, is_header: Callable[[list[str]], bool]) -> TextTable | None:
    """The table under the first header, which may follow title lines or be a comment itself."""
    head = text[:1_000_000].split("\n")[:_MOST_TITLE_LINES]
    offset = 0
    found = None
    for number, line in enumerate(head, 1):
        offset += len(line) + 1
        bare = re.sub(r"^\s*(#+|%+|//)\s*", "", line) if not re.match(r"#[,;\t|]", line) else line
        bare = re.sub(r"\s+(?=[(\[])", "", bare) if not re.search(r"[,;|]", bare) else bare
        for delimiter in DELIMITERS:
            header = [cell.strip() for cell in split_line(bare, delimiter)]
            if is_header(header):
                # Prose can name the columns too, so a header must fit the rows under it.
                below = islice(numbered_lines(text[offset : offset + 20_000]), 5)
                widths = [len(split_line(row, delimiter)) for _, row in below]
                if not found or len(header) in widths:
                    found = offset, number + 1, delimiter, header
                if len(header) in widths and not _COMMENT.match(line):
                    return read_rows(text[offset:], name, *found[1:])
                break
        else:
            if found and re.match(r"\s*\"?[-\d]", line):
                break
    return read_rows(text[found[0] :], name, *found[1:]) if found else None


def read_rows(
    body: str, name: str, first_line: int, delimiter: str, header: list[str]
) -> TextTable:
    """Rows with another number of cells than the header become the table's faults."""
    top, _, rest = body.partition("\n")
    units = [cell.strip() for cell in split_line(top, delimiter)]
    labels = all(is_unit(cell) or not re.search(r"\d", cell) for cell in units)
    if len(units) == len(header) and labels and any(is_unit(cell) or cell == "-" for cell in units):
        header = [
            f"{title} ({unit})" if is_unit(unit) else title
            for title, unit in zip(header, units, strict=True)
        ]
        body, first_line = rest, first_line + 1
    if (
        delimiter != " "
        and (table := _read_regular(body, name, first_line, delimiter, header)) is not None
    ):
        return table
    width = max(index for index, cell in enumerate(header) if cell) + 1
    rows, places, faults = [], [], {}
    for number, line in _records(body, first_line, delimiter, width):
        cells = split_line(line, delimiter)
        if [cell.strip() for cell in cells[:width]] == header[:width]:
            continue  # files joined end to end repeat their header
        if len(cells) < width or any(cell.strip() for cell in cells[len(header) :]):
            faults[number] = f"it has {len(cells)} cells, and the header has {width}: {line[:60]!r}"
        else:
            rows.append(cells)
            places.append(number)
    table = TextTable.from_rows(name, header[:width], rows, places)
    table.faults.update(faults)
    comments = (split_line(line, delimiter) for line in io.StringIO(body) if _COMMENT.match(line))
    numbers = (
        sum(bool(re.match(r"\s*-?\d", cell)) for cell in cells)
        for cells in comments
        if len(cells) >= width
    )
    return replace(table, commented_out=sum(count >= 3 for count in numbers))


def _read_regular(
    body: str, name: str, first_line: int, delimiter: str, header: list[str]
) -> TextTable | None:
    """The fast path, for a file in which every line is one complete row."""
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
    # A row that opens with no letter or digit may be a comment, or empty.
    irregular = pc.match_substring_regex(columns[0], r"^\s*(#|%|//|!|$)")
    if pc.any(irregular).as_py() or pc.index(columns[0], header[0]).as_py() >= 0:
        return None
    return TextTable(name, header, columns, first_line + np.arange(parsed.num_rows))


def _records(body: str, first_line: int, delimiter: str, width: int) -> Iterator[tuple[int, str]]:
    """Lines, joined where a quoted cell holds a line break.

    A line that is a whole row by itself is never joined to another, so a stray quote cannot
    swallow the events after it.
    """
    start, pending = 0, ""
    for number, line in numbered_lines(body, first_line):
        if pending and len(split_line(line, delimiter)) >= width:
            yield start, pending
            pending = ""
        start, pending = (start, f"{pending} {line}") if pending else (number, line)
        if (
            pending.count('"') % 2 == 0
            or f'{delimiter}"' not in delimiter + pending
            or number > start + 20
        ):
            yield start, pending
            pending = ""
    if pending:
        yield start, pending


def read_unlabelled(text: str, name: str) -> TextTable:
    """A table whose header is unknown or absent. Without one, the columns are named 1, 2, 3…"""
    lines = list(islice(numbered_lines(text[:1_000_000]), 50)) or [(1, "")]
    typical = lines[len(lines) // 2][1]
    delimiter = next(
        (each for each in ";|," if typical.count(each) >= 2), "\t" if "\t" in typical else " "
    )
    width = len(split_line(typical, delimiter))
    number, cells = next(
        (n, cells) for n, line in lines if len(cells := split_line(line, delimiter)) == width
    )
    labelled = not any(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", cell) for cell in cells) and any(cells)
    header = (
        [cell.strip() for cell in cells]
        if labelled
        else [str(column + 1) for column in range(max(width, 1))]
    )
    first = (
        number + 1
        if labelled
        else min((n for n, line in lines if re.match(r"\s*[-+]?\d", line)), default=number)
    )
    return read_rows(
        "".join(text.split("\n", first - 1)[first - 1 :]), name, first, delimiter, header
    )
