"""Formats with one object per event: QuakeML, GeoJSON and ObsPy's catalog."""

import io
import json
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from quakecast.errors import QuakecastError
from quakecast.tables.headers import parse_header
from quakecast.tables.table import TextTable

_QUAKEML = ("time", "latitude", "longitude", "depth (m)", "magnitude", "type", "id")


def read_quakeml(text: str, name: str) -> TextTable:
    """The preferred origin and magnitude, else the first not rejected. Entities are refused."""
    rows, is_quakeml = [], False
    try:
        for _, element in iterparse(io.StringIO(text.lstrip())):
            tag = element.tag.rpartition("}")[2]
            is_quakeml |= tag in ("quakeml", "eventParameters")
            if tag == "event":
                origin = _preferred(element, "Origin")
                magnitude = _preferred(element, "Magnitude")
                place = [
                    origin.findtext(f"{{*}}{part}/{{*}}value")
                    for part in ("time", "latitude", "longitude", "depth")
                ]
                rows.append(
                    [
                        *place,
                        magnitude.findtext("{*}mag/{*}value"),
                        element.findtext("{*}type"),
                        element.get("publicID"),
                    ]
                )
                element.clear()
    except DefusedXmlException as error:
        raise QuakecastError(
            f"{name} declares XML entities, which QuakeML never needs. Remove its DOCTYPE."
        ) from error
    except ParseError as error:
        raise QuakecastError(f"{name} is truncated or is not well-formed XML: {error}.") from error
    if not is_quakeml:
        raise QuakecastError(f"{name} is XML or HTML, but not QuakeML.")
    return _events(name, _QUAKEML, rows)


def _preferred(event: Element, kind: str) -> Element:
    candidates = event.findall(f"{{*}}{kind.lower()}")
    wanted = (event.findtext(f"{{*}}preferred{kind}ID") or "").strip()
    candidates.sort(
        key=lambda each: (
            each.get("publicID") != wanted,
            each.findtext("{*}evaluationStatus") == "rejected",
        )
    )
    return candidates[0] if candidates else Element("")


def read_obspy(catalog: Any) -> TextTable:
    rows = []
    for event in catalog.events:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        magnitude = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        place = [getattr(origin, part, None) for part in ("time", "latitude", "longitude", "depth")]
        rows.append([*place, getattr(magnitude, "mag", None), event.event_type, event.resource_id])
    return _events("The ObsPy catalog", _QUAKEML, rows)


def read_geojson(text: str, name: str) -> TextTable:
    """Points with their properties. The third coordinate is the depth, unless a property is."""
    try:
        document = json.loads(text)
        features = [document] if document["type"] == "Feature" else document["features"]
        records = []
        for feature in features:
            point = (feature.get("geometry") or {}).get("coordinates") or []
            values = {
                key: value
                for key, value in (feature.get("properties") or {}).items()
                if not isinstance(value, dict | list)
            }
            place = dict(zip(("longitude", "latitude", "depth"), point, strict=False))
            if any(parse_header(key).name == "depth" for key in values):
                place.pop("depth", None)
            if "mag" in values and isinstance(values.get("time"), int):  # as USGS writes it
                values["time (ms)"] = values.pop("time")
            records.append({"id": feature.get("id"), **place, **values})
    except json.JSONDecodeError as error:
        raise QuakecastError(
            f"{name}, line {error.lineno}: it is truncated or is not valid JSON ({error.msg})."
        ) from error
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise QuakecastError(f"{name} is JSON, but not a GeoJSON collection of points.") from error
    header = list(dict.fromkeys(key for record in records for key in record)) or list(_QUAKEML)
    return _events(name, header, [[record.get(key) for key in header] for record in records])


def _events(name: str, header: Sequence[str], rows: list[list[Any]]) -> TextTable:
    return TextTable.from_rows(name, header, rows, range(1, len(rows) + 1), "event")
