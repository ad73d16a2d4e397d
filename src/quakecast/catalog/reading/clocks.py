"""Times of day in a column of their own: with separators, or as packed digits."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.reading.calendar import Parts
from quakecast.catalog.reading.options import ReadOptions, TimeUnit
from quakecast.errors import QuakecastError
from quakecast.tables.headers import parse_header
from quakecast.tables.numbers import matches, parse_numbers, trimmed
from quakecast.tables.table import TextTable

CLOCK = (
    r"t?(?:\d\d? ?(?:[:h时時시] ?\d[\d:.,hms分秒분초頃 ]*|[ap]m)[ a-z.()]*(?:[-+]\d[\d:]*)?$"
    r"|(?:\d\d?(?:[ _]+\d\d?[ _]+|\.\d\d\.|-\d\d-)|\d{3,4} +)\d\d?(?:[.,]\d*)?[ a-z]*$)"
)
"""A time of day, in lower case."""
DUMMY_DATE = r"(?:1899-12-3[01]|1900-01-0[01]|1904-01-01|1970-01-01)[ t]"
"""What spreadsheets put before a time of day."""


def are_packed_clocks(values: FloatArray) -> BoolArray:
    """Which numbers make a time of day as hhmmss, or as hypoDD's hhmmsscc."""
    return _are_valid(values / _digits_after_seconds(values))


def read_clocks(
    table: TextTable, column: int, has_seconds: bool, options: ReadOptions
) -> Parts | None:
    """The column's times of day, or None if it holds something else, such as whole timestamps.

    With `has_seconds`, another column has the seconds, so that packed digits are hhmm.
    """
    cells, sample = table.columns[column], pa.array(table.sample(column), pa.string())
    is_clock = matches(pc.utf8_lower(sample), f"^(?:{DUMMY_DATE})?{CLOCK}")
    is_packed = matches(sample, r"^\d{1,9}([.,]\d*)?$|^\d(\.\d*)?[eE]-\d+$")
    if len(sample) and max(is_clock.mean(), is_packed.mean()) <= 0.4:
        return None
    if pa.types.is_time(cells.type):
        microseconds = cells.cast(pa.time64("us"), safe=False).cast(pa.int64())
        values, unreadable = parse_numbers(microseconds)
        values = _packed(values / 1e6)
    elif is_clock.sum() >= is_packed.sum():
        text = pc.utf8_lower(trimmed(cells))
        text = pc.replace_substring_regex(text, rf"^({DUMMY_DATE}|\d{{4}}-\d\d-\d\dt|t)", "")
        text = pc.replace_substring_regex(text, r"^(\d\d?)(\d\d) +(\d)", r"\1:\2:\3")
        _note_blanks(table, matches(text, "^$"))
        stamps = pc.utf8_trim_whitespace(pc.binary_join_element_wise("1970-01-01", text, " "))
        return Parts.from_text(stamps, table.name, options)
    else:
        values, unreadable = parse_numbers(cells)
        if np.nanmedian(values) > 6e7 and not are_packed_clocks(values[np.isfinite(values)]).all():
            return None  # seconds since 1970
        if 0 < np.nanmax(values) < 1:  # a spreadsheet's fraction of a day
            values = _packed(np.round(values * 86_400, 3))
        else:
            values = _as_hhmmss(table, column, values, has_seconds, options.time_unit)
    _note_blanks(table, np.isnan(values) & ~unreadable)
    values = np.where(unreadable, np.nan, np.nan_to_num(values))
    return Parts.of_clock(values // 10_000, values // 100 % 100, (values % 100).round(6))


def _note_blanks(table: TextTable, blank: BoolArray) -> None:
    if blank.any():
        table.notes.append(f"{blank.sum():,} rows lack a time of day, taken as 00:00")


def _as_hhmmss(
    table: TextTable, column: int, values: FloatArray, has_seconds: bool, time_unit: TimeUnit | None
) -> FloatArray:
    known, title = values[np.isfinite(values)], table.header[column]
    name = parse_header(title).name
    digits = {len(cell.replace(",", ".").partition(".")[0]) for cell in table.sample(column)}
    if has_seconds or name in ("hhmm", "hrmn"):
        return values * 100
    if known.max() > 2400 or digits == {6} or name.startswith("hhmmss"):
        if are_packed_clocks(known).mean() > 0.8:
            return values / _digits_after_seconds(known)
        if time_unit == "s" and known.max() <= 86_401:
            return _packed(values)
        raise QuakecastError(
            f"{table.name}: '{title}' stands beside a date, but numbers such as"
            f" {known[~are_packed_clocks(known)][0]:g} are no hhmmss. If they are seconds since"
            " midnight, pass --time-unit s; else write them as hh:mm:ss."
        )
    is_hhmm = not (known % 1).any() and _are_valid(known * 100).all()
    if is_hhmm and (digits == {4} or (len(known) >= 10 and known.max() > 100)):
        return values * 100
    raise QuakecastError(
        f"{table.name}: the time of day in '{title}' could be hhmm, hhmmss or hours. Rename that"
        " column to hhmm, hhmmss or hour."
    )


def _digits_after_seconds(values: FloatArray) -> int:
    """1, or 100 or 1,000 for whole numbers that end in hundredths or thousandths of a second."""
    if (values % 1).any():
        return 1
    largest = np.quantile(values, 0.9, method="higher")
    return 1 if largest <= 240_000 else 100 if largest <= 24_000_000 else 1000


def _are_valid(hhmmss: FloatArray) -> BoolArray:
    return (hhmmss >= 0) & (hhmmss <= 240_000) & (hhmmss // 100 % 100 <= 60) & (hhmmss % 100 < 61)


def _packed(seconds: FloatArray) -> FloatArray:
    return seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60
