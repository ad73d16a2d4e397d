"""Dates and clock times, from text or numbers, as arrays of their parts.

Arrow reads ISO 8601, and this grammar the rest. dateutil and pandas refuse what locators write
(a second or minute of 60, 24:00, a clock parted by spaces or dots), complete half a date, and read
UTC+3 as three hours behind. dateutil also drops the sign of a year BC, and is ten times slower.
"""

from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.reading.options import DateOrder, ReadOptions, option
from quakecast.catalog.reading.zones import ask_for_zone, is_zone_name, minutes_ahead
from quakecast.errors import QuakecastError
from quakecast.tables.headers import fold, words
from quakecast.tables.numbers import matches
from quakecast.tables.table import Text

# How the months begin in English, the Romance languages, German, Dutch, Turkish, Indonesian and
# Russian.
_MONTHS = [
    words(names)
    for names in (
        "jan ene gen oca ian янв",
        "feb fev şub фев",
        "mar maer mrz maa mrt мар",
        "apr abr avr nis апр",
        "may mai mag mei мая май",
        "jun juin giu haz iun июн",
        "jul juil lug tem iul июл",
        "aug ago aou ağu ags авг",
        "sep set eyl сен",
        "oct okt ott out eki окт",
        "nov kas noi nop ноя",
        "dec dez dic des ara дек",
    )
]
MONTH = r"[a-zà-žа-я]{3,10}\.?"
"""What may be the name of a month, in lower case."""

_BETWEEN = r"(?:st|nd|rd|th)?(?: de |[-/.,:_ ]+)"
_STAMP = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<a>-\d{{3,4}}|\d{{1,4}}|{MONTH}){_BETWEEN}(?P<b>\d\d?|{MONTH}){_BETWEEN}(?P<c>\d{{1,4}})\.?"
    r"(?:(?:[-t_ ,;:./]+| at )(?P<hour>\d\d?)"
    r"(?:(?: ?[:h] ?|[-._ ])(?P<minute>\d\d?)"
    r"(?:(?: ?[:m] ?|[-._ ])(?P<second>\d\d?(?:[.,]\d*)?))?)?[ms]?"
    r" ?(?P<half>[ap]\.? ?m\b\.?)?)?"
    r" ?[(\[]?(?P<zone>z|[a-z]{2,5})?[)\]]?"
    r" ?(?:(?P<sign>[-+])(?P<ahead>\d\d?):?(?P<ahead_minutes>\d\d)?)?(?: \(?[a-z]{3,4}\)?)?$"
)
# Other spellings, brought to that one: what shows that a column needs it, and the rewriting.
_RESPELLINGS = {
    "[年년时時시：]": (
        (r"[年月년월] ?", "-"),
        (r"[日일] ?", " "),
        (r"[时時시分분：] ?(\d)", r":\1"),
        (r"[分분秒초]?[頃]?$", ""),
    ),
    r"^\d{8}|[t _]\d{4,6}(\D|$)": (
        (r"^(\d{8}|\d{12})\.0$", r"\1"),
        (r"^(\d{4})(\d\d)(\d\d)[-t _.]?(\d|$)", r"\1-\2-\3 \4"),
        (r"[t _](\d\d)(\d\d)(\d\d)(\d{1,3})$", r" \1:\2:\3.\4"),
        (r"[t _](\d\d)(\d\d) ?(\d\d)([^\d:]|$)", r" \1:\2:\3\4"),
        (r"^(\d{4}\D\d\d?\D\d\d?)[t _](\d\d)(\d\d)(z?)$", r"\1 \2:\3\4"),
    ),
    r"^\d\d?:\d\d.* \S*\d{4}|^[a-z]{3} [a-z]{3} \d+ \d+:": (
        (r"^(\d\d?:\d\d[\d:.]*(?: ?[ap]m)?(?: utc| gmt)?),? (.*\d{4}.*)$", r"\2 \1"),
        (r"^[a-z]{3} ([a-z]{3} \d+) (\d+:[\d:.]+(?: [a-z]+| [-+]\d{4})?) (\d{4})$", r"\1 \3 \2"),
    ),
    r"\d[a-z]{3}\d{4}|:\d\d:\d\d:\d{3}$": (
        (r"^(\d\d?)([a-z]{3})(\d{4})", r"\1-\2-\3"),
        (r"(:\d\d:\d\d):(\d{3})$", r"\1.\2"),
    ),
}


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
    def of_clock(cls, hour: FloatArray, minute: FloatArray, second: FloatArray) -> Self:
        """These times of day on 1 January 1970."""
        one = np.ones(len(hour))
        return cls(1970 * one, one, one, hour, minute, second, np.nan * one)

    @classmethod
    def from_text(cls, text: Text, name: str, options: ReadOptions) -> Self:
        """Read dates with or without a time of day. NaN where the text is no date."""
        text = pc.replace_substring_regex(pc.utf8_lower(text), r"[\s\x{a0}\x{202f}]+", " ")
        for sign, respellings in _RESPELLINGS.items():
            for old, new in respellings if matches(text, sign).any() else ():
                text = pc.utf8_trim_whitespace(pc.replace_substring_regex(text, old, new))
        found = pc.extract_regex(text, _STAMP)
        fields = dict(zip([each.name for each in found.type], found.flatten(), strict=True))

        def number(key: str, blank: str = "nan") -> FloatArray:
            digits = pc.replace_substring(pc.fill_null(fields[key], ""), ",", ".")
            return pc.cast(
                pc.if_else(matches(digits, r"^-?\d"), digits, blank), pa.float64()
            ).to_numpy()

        def has(key: str, pattern: str) -> BoolArray:
            return matches(pc.fill_null(fields[key], ""), pattern)

        a, b, c = map(number, "abc")
        year_first, year_last = has("a", r"^-?\d{3}"), has("c", r"^\d{3}")
        named = {key: month_numbers(pc.fill_null(fields[key], "")) for key in "ab"}
        if len(text) and not (year_first | year_last).any() and np.isfinite(c).any():
            raise QuakecastError(
                f"{name}: the date {text[0].as_py()!r} has a two-digit year. Save the file with"
                " four."
            )
        open_order = year_last & ~year_first & np.isfinite(a + b)
        day_first = _day_first(
            a[open_order], b[open_order], text.filter(open_order), name, options.date_order
        )
        month_first = np.isfinite(named["a"]) | (open_order & (not day_first))
        a, b = np.fmax(a, named["a"]), np.fmax(b, named["b"])
        hour = number("hour", "0")
        hour = np.where(has("half", ".") & (hour <= 12), hour % 12 + 12 * has("half", "p"), hour)
        ahead = (60 * number("ahead") + number("ahead_minutes", "0")) * np.where(
            has("sign", "-"), -1, 1
        )
        by_name, is_damaged = _named_zones(pc.fill_null(fields["zone"], ""), ahead, name, options)
        is_damaged |= matches(text, r"[t ]\d\d?:\d\d?\.\d+( |$)")  # a spreadsheet's mm:ss.0
        return cls(
            np.where(is_damaged, np.nan, np.where(year_first, a, np.where(year_last, c, np.nan))),
            np.where(month_first, a, b),
            np.where(year_first, c, np.where(month_first, b, a)),
            hour,
            number("minute", "0"),
            number("second", "0"),
            np.where(np.isnan(ahead), by_name, ahead),
        )

    def to_times(self) -> TimeArray:
        """The instants, NaT where the parts make no date.

        Locators write 24:00, a minute of 60 and seconds a little outside 0 to 60: these carry over.
        """
        year, month, day, hour, minute, second, offset = self
        ranges = [
            (year, -9999, 10_000),
            (month, 1, 13),
            (day, 1, 32),
            (hour, 0, 24.001),
            (minute, 0, 60.001),
            (second, -10, 90),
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
    """1 to 12 for the name of a month, else NaN."""
    coded = pc.dictionary_encode(text)
    numbers = [
        next(
            (number for number, starts in enumerate(_MONTHS, 1) if fold(each).startswith(starts)),
            np.nan,
        )
        for each in coded.dictionary.to_pylist()
    ]
    return np.array(numbers, float)[coded.indices.to_numpy()]


def _named_zones(
    zones: Text, ahead: FloatArray, name: str, options: ReadOptions
) -> tuple[FloatArray, BoolArray]:
    """Each row's minutes ahead of UTC by its zone's name, and where that name is stray text."""
    coded = pc.dictionary_encode(zones)
    names, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    offsets = np.array(minutes_ahead(names, options.timezone), float)[codes]
    is_damaged = np.zeros(len(codes), bool)
    for code, zone in enumerate(names):
        unsettled = (codes == code) & np.isnan(offsets) & np.isnan(ahead) & bool(zone)
        if not is_zone_name(zone) and unsettled.mean() <= 0.2:
            is_damaged |= unsettled
        elif unsettled.any() and not options.timezone:
            raise ask_for_zone(name, f"the zone {zone.upper()}, which can mean several,", [zone])
    return offsets, is_damaged


def _day_first(
    first: FloatArray, second: FloatArray, text: Text, name: str, order: DateOrder | None
) -> bool:
    """A few dates in the other order are damage. With more, no one order reads the file."""
    shown = first > 12, second > 12
    fewer, more = sorted(each.sum() for each in shown)
    if fewer > 0.05 * more:
        one, other = (text[int(each.argmax())].as_py() for each in shown)
        raise QuakecastError(
            f"{name}: its dates mix day-month and month-day order, as in {one!r} and {other!r}."
            " Rewrite them in one order, best with the year first."
        )
    if order or (first == second).all():
        return order == "dmy"
    if not more:
        raise QuakecastError(
            f"{name}: its dates such as {text[int(np.argmax(first != second))].as_py()!r} are"
            f" ambiguous: day or month first? Pass {option('date_order', 'dmy')}, or mdy."
        )
    return bool(shown[0].sum() == more)
