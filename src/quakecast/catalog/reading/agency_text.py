"""Text formats without a usable header: the two of SCEDC, Global CMT's NDK, and ZMAP."""

import math
import re
from collections.abc import Callable, Sequence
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
_ZMAP = (
    "longitude",
    "latitude",
    "year",
    "month",
    "day",
    "magnitude",
    "depth",
    "hour",
    "minute",
    "second",
)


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


def _zmap(line: str) -> Sequence[object] | None:
    cells = re.split(r"\s*,\s*" if "." in line and "," in line else r"\s*;\s*|\s+", line.strip())
    if len(cells) < 9 or not all(re.fullmatch(r"(?i)[-+\d.,e]+|nan", cell) for cell in cells):
        return None
    is_longitude = re.fullmatch(r"[-+]?\d{1,3}([.,]\d*)?(e.*)?", cells[0], re.IGNORECASE)
    return [*cells, "0"][:10] if is_longitude else None


class _Layout(NamedTuple):
    title: str
    header: Sequence[str]
    read: Callable[[str], Sequence[object] | None]


_LAYOUTS = (
    _Layout("SCEDC", (*_MAIN, "type", "quality", "id"), _scedc),
    _Layout("SCSN", (*_MAIN, "quality", "id"), _scsn),
)
_ZMAP_LAYOUT = _Layout("ZMAP", _ZMAP, _zmap)


def read_agency_text(text: str, name: str) -> TextTable | None:
    """None if the text is in none of the SCEDC and NDK formats."""
    if re.search(r"(?m)^CENTROID:", text[:5000]):
        return _read_ndk(text, name)
    return next(
        (table for layout in _LAYOUTS if (table := _read_lines(text, name, layout)) is not None),
        None,
    )


def read_zmap(text: str, name: str) -> TextTable | None:
    return _read_lines(text, name, _ZMAP_LAYOUT)


def _read_lines(text: str, name: str, layout: _Layout) -> TextTable | None:
    if not any(layout.read(line[:500]) for _, line in islice(numbered_lines(text[:100_000]), 20)):
        return None
    rows, places, faults = [], [], {}
    for number, line in numbered_lines(text):
        if row := layout.read(line[:500]):
            rows.append(row)
            places.append(number)
        elif len(re.findall(r"\d+", line)) > 3 or re.match(r"\s*-?\d", line):  # no title or footer
            faults[number] = f"{line[:60]!r} is not in the {layout.title} format"
    table = TextTable.from_rows(name, layout.header, rows, places)
    table.faults.update(faults)
    return table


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
    table.faults.update(faults)
    return table
