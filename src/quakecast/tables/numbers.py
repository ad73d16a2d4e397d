"""Numbers as people write them."""

import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quakecast.arrays import BoolArray, FloatArray
from quakecast.tables.table import Column, Text, TextTable, as_text

_UNKNOWN = (
    r"[+-]?nan|nat|n[/.]?[ad]\.?|<na>|null|none|nil|unk|unknown|#n/a|\\n|missing|undefined"
    r"|undetermined|no data|not (available|determined|given|known|reported|calculated)"
    r"|no (calculable|calculad[ao]|disponible|determinad[ao])|s/[dn]|sin datos?|desconocid[ao]"
    r"|desconhecid[ao]|inconnue?|indéterminée?|sconosciut[ao]|unbekannt|k\.\s?a\.|onbekend"
    r"|bilinmiyor|belirsiz|tidak diketahui|нет( данных)?|н/д|неизвестно|άγνωστο"
    r"|m?不明|不明データ|不詳|不详|未知|未定|无|無|미상|없음"
)
BLANK = rf"(?i)^(|[-.–—−]+|\*+|\?+|/+|{_UNKNOWN})$"
"""The ways to write that there is no value."""

Rescue = Callable[[str], tuple[str, float] | None]
"""Parses a cell such as `30 km` into its number and a factor to multiply it by, or gives None."""

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
# Arrow's normalization may leave accents and Korean syllables in parts.
_BLANK_AS_NORMALIZED = f"{BLANK}|{unicodedata.normalize('NFKD', BLANK)}"
_GROUPED = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"


def matches(text: Column, pattern: str) -> BoolArray:
    """Which cells hold the regular expression."""
    return pc.match_substring_regex(as_text(text), pattern).to_numpy(zero_copy_only=False)


def trimmed(text: Column) -> Text:
    """Without the spaces, quotes and ="…" that spreadsheets leave around a value."""
    return pc.utf8_trim(as_text(text), " \t\u00a0\u202f\u200b\u200e\u200f\"'=")


def parse_numbers(
    text: Column, decimal_comma: bool = True, rescue: Rescue | None = None
) -> tuple[FloatArray, BoolArray]:
    """The values, NaN where blank, and which cells are neither a number nor blank.

    Without `decimal_comma`, the comma in 1,234 separates thousands.
    """
    try:
        values = pc.cast(text, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return values, np.isinf(values)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        coded = pc.dictionary_encode(as_text(text))  # each spelling is worked on once
    text = trimmed(pc.utf8_normalize(coded.dictionary, "NFKC"))
    values, unreadable = _parse_spellings(text, decimal_comma)
    if rescue and unreadable.any():
        rows = np.flatnonzero(unreadable)
        cells = (unicodedata.normalize("NFC", cell[:60]) for cell in text.take(rows).to_pylist())
        found = [rescue(cell) or ("x", 1.0) for cell in cells]
        numbers, factors = zip(*found, strict=True)
        values[rows], unreadable[rows] = _parse_spellings(pa.array(numbers), decimal_comma)
        values[rows] *= factors
    codes = coded.indices.to_numpy()
    return values[codes], unreadable[codes]


def _parse_spellings(text: Text, decimal_comma: bool) -> tuple[FloatArray, BoolArray]:
    blank = matches(text, _BLANK_AS_NORMALIZED)
    text = pc.replace_substring_regex(text, "^[−–]", "-")
    text = pc.replace_substring_regex(text, r"(\d)[ '’](\d{3}\b)", r"\1\2")
    grouped = matches(text, _GROUPED) & (matches(text, r"\.") | (not decimal_comma))
    text = pc.if_else(grouped, pc.replace_substring(text, ",", ""), text)
    text = pc.replace_substring_regex(text, r"^([+-]?\d{1,3})\.(\d{3},\d*)$", r"\1\2")
    text = pc.replace_substring(text, ",", ".")
    readable = matches(text, _NUMBER)
    values = np.array(pc.cast(pc.if_else(readable, text, "nan"), pa.float64()))
    return values, ~(readable | blank) | np.isinf(values)


def read_numbers(
    table: TextTable, column: int, decimal_comma: bool = True, rescue: Rescue | None = None
) -> FloatArray:
    """A column's values, NaN where blank. Other cells that are not numbers go into `faults`."""
    values, unreadable = parse_numbers(table.columns[column], decimal_comma, rescue)
    table.reject(unreadable, column, "is not a number")
    return np.where(unreadable, np.nan, values)


def has_decimal_commas(text: Column) -> bool:
    """Whether a column uses decimal commas. Pass one without thousands, such as latitude."""
    return bool(matches(text[:1000], ",").any())
