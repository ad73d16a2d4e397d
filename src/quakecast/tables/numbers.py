"""Numbers as people write them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray
from quakecast.tables.table import Text, TextTable

_BLANK = r"(?i)^(|-+|\*+|\?|\.|–|—|[+-]?nan|nat|n/?a|<na>|null|none|nil|unk|unknown|#n/a|\\n)$"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_GROUPED = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"


def matches(text: Text, pattern: str) -> BoolArray:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def trimmed(text: Text) -> Text:
    """Without the spaces, quotes and ="…" that spreadsheets leave around a value."""
    return pc.utf8_trim(text, " \t\u00a0\u202f\u200b\"'=")


def parse_numbers(
    text: Text, decimal_comma: bool = True, hemispheres: str = ""
) -> tuple[FloatArray, BoolArray]:
    """The values, NaN where blank, and which cells are neither a number nor blank.

    Without `decimal_comma`, 1,234 is a thousand and more. `hemispheres` are the letters, such as
    "NS", that may give a value's sign.
    """
    try:
        values = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False)
        return values, np.isinf(values)
    except pa.ArrowInvalid:
        pass
    text, sign = (
        pc.replace_substring_regex(trimmed(pc.utf8_normalize(text, "NFKC")), "^[−–]", "-"),
        np.ones(len(text)),
    )
    blank = matches(text, _BLANK)
    if hemispheres:
        sign[matches(text, rf"(?i)^{hemispheres[1]} ?\d|^[\d.,° ]+{hemispheres[1]}$")] = -1
        text = pc.replace_substring_regex(text, rf"(?i)^[{hemispheres}] ?(\d)", r"\1")
        text = pc.replace_substring_regex(
            text, rf"(?i)^([\d.,]+)[° ]*[{hemispheres}]$|^(-?[\d.,]+) ?°$", r"\1\2"
        )
    text = pc.replace_substring_regex(text, r"(\d)[ '\x{a0}\x{202f}](\d{3}\b)", r"\1\2")
    grouped = matches(text, _GROUPED) & (matches(text, r"\.") | (not decimal_comma))
    text = pc.if_else(grouped, pc.replace_substring(text, ",", ""), text)
    text = pc.replace_substring_regex(text, r"^([+-]?\d{1,3})\.(\d{3},\d*)$", r"\1\2")
    text = pc.replace_substring(text, ",", ".")
    readable = matches(text, _NUMBER)
    values = sign * pc.cast(pc.if_else(readable, text, "nan"), pa.float64()).to_numpy(
        zero_copy_only=False
    )
    return values, ~(readable | blank) | np.isinf(values)


def read_numbers(
    table: TextTable, column: int, decimal_comma: bool = True, hemispheres: str = ""
) -> FloatArray:
    """A column's values, NaN where blank. Cells that are no number become the table's faults."""
    values, unreadable = parse_numbers(table.columns[column], decimal_comma, hemispheres)
    table.reject(unreadable, column, "is not a number")
    return np.where(unreadable, np.nan, values)


def has_decimal_commas(text: Text) -> bool:
    """Judged on a column that has no thousands, such as latitude."""
    return bool(matches(text[:1000], ",").any())
