"""Agencies' fixed-width formats: the two of SCEDC, JMA's hypocentre records, and NDK."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from quakecast.tables.lines import numbered_lines
from quakecast.tables.table import TextTable

_DECIMAL = r"-?\d*\.\d+"
_SCEDC = re.compile(
    rf"\s*(\d{{4}}/\d\d/\d\d \d\d:\d\d:[\d.]+) +([a-z]{{2}}) +(?:[a-z] +)?({_DECIMAL}) +\w*"
    rf" +({_DECIMAL}) *({_DECIMAL}) *"
    rf"({_DECIMAL}) +([A-Z]) +(\d+)"
)
# A negative longitude and a three-digit phase count run into the columns before them.
_SCSN = re.compile(
    r"\s*(\d{4} +\d+ +\d+) +(\d+) +(\d+) +([\d.]+) +(-?\d+) +(\d+\.\d\d) *(-?\d+) +(\d+\.\d\d)"
    r" +([A-Z]) *"
    r"(-?\d\.\d+) +(-?\d+\.\d\d) *\d+ +[\d.]+ +(\d+)"
)
_NDK = re.compile(
    rf".{{0,4}} ?(\d{{4}}/\d\d/\d\d +[\d: ]+\.\d) *({_DECIMAL}) *({_DECIMAL}) *(-?\d+\.\d)"
)
_MAIN = ("time", "latitude", "longitude", "depth", "magnitude")
_JMA = re.compile(
    r"[JUI](\d{4})(\d\d)(\d\d)([ \d]{2})([ \d]{2})([ \d]{4})[ \d]{4}([- \d]{3})([ \d]{4})[ \d]{4}"
    r"([- \d]{4})([ \d]{4})[ \d]{4}([- \d]{5})[ \d]{3}([- \dABC][ \d])(.)([- \dABC][ \d])(.)..(.)"
)
_JMA_SCALES = {
    "J": "Mj",
    "D": "MD",
    "d": "MD",
    "V": "MV",
    "v": "MV",
    "W": "Mw",
    "B": "mb",
    "S": "Ms",
}
_JMA_EVENTS = {
    "1": "earthquake",
    "3": "artificial event",
    "4": "eruption or other event",
    "5": "low-frequency earthquake",
}
_JMA_HEADER = (*_MAIN, "magnitude_type", "other magnitude", "other magnitude type", "type")


def _scedc(line: str) -> Sequence[object] | None:
    found = _SCEDC.match(line)
    return found and found.group(1, 4, 5, 6, 3, 2, 7, 8)


def _scsn(line: str) -> Sequence[object] | None:
    if not (found := _SCSN.match(line)):
        return None
    latitude, longitude = (
        round(math.copysign(abs(float(found[at])) + float(found[at + 1]) / 60, float(found[at])), 5)
        for at in (5, 7)
    )
    return (
        f"{found[1]} {found[2]}:{found[3]}:{found[4]}",
        latitude,
        longitude,
        *found.group(11, 10, 9, 12),
    )


def _jma(line: str) -> Sequence[object] | None:
    """A 96-byte record. Its time is Japan Standard Time, and its first magnitude is preferred."""
    if not (found := _JMA.match(line.ljust(96))) or len(line.rstrip()) < 55:
        return None
    try:
        hour, minute = (int(found[at].strip() or 0) for at in (4, 5))
        second = _hundredths(found[6]) or 0
        time = f"{found[1]}-{found[2]}-{found[3]}T{hour:02}:{minute:02}:{second:05.2f}+09:00"
        place = [_jma_degrees(found[at], found[at + 1]) for at in (7, 9)]
        sizes = [(_jma_magnitude(found[at]), _JMA_SCALES.get(found[at + 1])) for at in (12, 14)]
        return (
            time,
            *place,
            _hundredths(found[11]),
            *sizes[0],
            *sizes[1],
            _JMA_EVENTS.get(found[16]),
        )
    except ValueError:
        return None


def _hundredths(field: str) -> float | None:
    """Fortran's F4.2 without its point. A fixed value has blanks for its decimals."""
    return int(field.rstrip().ljust(len(field), "0")) / 100 if field.strip() else None


def _jma_degrees(degrees: str, minutes: str) -> float | None:
    if not degrees.strip():
        return None
    size = int(degrees.replace("-", " ")) + (_hundredths(minutes) or 0) / 60
    return round(-size if "-" in degrees else size, 6)


def _jma_magnitude(field: str) -> float | None:
    """In tenths. Below zero, -9 is -0.9, A0 is -1.0, B0 is -2.0 and C0 is -3.0."""
    if field[0] in "ABC":
        return -(10 * ("ABC".index(field[0]) + 1) + int(field[1])) / 10
    return int(field) / 10 if field.strip() else None


class Layout(NamedTuple):
    """A format with one event to a line. `read` gives its cells, or None for any other line."""

    title: str
    header: Sequence[str]
    read: Callable[[str], Sequence[object] | None]


_LAYOUTS = (
    Layout("SCEDC", (*_MAIN, "type", "quality", "id"), _scedc),
    Layout("SCSN", (*_MAIN, "quality", "id"), _scsn),
    Layout("JMA", _JMA_HEADER, _jma),
)


def read_agency_text(text: str, name: str) -> TextTable | None:
    """The table, if the text is in one of these formats."""
    if re.search(r"(?m)^CENTROID:", text[:5000]):
        return _read_ndk(text, name)
    return next(
        (table for layout in _LAYOUTS if (table := read_lines(text, name, layout)) is not None),
        None,
    )


def read_lines(text: str, name: str, layout: Layout) -> TextTable | None:
    """The table, if one of the first lines is in this layout. Damaged lines are its faults."""
    if not any(layout.read(line[:500]) for _, line in islice(numbered_lines(text[:100_000]), 20)):
        return None
    rows, places, faults = [], [], {}
    for number, line in numbered_lines(text):
        if row := layout.read(line[:500]):
            rows.append(row)
            places.append(number)
        elif len(re.findall(r"\d+", line)) > 3 or re.match(r"\s*-?\d|\w\d{4}", line):  # no title
            faults[number] = f"{line[:60]!r} is not in the format of {layout.title}"
    table = TextTable.from_rows(name, layout.header, rows, places)
    misfits = _magnitudes_of(faults, text, places[0], rows[0], layout) if faults else {}
    return replace(table, faults=faults, misfits=misfits, format=layout.title)


def _magnitudes_of(
    damaged: Iterable[int], text: str, place: int, row: Sequence[object], layout: Layout
) -> dict[int, list[str]]:
    """Damaged lines as rows with just a magnitude, from where a sound row has its own."""
    lines, column = text.split("\n"), layout.header.index("magnitude")
    sound = re.findall(r"[^\s,;]+", lines[place - 1])
    if sound.count(size := str(row[column])) != 1:
        return {}
    at, misfits = sound.index(size), {}
    for number in damaged:
        misfits[number] = [""] * len(layout.header)
        misfits[number][column] = "".join(re.findall(r"[^\s,;]+", lines[number - 1])[at : at + 1])
    return misfits


def _read_ndk(text: str, name: str) -> TextTable:
    """The reference hypocentre, with Mw from the scalar moment. Each event has five lines."""
    lines, rows, places, faults = list(numbered_lines(text)), [], [], {}
    claimed: set[int] = set()
    for centre in (index for index, (_, line) in enumerate(lines) if line.startswith("CENTROID:")):
        record = lines[max(0, centre - 2) : centre + 3]
        claimed.update(number for number, _ in record)
        try:
            (number, hypocentre), (_, label), _, (_, tensor), (_, axes) = record
            moment_dyne_cm = float(axes[49:56]) * 10 ** int(tensor[:2])
            magnitude = round(2 / 3 * (math.log10(moment_dyne_cm) - 16.1), 2)
            rows.append([*_NDK.match(hypocentre).groups(), magnitude, label.split()[0]])  # type: ignore[union-attr]
            places.append(number)
        except (ValueError, AttributeError):
            faults[record[0][0]] = "this NDK record is incomplete or damaged"
    first = min(claimed, default=0)
    for number, line in lines:
        if number not in claimed and (number > first or _NDK.match(line)):
            faults[number] = f"{line[:60]!r} belongs to no complete NDK record"
    table = TextTable.from_rows(name, (*_MAIN, "id"), rows, places)
    return replace(table, faults=faults, format="NDK")
