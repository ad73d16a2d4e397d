"""Lines of a text table: comments, cells, and what looks like data."""

import csv
import re
from collections.abc import Iterator
from typing import Literal

from quakecast.tables.numbers import BLANK

# A spreadsheet's #N/A or #DIV/0! opens a damaged row, not a comment.
COMMENT = re.compile(r"""\s*["']?(?!#(N/A|[A-Z/0]+[!?]|#+[,;\t]))(#|%|//|!)""")
_LONGEST_CELL_LINES = 20
_VALUE = re.compile(r"""[-+−]?\.?\d[-+\d\s.,:/TZe°'′"NSEW*]*""")

Kind = Literal["blank", "value", "text"]


def numbered_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are not empty, rules or comments."""
    for number, line in enumerate(text.split("\n"), first):
        if line.strip(' \t,;|"\u00a0-=+') and not COMMENT.match(line):
            yield number, line


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of a line. A delimiter of one space stands for any run of white space."""
    if delimiter == " ":
        if '"' not in line:
            return line.split()
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))


def kind_of(cell: str) -> Kind:
    """Whether a cell is blank, a value such as a number or a date, or text."""
    cell = cell.strip()
    if _VALUE.fullmatch(cell):
        return "value"
    return "blank" if re.fullmatch(BLANK, cell) else "text"


def looks_like_data(line: str, delimiter: str) -> bool:
    """Whether three or more cells, and a third of all (half, if split at spaces), are numbers."""
    cells = [cell for cell in split_line(line, delimiter) if cell.strip()]
    numbers = sum(bool(re.fullmatch(r"\s*[-+]?\d[\d.,]*\s*", cell)) for cell in cells)
    return numbers >= max(3, len(cells) / (2 if delimiter == " " else 3))


def records(text: str, first: int, delimiter: str, width: int) -> Iterator[tuple[int, str]]:
    """Lines, joined where a quoted cell holds a line break.

    A line that could be a row by itself is never joined to another, so a stray quote cannot
    swallow the events after it.
    """
    start, pending = 0, ""
    for number, line in numbered_lines(text, first):
        if pending and (
            len(split_line(line, delimiter)) >= width
            or ('"' not in line and looks_like_data(line, delimiter))
        ):
            yield start, pending
            pending = ""
        start, pending = (start, f"{pending} {line}") if pending else (number, line)
        is_open = pending.count('"') % 2 and f'{delimiter}"' in delimiter + pending
        if not is_open or number > start + _LONGEST_CELL_LINES:
            yield start, pending
            pending = ""
    if pending:
        yield start, pending
