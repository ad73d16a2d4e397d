"""The lines around a table's rows: units under the header, and a footer at the end.

pandas and Arrow can skip such lines, but only when told how many there are.
"""

import re
from typing import NamedTuple

from quakecast.tables.headers import is_unit
from quakecast.tables.lines import COMMENT, kind_of, looks_like_data, numbered_lines, split_line

_MOST_LINES_UNDER_HEADER = 5
_LONGEST_FOOTER = 20_000
STATISTIC = re.compile(r"(?i)(grand )?(totals?|sum|count|average|mean|median|max|min)(imum)?:?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
WITHDRAWN = (
    r"(?i)^\W*(deleted?|withdrawn|retracted|cancell?ed|rejected|duplicate|not.?existing)\W*$"
)
"""A cell that withdraws an event. Its row may hold no number, and is still a row."""


class Units(NamedTuple):
    """The header with its units, and how many lines under it belong to it."""

    header: list[str]
    lines: int


def read_units(header: list[str], header_line: str, below: str, delimiter: str) -> Units:
    """Merge the lines that continue a header, such as `UTC, deg, deg, km`, into its titles."""
    taken = 0
    lines = below[:20_000].split("\n")[:_MOST_LINES_UNDER_HEADER]
    for count, written in enumerate(lines, 1):
        is_comment = bool(COMMENT.match(written))
        line = (
            re.sub(r"^\s*(#+|%+|//)", lambda mark: " " * len(mark[0]), written)
            if is_comment
            else written
        )
        if not next(numbered_lines(line), None):  # empty, a rule, or a dash for each unit
            taken = count if line.strip() and taken == count - 1 else taken
            continue
        cells = [cell.strip() for cell in split_line(line, delimiter)]
        has_values = any(kind_of(cell) == "value" and cell != "1" for cell in cells)
        if is_comment and (has_values or len(cells) != len(header) or sum(map(is_unit, cells)) < 2):
            continue
        if (
            has_values
            or _withdraws(cells)
            or cells.count("1") > 2
            or _SPREADSHEET_ERROR.search(line)
        ):
            break
        with_digits = sum(bool(re.search(r"\d", cell)) and not is_unit(cell) for cell in cells)
        are_words = not with_digits and cells[0] and "text" in map(kind_of, cells)
        if not (are_words or (with_digits <= 3 and (any(map(is_unit, cells)) or "-" in cells))):
            break
        if delimiter == " " and len(cells) != len(header):
            cells = _under_titles(header, header_line, line)
        if any(cells[1:]):  # else a subtitle
            cells += [""] * len(header)
            header = [_with_unit(title, cell) for title, cell in zip(header, cells, strict=False)]
        taken = count
    return Units(header, taken)


def _withdraws(cells: list[str]) -> bool:
    return any(re.match(WITHDRAWN, cell) for cell in cells)


def _with_unit(title: str, cell: str) -> str:
    return f"{title} ({cell.strip('()[]')})" if is_unit(cell) else title


def _under_titles(header: list[str], header_line: str, line: str) -> list[str]:
    """Where only some columns have a unit, each belongs to the title that it stands under."""
    centres, at = [], 0
    for title in header:
        word = re.split(r"[(\[]", title)[0]
        start = max(at, header_line.expandtabs().find(word, at))
        at = start + len(word)
        centres.append((start + at) / 2)
    cells = [""] * len(header)
    for unit in re.finditer(r"\S+", line.expandtabs()):
        distances = [abs(centre - sum(unit.span()) / 2) for centre in centres]
        cells[distances.index(min(distances))] = unit[0]
    return cells


def footer_start(text: str, first: int, delimiter: str) -> int:
    """Where the notes, totals or STOP after the last row begin; the text's length if nowhere.

    A truncated row stays in the table, so that it is reported. The rows begin at `first`.
    """
    lines = text[max(first, len(text) - _LONGEST_FOOTER) :].split("\n")
    cells = [[cell.strip() for cell in split_line(line, delimiter)] for line in lines]
    last = next(
        (
            at
            for at in reversed(range(len(lines)))
            if _is_row(lines[at], cells[at], delimiter) and not COMMENT.match(lines[at])
        ),
        None,
    )
    if last is None:
        return len(text)
    after = [at for at in range(last + 1, len(lines)) if next(numbered_lines(lines[at]), None)]
    kept = [at for at in after if _is_part_of_a_row(lines[at], cells[at], cells[last], delimiter)]
    if lines[last].count('"') % 2:  # a quoted cell goes on in the next lines
        kept += [at for at in after if lines[at].count('"') % 2][:1]
    if not (footer := [at for at in after if at > max(kept, default=last)]):
        return len(text)
    return len(text) - len("\n".join(lines[footer[0] :]))


def _is_row(line: str, cells: list[str], delimiter: str) -> bool:
    if not cells or STATISTIC.fullmatch(cells[0]):
        return False
    if delimiter == " ":
        return (
            looks_like_data(line, delimiter) or sum(kind_of(each) == "value" for each in cells) > 3
        )
    return sum(bool(re.match(r"\W{0,2}\d", cell)) for cell in cells) >= 3


def _is_part_of_a_row(line: str, cells: list[str], row: list[str], delimiter: str) -> bool:
    if STATISTIC.fullmatch(cells[0]):
        return False
    if _SPREADSHEET_ERROR.search(line) or (len(cells) == len(row) and _withdraws(cells)):
        return True
    filled = [cell for cell in cells if cell]
    kinds = list(map(kind_of, filled))
    if delimiter == " ":
        return "text" not in kinds or (kinds[-1] == "value" and cells[0][:2] == row[0][:2])
    if len(filled) == 1 and cells[0]:
        return kinds == ["value"] or (" " not in cells[0] and cells[0][:2] == row[0][:2])
    is_label = len(filled) == 2 and kind_of(cells[0]) == "text" and kind_of(row[0]) == "value"
    return "value" in kinds and not is_label
