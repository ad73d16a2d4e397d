"""Bulletin formats that ObsPy reads. They are recognized here, so that its absence is explained."""

import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from quakecast.catalog.reading.quakeml import event_table, obspy_row
from quakecast.errors import import_extra
from quakecast.tables.files import unreadable
from quakecast.tables.markup import xml_elements
from quakecast.tables.table import TextTable


class Bulletin(NamedTuple):
    """`sign` is found near the start of such a file, and `event` once in each of its events."""

    title: str
    obspy_name: str
    sign: str
    event: str | None = None


_NORDIC_HEADER = r"^ [ \d]{3}\d [ \d]{4}[ F][ \d]{4} [ \d.]{4}.[LRD ].{57}"
_BULLETINS = (
    Bulletin("SeisComP XML", "SCML", r"<(\w+:)?seiscomp[\s>]", r"<(\w+:)?event[\s>]"),
    Bulletin(
        "GSE2.0",
        "GSE2",
        r"(?i)^DATA_TYPE +BULLETIN +GSE2|^ +Date +Time +Latitude +Longitude +Depth +Ndef",
        r"^EVENT +\S",
    ),
    Bulletin(
        "ISF/IMS1.0",
        "IMS10BULLETIN",
        r"(?i)^DATA_TYPE +(BULLETIN|EVENT) +(IMS|ISF)|^ +Date +Time +Err +RMS +Latitude",
        r"(?i)^Event +\d",
    ),
    Bulletin(
        "CMTSOLUTION", "CMTSOLUTION", r"(?i)^event name:.*\n+time shift:", r"(?i)^event name:"
    ),
    Bulletin("NonLinLoc", "NLLOC_HYP", r'^NLLOC +"', r"^GEOGRAPHIC +OT"),
    Bulletin("NEIC's mchedr", "MCHEDR", r"\AHY\d{8} [ \d]{6}\.", r"^HY\d{8}"),
    Bulletin("Seismic Handler", "EVT", r"\A\s*Event ID +: "),
    Bulletin(
        "SCARDEC", "SCARDEC", r"\A\s*\d{4}( +\d\d?){4}( +-?\d+\.\d+){3} *\n *[\d.]+ +[\d.]+E\+\d\d "
    ),
    Bulletin("Nordic", "NORDIC", rf"\A(.*\n){{0,5}}{_NORDIC_HEADER}1 *$", r"(?:\A|\n\n) ."),
)


def find_bulletin(text: str) -> Bulletin | None:
    """The bulletin format that a text is in, if any."""
    head = text[:20_000]
    return next((each for each in _BULLETINS if re.search(each.sign, head, re.MULTILINE)), None)


def read_bulletin(text: str, name: str, bulletin: Bulletin) -> TextTable:
    """A row per event. Events that ObsPy passes over without a word are the table's faults."""
    if bulletin.obspy_name == "SCML":
        for _, element in xml_elements(text, name):  # refuses entities before ObsPy sees them
            element.clear()
    obspy = import_extra("obspy", "formats", f"{name} is in the {bulletin.title} format, which")
    content = _PREPARE.get(bulletin.obspy_name, _as_ascii)(text)
    with (
        unreadable(
            f"{name} looks like the {bulletin.title} format, but ObsPy cannot read it",
            "Check that it is whole and unedited.",
        ),
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        (path := Path(folder, "bulletin")).write_text(content, "utf-8", newline="\n")
        events = obspy.read_events(str(path), format=bulletin.obspy_name).events
    rows = [obspy_row(each, _origin(each, bulletin), _lasting_id(each)) for each in events]
    if bulletin.obspy_name == "NLLOC_HYP":
        _add_nonlinloc_magnitudes(rows, text)
    table = event_table(name, rows, bulletin.title)
    present = len(re.findall(bulletin.event, content, re.MULTILINE)) if bulletin.event else 0
    for place in range(len(rows) + 1, present + 1):
        table.faults[place] = f"ObsPy read only {len(rows):,} of the file's {present:,} events"
    return table


def _origin(event: Any, bulletin: Bulletin) -> Any:
    if bulletin.obspy_name == "CMTSOLUTION":  # the hypocentre, as for NDK
        return next((each for each in event.origins if each.origin_type == "hypocenter"), None)
    if bulletin.obspy_name == "IMS10BULLETIN" and event.origins:  # the prime origin comes last
        return event.preferred_origin() or event.origins[-1]
    return None


def _lasting_id(event: Any) -> str:
    """ObsPy makes up a random id where the file has none, and puts a prefix on the file's own."""
    last = str(event.resource_id).removesuffix("/event").rpartition("/")[2]
    return "" if re.fullmatch(r"[0-9a-f]{8}-[-0-9a-f]{27}", last) else last


def _add_nonlinloc_magnitudes(rows: list[list[Any]], text: str) -> None:
    """ObsPy leaves out the amplitude and duration magnitudes, and whether a location failed."""
    blocks = [each for each in re.split(r"(?m)^(?=NLLOC )", text) if "\nGEOGRAPHIC" in each]
    for row, block in zip(rows, blocks if len(blocks) == len(rows) else (), strict=False):
        if found := re.search(r"Mamp +(\S+) +\S+ +Mdur +(\S+)", block):
            row += [found[1], "ML", found[2], "Md"]
        if re.match(r'NLLOC +"[^"]*" +"(REJECTED|ABORTED)"', block):
            row[4] = "rejected location"


def _as_ascii(text: str) -> str:
    """Fixed columns count bytes, so that each character must stay one."""
    return text.lstrip("\n").encode("ascii", "replace").decode().rstrip("\n") + "\n"


def _as_short_bulletin(text: str) -> str:
    """ObsPy wants one wording of the first line, and exactly one title under it."""
    start = re.search(r"(?im)^Event +\d", text)
    events = text[start.start() :] if start else "STOP"
    events = re.sub(r"(?m)^STOP\b[\s\S]*?(?=^E[Vv][Ee][Nn][Tt] +\d)", "", events)  # joined files
    return _as_ascii(f"DATA_TYPE BULLETIN IMS1.0:short\nBulletin\n{events}")


def _as_separate_events(text: str) -> str:
    """Nordic with one blank line after each event, and none elsewhere.

    ObsPy takes the header lines between two blank lines for one event's origins, even if they are
    years apart, as in a compact list with a stray blank line.
    """
    lines = _as_ascii(text).splitlines()
    is_header = [bool(re.match(f"{_NORDIC_HEADER}[1 ]", line.ljust(80))) for line in lines]
    is_compact = sum(is_header) == sum(bool(line.strip()) for line in lines)
    events: list[list[str]] = [[]]
    is_over = False
    for line, starts in zip(lines, is_header, strict=True):
        if starts and events[-1] and (is_over or (is_compact and line[23:43].strip())):
            events.append([])
        if line.strip():
            events[-1].append(line)
        # The phase readings, under their title of type 7, are the last lines of an event.
        is_over = not starts and (is_over or not line.strip() or line[79:80] == "7")
    return "".join("\n".join(each) + "\n\n" for each in events)


_PREPARE: dict[str, Callable[[str], str]] = {
    "SCML": lambda text: re.sub(r"^\s*<\?xml[^>]*\?>", "", text),
    "NORDIC": _as_separate_events,
    "IMS10BULLETIN": _as_short_bulletin,
}
