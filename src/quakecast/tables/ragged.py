"""Rows with more or fewer cells than the header: which can be trusted, and how they line up.

A stray delimiter, as in a magnitude of 7,25, moves every later cell into the wrong column. So a row
of another length is read only if its numbers and its text lie where the other rows have theirs.
pandas and Arrow cannot tell: they pad, cut or skip such a row, whatever it holds.
"""

import io
import re
from collections import Counter
from itertools import chain, pairwise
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
_SPACED_CLOCK = r"\d\d?:? \d\d?:? \d\d?(?:\.\d*)?"
_CLOCK_AND_SECONDS = r"(?:\d\d?:\d\d?:|\d{4}) \d\d?(?:\.\d*)?"
_AFTER_CLOCK = r"(?: [AP]M)?(?: (?:UTC?|GMT|[A-Z]{1,2}[SD]T))?"
_CLOCK_TITLE = re.compile(r"time|hora|ora|heure|zeit|saat|waktu|jam|^(ot|utc?|gmt|hh|hr|hour)")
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
        values = [_value_pattern(*pair) for pair in pairwise([*names, ""])]
        values[-1] += r"|[^\W\d].*"  # a place name
        pattern = re.compile(" ".join(f"({each}|\\S+)" for each in values) + "(?: (.*))?")
        rows = {number: _rejoined(cells, width, pattern) for number, cells in rows.items()}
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


def _value_pattern(name: str, following: str) -> str:
    """A pattern for this column's values that contain spaces, such as a date or `35.5 N`."""
    if name in _POSITIONS:
        is_next_cell = following.startswith(("ns", "ew", "hemi", "unit", "region", "place", "loc"))
        return r"\S+" if is_next_cell else r"[-\d.°]+ (?:[NSEW]|(?i:km))"
    if name.isdecimal() or name in _PARTS:
        return r"\S+"
    after = "" if following in ("ampm", "tz", "timezone") else _AFTER_CLOCK
    clock = rf"\d\d?:\S+{after}" + f"|{_SPACED_CLOCK}" * (following in _POSITIONS)
    patterns = [f"{_ANY_DATE} (?:{clock})"] * (not _CLOCK_TITLE.search(following))
    patterns += [_SPACED_DATE]
    patterns += [_SPACED_CLOCK, _CLOCK_AND_SECONDS] * bool(_CLOCK_TITLE.search(name))
    return "|".join([*patterns, rf"\S*\d:[\d.]+{after}"])


def _rejoined(cells: list[str], width: int, pattern: re.Pattern[str]) -> list[str]:
    """Rejoin the values that were split because the delimiter is a space."""
    if len(cells) <= width or not (found := pattern.fullmatch(" ".join(cells))):
        return cells
    return [*found.groups()[:width], *(found[width + 1] or "").split()]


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
    """Read the rows as fixed-width columns, if they line up. A gap is then a blank cell."""
    lines = {number: line for number, line in lines.items() if len(line.split()) <= width}
    text = io.StringIO("\n".join(lines.values()) or "?")
    frame = pd.read_fwf(text, header=None, dtype=str, na_filter=False, infer_nrows=len(lines) or 1)
    rows = (
        zip(lines, frame.to_numpy().tolist(), strict=True)
        if frame.shape == (len(lines), width)
        else ()
    )
    return {number: cells for number, cells in rows if cells[-1] and " " not in "".join(cells)}
