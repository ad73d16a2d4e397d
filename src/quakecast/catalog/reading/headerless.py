"""Tables without a header, known by their columns: hypoDD, GrowClust, pyCSEP and ZMAP."""

import re
from collections.abc import Sequence
from functools import partial

from quakecast.catalog.reading.agency_text import Layout, read_lines
from quakecast.tables.table import TextTable

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_PLACE = ("latitude", "longitude", "depth")
_ZMAP = ("longitude", "latitude", *_PARTS[:3], "magnitude", "depth", *_PARTS[3:])

_WHOLE, _DECIMAL = r"(\d+)", r"(-?\d*\.\d+)"
_SIZE = r"(-?\d*\.\d+|-?\d|[Nn]a[Nn])"
_ANY = r"[-+\d.*eENna]+"
_TIME = [r"(\d{4}|\d\d)", *[r"(\d\d?)"] * 4, r"(-?\d\d?(?:\.\d*)?)"]
_HYPOCENTRE = [_DECIMAL, _DECIMAL, r"(-?\d*\.?\d+)"]


def _layout(title: str, header: Sequence[str], *cells: str) -> Layout:
    pattern = re.compile(r"\s*" + r"\s+".join(cells) + r"\s*")
    return Layout(title, header, partial(_groups, pattern))


def _groups(pattern: re.Pattern[str], line: str) -> Sequence[object] | None:
    return (found := pattern.fullmatch(line)) and found.groups()


def _event_dat(line: str) -> Sequence[object] | None:
    """The time of day is hhmmsscc, without its leading zeros."""
    cells = [r"((?:1[89]|20)?\d{6})", r"(\d{1,8})", *_HYPOCENTRE, _SIZE, *[_DECIMAL] * 3, _WHOLE]
    if not (found := re.fullmatch(r"\s*" + r"\s+".join(cells) + r"(?:\s+\d)?\s*", line)):
        return None
    date, clock = found[1], found[2].zfill(8)
    time = (date[:-4], date[-4:-2], date[-2:], clock[:2], clock[2:4], f"{clock[4:6]}.{clock[6:]}")
    return (*time, *found.group(3, 4, 5, 6, 10))


def _pycsep(line: str) -> Sequence[object] | None:
    cells = [
        cell.strip(' "') for cell in re.split("[;\t]" if re.search("[;\t]", line) else ",", line)
    ]
    is_row = (
        len(cells) >= 7 and not any(cells[7:]) and re.fullmatch(r".*\d{4}.*:[\d:.,]+", cells[3])
    )
    return cells[:7] if is_row and re.fullmatch(r"(-?\d+(\.0)?|None)?", cells[5]) else None


def _zmap(line: str) -> Sequence[object] | None:
    cells = re.split(r"\s*,\s*" if "." in line and "," in line else r"\s*;\s*|\s+", line.strip())
    if len(cells) < 9 or not all(re.fullmatch(r"(?i)[-+\d.,e]+|nan", cell) for cell in cells):
        return None
    is_longitude = re.fullmatch(r"[-+]?\d{1,3}([.,]\d*)?(e.*)?", cells[0], re.IGNORECASE)
    is_year = re.fullmatch(r"(?i)-?\d{3,4}([.,]\d*)?|\d\.\d+e\+?0*[23]|nan|\d\d", cells[2])
    return [*cells, "0"][:10] if is_longitude and is_year else None


_EVENT = (*_PARTS, *_PLACE, "magnitude", "id")
_EVENT_LINE = (*_TIME, *_HYPOCENTRE, _SIZE, *[_ANY] * 3, _WHOLE)
_LAYOUTS = (
    _layout(
        "hypoDD's .reloc or .loc",
        ("id", *_PLACE, *_PARTS, "magnitude"),
        *(_WHOLE, *_HYPOCENTRE, *[_ANY] * 6, *_TIME, _SIZE, rf"(?:{_ANY}\s+){{0,6}}\d+"),
    ),
    Layout("hypoDD's event.dat", _EVENT, _event_dat),
    _layout("GrowClust's event list", _EVENT, *_EVENT_LINE),
    _layout(
        "GrowClust's catalog",
        (*_PARTS, "id", *_PLACE, "magnitude"),
        *(*_TIME, _WHOLE, *_HYPOCENTRE, _SIZE, *[r"\d+"] * 6, *[_ANY] * 8),
    ),
    Layout(
        "pyCSEP's CSV",
        ("longitude", "latitude", "magnitude", "time", "depth", "catalog_id", "id"),
        _pycsep,
    ),
    Layout("ZMAP", _ZMAP, _zmap),
)
_PHASES = _layout("hypoDD's phase file", _EVENT, *_EVENT_LINE)


def read_headerless(text: str, name: str) -> TextTable | None:
    """The table, if the text is in one of these layouts."""
    head = text[:100_000]
    if any(_PHASES.read(line[:500]) for line in re.findall(r"(?m)^ *#(.*)", head)[:20]):
        # The events are the lines that start with #, and the picks between them are passed over.
        events = "\n".join(
            line.lstrip()[1:] if line.lstrip().startswith("#") else "" for line in text.split("\n")
        )
        return read_lines(events, name, _PHASES)
    tables = (read_lines(text, name, layout) for layout in _LAYOUTS)
    return next((table for table in tables if table is not None), None)
