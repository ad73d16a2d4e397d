"""QuakeML, and the events of ObsPy that mirror it: an origin and all the magnitudes of each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from quakecast.errors import QuakecastError
from quakecast.tables.markup import xml_elements
from quakecast.tables.table import TextTable

_ORIGIN = ("time", "latitude", "longitude", "depth")
_HEADER = (
    "time",
    "latitude",
    "longitude",
    "depth (m)",
    "type",
    "id",
    "magnitude",
    "magnitude_type",
)
_OTHER = ("other magnitude", "other magnitude type")
_MOST_MAGNITUDES = 200


def read_quakeml(text: str, name: str) -> TextTable:
    """A row per event, from its preferred origin, else the first that is not rejected."""
    rows, is_quakeml = [], False
    for tag, element in xml_elements(text, name):
        is_quakeml |= tag in ("quakeml", "eventParameters")
        if tag == "event":
            origin, origins = _preferred(element, "Origin")
            origin = next(iter(origins), Element("")) if origin is None else origin
            place = [origin.findtext(f"{{*}}{part}/{{*}}value") for part in _ORIGIN]
            preferred, others = _preferred(element, "Magnitude")
            sizes = [
                part
                for each in (Element("") if preferred is None else preferred, *others)
                for part in (each.findtext("{*}mag/{*}value"), each.findtext("{*}type"))
            ]
            rows.append([*place, element.findtext("{*}type"), element.get("publicID"), *sizes])
            element.clear()
    if not is_quakeml:
        raise QuakecastError(f"{name} is in an unknown format: it is XML or HTML, but not QuakeML.")
    return event_table(name, rows, "QuakeML")


def read_obspy(catalog: Any) -> TextTable:
    """A row per event of an ObsPy catalog."""
    return event_table("The ObsPy catalog", [obspy_row(event) for event in catalog.events], "ObsPy")


def obspy_row(event: Any, origin: Any = None, identifier: str | None = None) -> list[Any]:
    """An ObsPy event's cells for `event_table`, with another origin or id if they are given."""
    origin = origin or event.preferred_origin() or next(iter(_not_rejected(event.origins)), None)
    preferred = event.preferred_magnitude()
    others = [each for each in _not_rejected(event.magnitudes) if each is not preferred]
    sizes = [
        getattr(each, part, None)
        for each in (preferred, *others)
        for part in ("mag", "magnitude_type")
    ]
    place = [getattr(origin, part, None) for part in _ORIGIN]
    return [
        *place,
        event.event_type,
        event.resource_id if identifier is None else identifier,
        *sizes,
    ]


def event_table(name: str, rows: Sequence[Sequence[Any]], format_name: str) -> TextTable:
    """From rows of an origin, a type and an id, then magnitudes with types, the preferred first."""
    others = (max(map(len, rows), default=0) - len(_HEADER)) // 2
    header = [*_HEADER, *_OTHER * min(others, _MOST_MAGNITUDES)]
    table = TextTable.from_rows(name, header, rows, range(1, len(rows) + 1), "event")
    return replace(table, format=format_name)


def _preferred(event: Element, kind: str) -> tuple[Element | None, list[Element]]:
    """The origin or magnitude that the event prefers, if any, and the others."""
    wanted = (event.findtext(f"{{*}}preferred{kind}ID") or "").strip()
    found = event.findall(f"{{*}}{kind.lower()}")
    preferred = next((each for each in found if wanted and each.get("publicID") == wanted), None)
    accepted = [each for each in found if each.findtext("{*}evaluationStatus") != "rejected"]
    return preferred, [each for each in accepted or found if each is not preferred]


def _not_rejected(found: list[Any]) -> list[Any]:
    return [each for each in found if each.evaluation_status != "rejected"] or found
