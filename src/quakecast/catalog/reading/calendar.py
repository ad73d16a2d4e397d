"""Dates and clock times, from text or numbers, as arrays of their parts."""

from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.reading.options import DateOrder, option
from quakecast.errors import QuakecastError
from quakecast.tables.numbers import matches
from quakecast.tables.table import Text

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_STAMP = (
    rf"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<a>\d{{1,4}}|{_MONTH})(?:st|nd|rd|th)?[-/."
    rf" ]+(?P<b>\d{{1,2}}|{_MONTH})(?:st|nd|rd|th)?[-/., ]+(?P<c>\d{{1,4}})"
    r"(?:(?:[t_ ,]+| at | - )(?P<hour>\d{1,2}): ?(?P<minute>\d{1,2})(?::"
    r" ?(?P<second>\d{1,2}(?:[.,]\d*)?))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<utc>z|\(?(?:utc?|gmt)\)?)?"
    r" ?(?:(?P<sign>[-+])(?P<ahead>\d{1,2}):?(?P<ahead_minutes>\d{2})?)?)?$"
)


class Parts(NamedTuple):
    """`offset_minutes` is NaN where the text names no zone."""

    year: FloatArray
    month: FloatArray
    day: FloatArray
    hour: FloatArray
    minute: FloatArray
    second: FloatArray
    offset_minutes: FloatArray

    @classmethod
    def from_text(cls, text: Text, name: str, order: DateOrder | None) -> Self:
        """NaN where the text is no date."""
        text = pc.replace_substring_regex(pc.utf8_lower(text), r"[\s\x{a0}\x{202f}]+", " ")
        if matches(text, r"^\d{8}|[t ]\d{6}").any():
            text = pc.replace_substring_regex(
                text, r"^(\d{4})(\d\d)(\d\d)[t _]?(\d|$)", r"\1-\2-\3 \4"
            )
            text = pc.replace_substring_regex(
                text, r"[t ](\d\d)(\d\d)(\d\d)([^\d:]|$)", r" \1:\2:\3\4"
            )
            text = pc.utf8_trim_whitespace(
                pc.replace_substring_regex(text, r"(-\d\d) (\d\d)(\d\d)$", r"\1 \2:\3")
            )
        found = pc.extract_regex(text, _STAMP)
        fields = dict(zip([each.name for each in found.type], found.flatten(), strict=True))

        def number(key: str, blank: str = "nan") -> FloatArray:
            digits = pc.replace_substring(pc.fill_null(fields[key], ""), ",", ".")
            return pc.cast(
                pc.if_else(matches(digits, r"^\d"), digits, blank), pa.float64()
            ).to_numpy()

        def has(key: str, pattern: str) -> BoolArray:
            return matches(pc.fill_null(fields[key], ""), pattern)

        a, b, c = map(number, "abc")
        year_first, year_last = has("a", r"^\d{3}"), has("c", r"^\d{3}")
        named = {key: month_numbers(pc.fill_null(fields[key], "")) for key in "ab"}
        if len(text) and not (year_first | year_last).any() and np.isfinite(c).any():
            raise QuakecastError(
                f"{name}: the date {text[0].as_py()!r} has a two-digit year. Save the file with"
                " four."
            )
        open_order = year_last & ~year_first & np.isfinite(a + b)
        day_first = _day_first(a[open_order], b[open_order], text.filter(open_order), name, order)
        month_first = np.isfinite(named["a"]) | (open_order & (not day_first))
        a, b = np.fmax(a, named["a"]), np.fmax(b, named["b"])
        hour = number("hour", "0")
        hour = np.where(has("half", ".") & (hour <= 12), hour % 12 + 12 * has("half", "p"), hour)
        ahead = (60 * number("ahead") + number("ahead_minutes", "0")) * np.where(
            has("sign", "-"), -1, 1
        )
        return cls(
            np.where(year_first, a, np.where(year_last, c, np.nan)),
            np.where(month_first, a, b),
            np.where(year_first, c, np.where(month_first, b, a)),
            hour,
            number("minute", "0"),
            number("second", "0"),
            np.where(np.isnan(ahead) & has("utc", "."), 0, ahead),
        )

    def to_times(self) -> TimeArray:
        """NaT where the parts make no date. A second or minute of 60, and 24:00, roll over."""
        year, month, day, hour, minute, second, offset = self
        ranges = [
            (year, -9999, 10_000),
            (month, 1, 13),
            (day, 1, 32),
            (hour, 0, 24.001),
            (minute, 0, 60.001),
            (second, 0, 61),
        ]
        valid = np.all([(part >= low) & (part < high) for part, low, high in ranges], axis=0)
        valid &= (year % 1 == 0) & (month % 1 == 0) & ~(np.abs(offset) > 15 * 60)
        months = (
            np.where(valid, (year - 1970) * 12 + month - 1, 0)
            .astype(np.int64)
            .astype("datetime64[M]")
        )
        days = np.where(valid, day - 1, 0)
        valid &= (months + days.astype("timedelta64[D]")).astype("datetime64[M]") == months
        seconds = np.where(
            valid, ((days * 24 + hour) * 60 + minute - np.nan_to_num(offset)) * 60 + second, 0
        )
        return np.where(
            valid,
            months + np.round(seconds * 1e6).astype("timedelta64[us]"),
            np.datetime64("NaT", "us"),
        )


def month_numbers(text: Text) -> FloatArray:
    """1 to 12 for an English month name, else NaN."""
    index = pc.index_in(pc.utf8_lower(pc.utf8_slice_codeunits(text, 0, 3)), pa.array(_MONTHS))
    return index.to_numpy(zero_copy_only=False) + 1.0


def _day_first(
    first: FloatArray, second: FloatArray, text: Text, name: str, order: DateOrder | None
) -> bool:
    if order or (first == second).all():
        return order == "dmy"
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if day_first != month_first:
        return bool(day_first)
    example = text[int(np.argmax(first != second))].as_py()
    problem = (
        "mix day-month and month-day order."
        if day_first
        else f"such as {example!r} are ambiguous: day or month first?"
    )
    raise QuakecastError(f"{name}: its dates {problem} Pass {option('date_order', 'dmy')}, or mdy.")
