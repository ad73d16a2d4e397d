"""Numbers that share their cell with a unit, a flag or a hemisphere."""

import re

from quakecast.tables.headers import KM_PER_UNIT, fold, length_unit, parse_header
from quakecast.tables.numbers import Rescue

_DECIMAL = r"[-+−]?(?:\d[\d.,]*|\.\d+)"
_ERROR = r"(?: ?(?:±|\+/?-) ?[\d.,]+)?"
# Agencies flag a depth as fixed (f, G, N, R, *), or as found from depth phases (d).
_LENGTH = re.compile(
    rf"[~≈(\[]? ?({_DECIMAL}(?: \d{{3}})?){_ERROR}[)\]]? ?([^\W\d_]+)?\.? ?"
    r"(?:[*?]+|\((?:[a-z*]|fixed)\))?"
)
_DEPTH_FLAGS = ("f", "g", "n", "r", "d", "s", "fix", "fixed")
_SCALE = r"m[a-z]{0,4}(?:_[a-z0-9]{1,4}|\([a-z]+\))?"
_MAGNITUDE = re.compile(
    rf"(?i)(?:(?P<before>{_SCALE})[ =:]*)?[~≈(\[]?(?P<number>{_DECIMAL}){_ERROR}[)\]]?"
    rf" ?[(\[]?(?P<after>{_SCALE}|sr|级|級)?[)\]]? ?[*?]*"
)
# The positive and the negative hemisphere in English, Indonesian, Chinese and Japanese, Russian.
_HEMISPHERES = {
    "latitude": ("north|n|lu|北[緯纬]|с\\.? ?ш\\.?", "south|s|ls|南[緯纬]|ю\\.? ?ш\\.?"),
    "longitude": ("east|e|bt|[東东][経经經]|в\\.? ?д\\.?", "west|w|bb|西[経经經]|з\\.? ?д\\.?"),
}
# Substitutes for the degree sign, and its garbled forms in a wrong code page.
_DEGREE_SIGNS = r"(?<=\d)( ?(o|\u030a)|[^ -~]{1,3}(?=[nsew]$))"
_PART = r"\d{1,2}(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<sign>[-+−–])? ?(?P<degrees>\d{{1,3}}(?:[.,]\d*)?)(?:(?:[°度d: -]|deg) *"
    rf"(?P<minutes>{_PART})(?:[′'’分m: -] *(?P<seconds>{_PART}))?)?[°度′'’\"”分秒 ]*(?:deg)?"
)


def angles(role: str) -> Rescue:
    """A parser for angles such as `35.5°S`, `31°05.2′N`, `117W15.00` or `35 30 10`."""
    forward, backward = _HEMISPHERES[role]
    hemisphere = re.compile(rf"(?<![a-z])(?:{forward}|({backward}))(?![a-z])")

    def rescue(cell: str) -> tuple[str, float] | None:
        cell = re.sub(_DEGREE_SIGNS, "°", cell.lower())
        side = hemisphere.search(cell)
        found = _ANGLE.fullmatch(" ".join(hemisphere.sub(" ", cell, count=1).split()))
        if not found or (not side and re.search(r"\d[:-]\d", cell)):  # as likely a clock or a range
            return None
        written = [each.replace(",", ".") for each in found.groups()[1:] if each]
        degrees, minutes, seconds = (*map(float, written), 0.0, 0.0)[:3]
        if max(minutes, seconds) > 60 or any(float(each) % 1 for each in written[:-1]):
            return None
        size = degrees if len(written) == 1 else round(degrees + minutes / 60 + seconds / 3600, 6)
        is_backward = found["sign"] not in (None, "+") or (side and side[1])
        return f"{size:.15e}", -1.0 if is_backward else 1.0

    return rescue


def lengths(unit: str) -> Rescue:
    """A parser for depths such as `30 km`, `10*` or `(33)`, in a column whose unit is `unit`."""

    def rescue(cell: str) -> tuple[str, float] | None:
        if (plain := fold(cell)) == fold("ごく浅い"):  # "very shallow", JMA's word for 0 km
            return "0", 1.0
        if not (found := _LENGTH.fullmatch(plain)) or _may_be_negative(
            cell, 10 / KM_PER_UNIT[unit]
        ):
            return None
        if found[2] is None or found[2] in _DEPTH_FLAGS:
            return found[1], 1.0
        own = length_unit(parse_header(f"depth ({found[2]})"))
        return (found[1], KM_PER_UNIT[own] / KM_PER_UNIT[unit]) if own else None

    return rescue


def magnitudes(cell: str) -> tuple[str, float] | None:
    """Parse a magnitude such as `M 5.2`, `5.2 ML`, `2.5[ML]` or `4.1*`."""
    found = _MAGNITUDE.fullmatch(cell)
    return (found["number"], 1.0) if found and not _may_be_negative(cell, 3) else None


def scale_in(cell: str) -> str:
    """The magnitude type that a cell such as `5.2 ML` names, if any."""
    found = _MAGNITUDE.fullmatch(cell.strip()[:60])
    scale = (found["after"] or found["before"] or "") if found else ""
    return scale if scale[:1] in "mM" else ""


def _may_be_negative(cell: str, below: float) -> bool:
    """Brackets mark an estimate in a catalog, but a negative number in a spreadsheet."""
    found = re.fullmatch(r"\( ?(\d*)[.,]?\d* ?\)", cell)
    return bool(found and int(found[1] or 0) < below)
