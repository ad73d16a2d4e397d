"""Rows with more or fewer cells than the header: which can be trusted, and how they line up.

A stray delimiter, as in a magnitude of 7,25, moves every later cell into the wrong column. So a row
of another length is read only if its numbers and its text lie where the other rows have theirs.
pandas and Arrow cannot tell: they pad, cut or skip such a row, whatever it holds.
"""

import io
import re
from collections import Counter
from itertools import chain
from typing import NamedTuple

import pandas as pd

from quakecast.tables.headers import POSITION_NAMES, RARER_POSITION_NAMES, parse_header, words
from quakecast.tables.lines import Kind, kind_of, split_line

_MOST_UNNAMED_CELLS = 600
_COUNTERS = words("id no n nr num number index event eventid evid eqid")
_PARTS = words("year yr yyyy y month mon mo mm day dy dd hour hr hh")
_MONTH = r"(?:\d\d?|[^\W\d_]{3,9}\.?)"
_DATE = r"\d{4}[-/.]\w+[-/.]\d\d?|\d\d?[-/.]\w+[-/.]\d{4}|\d{8}"
_SPACED_DATE = rf"(?:1\d|20)\d\d {_MONTH} \d\d?|\d\d? {_MONTH} \d{{4}}|{_MONTH} \d\d?,? \d{{4}}"
_ANY_DATE = rf"(?:{_DATE}|{_SPACED_DATE})"
# What one value may look like when spaces part it: the cell before it, its pieces, their number.
_SPLIT_TIMES = [
    (re.compile(before), re.compile(pieces), count)
    for before, pieces, count in (
        (".*", _SPACED_DATE, 3),
        (_ANY_DATE, r"\d\d?:? \d\d?:? \d\d?(?:\.\d*)?", 3),
        (_ANY_DATE, r"(?:\d\d?:\d\d?:|\d{4}) \d\d?(?:\.\d*)?", 2),
    )
]
_CLOCK_AND_MORE = re.compile(r".*\d:[\d.]+ (?:[AP]M|UTC?|GMT|[A-Z]{1,2}[SD]T)")
_DATE_AND_CLOCK = re.compile(rf"{_ANY_DATE} (\d\d?:\S+|\d\d? \d\d? \d\d?(?:\.\d*)?)(?: |$)")
_CLOCK_TITLE = re.compile(r"time|hora|ora|heure|zeit|saat|waktu|jam|^(ot|utc?|gmt|hh|hr|hour)")
_VALUE_AND_SIGN = re.compile(r"[-\d.°]+ (?:[NSEW]|(?i:km))")
_POSITIONS = {*chain(*POSITION_NAMES.values(), *RARER_POSITION_NAMES.values())}


class Fitted(NamedTuple):
    """The rows that can be read, by line number, and the cells of those that cannot."""

    rows: dict[int, list[str]]
    misfits: dict[int, list[str]]


def fit_rows(lines: dict[int, str], header: list[str], delimiter: str, is_whole: bool) -> Fitted:
    """Line up each row with the header. Cells beyond the header stay at the end of their row.

    Unless the text `is_whole`, its last row may have been cut, and must not be short.
    """
    width = len(header)
    rows = {number: split_line(line, delimiter) for number, line in lines.items()}
    if all(len(cells) == width for cells in rows.values()):
        return Fitted(rows, {})
    if _have_row_names(list(rows.values()), header):
        rows = {number: cells[1:] for number, cells in rows.items()}
    if delimiter == " ":
        names = [parse_header(title).name for title in header]
        rows = {number: _rejoined(cells, names) for number, cells in rows.items()}
    lengths = Counter(map(len, rows.values()))
    usual = lengths.most_common(1)[0][0]
    models = [cells for cells in rows.values() if len(cells) == width] or list(rows.values())
    kinds = _column_kinds(models[:: max(1, len(models) // 500)], width)
    aligned = _aligned(lines, width) if delimiter == " " and min(lengths) < width else {}
    fitted, last = Fitted({}, {}), max(rows)
    for number, cells in rows.items():
        row: list[str] | None = cells
        if len(cells) > width:
            row = _long(cells, kinds, delimiter, len(cells) == usual and width not in lengths)
        elif len(cells) < width and not is_whole and number == last:
            row = None
        elif len(cells) < width:
            row = aligned.get(number) or _short(cells, kinds, width in lengths)
        if row is None:
            fitted.misfits[number] = cells
        else:
            fitted.rows[number] = row
    return fitted


def _have_row_names(rows: list[list[str]], header: list[str]) -> bool:
    """R and pandas can write each row's number before it, with no title above."""
    if 2 * sum(len(cells) == len(header) + 1 for cells in rows) <= len(rows):
        return False

    def counts(column: int) -> bool:
        cells = [cells[column].strip() for cells in rows if len(cells) > column]
        return len(set(cells)) == len(rows) and all(
            re.fullmatch(r"\d{1,7}", each) for each in cells
        )

    title = parse_header(header[0]).name
    if title in _COUNTERS or title.endswith("id") or not title or title.isdecimal():
        return counts(0) and counts(1) and not title.isdecimal()
    is_year = title.startswith("y") and not re.fullmatch(
        r"\s*\d{4}(\.\d*)?\s*", "".join(rows[0][1:2])
    )
    return counts(0) and not is_year


def _rejoined(cells: list[str], names: list[str]) -> list[str]:
    """With spaces as the delimiter, a date, a clock or a place name can span several cells."""
    width, at = len(names), 0
    while len(cells) > width and at < width:
        if count := _pieces(cells, at, names):
            cells = [*cells[:at], " ".join(cells[at : at + count]), *cells[at + count :]]
        else:
            at += 1
    if len(cells) > width and cells[width - 1][:1].isalpha():
        return [*cells[: width - 1], " ".join(cells[width - 1 :])]
    return cells


def _pieces(cells: list[str], at: int, names: list[str]) -> int:
    """How many cells from `at` make one value of that column; 0 if just the one does."""
    if at + 1 >= len(cells):
        return 0
    pair, following = " ".join(cells[at : at + 2]), "".join(names[at + 1 : at + 2])
    if names[at] in _POSITIONS:
        is_next_cell = following.startswith(("ns", "ew", "hemi", "unit", "region", "place", "loc"))
        return 2 * bool(_VALUE_AND_SIGN.fullmatch(pair) and not is_next_cell)
    if names[at].isdecimal() or names[at] in _PARTS:
        return 0
    for before, pieces, count in _SPLIT_TIMES:
        if before.fullmatch(cells[at - 1] if at else "") and pieces.fullmatch(
            " ".join(cells[at : at + count])
        ):
            return count
    is_date = re.fullmatch(_ANY_DATE, cells[at])
    found = is_date and _DATE_AND_CLOCK.match(" ".join(cells[at : at + 4]))
    if (
        found
        and not _CLOCK_TITLE.search(following)
        and (":" in found[1] or following in _POSITIONS)
    ):
        return 2 + found[1].count(" ")
    return 2 * bool(_CLOCK_AND_MORE.fullmatch(pair) and following not in ("ampm", "tz", "timezone"))


def _column_kinds(rows: list[list[str]], width: int) -> list[set[Kind]]:
    return [
        {kind_of(cells[column]) for cells in rows if len(cells) > column} - {"blank"}
        for column in range(width)
    ]


def _agrees(cells: list[str], kinds: list[set[Kind]]) -> bool:
    pairs = zip(map(kind_of, cells), kinds, strict=False)
    return all(kind == "blank" or not usual or kind in usual for kind, usual in pairs)


def _long(
    cells: list[str], kinds: list[set[Kind]], delimiter: str, all_are: bool
) -> list[str] | None:
    width = len(kinds)
    surplus = cells[width:]
    if len(surplus) > _MOST_UNNAMED_CELLS or not _agrees(cells, kinds):
        return None
    if not any(cell.strip() for cell in surplus):
        return cells[:width]
    if kind_of(surplus[0]) == "value":
        # Only whole columns without a title, and only where commas cannot be decimal commas.
        has_points = any(re.fullmatch(r"\s*-?\d+\.\d+\s*", cell) for cell in cells)
        return cells if all_are and has_points and delimiter != " " else None
    if kind_of(cells[width - 1]) == "text" and all(re.match(r" \D", cell) for cell in surplus):
        return [*cells[: width - 1], delimiter.join(cells[width - 1 :])]  # Kyushu, Japan
    return cells


def _short(cells: list[str], kinds: list[set[Kind]], others_are_full: bool) -> list[str] | None:
    """Writers leave out empty remarks at the end. A missing number is a fault."""
    omitted = kinds[len(cells) :]
    is_known = others_are_full or (bool(cells) and kind_of(cells[-1]) == "text")
    if not is_known or not cells[-1].strip() or any("value" in each for each in omitted):
        return None
    return cells if _agrees(cells, kinds) else None


def _aligned(lines: dict[int, str], width: int) -> dict[int, list[str]]:
    """The rows by the places of their cells, if these are aligned. Then a gap is a blank cell."""
    lines = {number: line for number, line in lines.items() if len(line.split()) <= width}
    text = io.StringIO("\n".join(lines.values()) or "?")
    frame = pd.read_fwf(text, header=None, dtype=str, na_filter=False, infer_nrows=len(lines) or 1)
    rows = (
        zip(lines, frame.to_numpy().tolist(), strict=True)
        if frame.shape == (len(lines), width)
        else ()
    )
    return {number: cells for number, cells in rows if cells[-1] and " " not in "".join(cells)}
