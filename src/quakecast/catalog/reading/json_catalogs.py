"""Catalogs in JSON: GeoJSON, pyCSEP's, and plain lists of records."""

import json
from dataclasses import replace
from typing import Any

from quakecast.errors import QuakecastError
from quakecast.tables.files import MOST_DOCUMENT_BYTES, check_size
from quakecast.tables.headers import parse_header
from quakecast.tables.table import TextTable

_PYCSEP = ("id", "time (ms)", "latitude", "longitude", "depth", "magnitude")

Record = dict[str, Any]


def read_json(text: str, name: str) -> TextTable:
    """A row per event, from one JSON document or from one per line."""
    check_size(name, len(text), MOST_DOCUMENT_BYTES)
    try:
        records, format_name = _records(_parse(text))
        header = list(dict.fromkeys(key for record in records for key in record)) or list(_PYCSEP)
        check_size(name, 8 * len(header) * len(records))
        rows = [[record.get(key) for key in header] for record in records]
        table = TextTable.from_rows(name, header, rows, range(1, len(rows) + 1), "event")
    except RecursionError:
        raise QuakecastError(f"{name} is JSON that is nested too deeply for a catalog.") from None
    except json.JSONDecodeError as error:
        raise QuakecastError(
            f"{name}, line {error.lineno}: it is truncated or is not valid JSON ({error.msg})."
        ) from error
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise QuakecastError(
            f"{name} is in an unknown format: it is JSON, but not GeoJSON points, a pyCSEP catalog"
            " or a list of events."
        ) from error
    return replace(table, format=format_name)


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    documents, decoder, at = [], json.JSONDecoder(), 0
    while (at := json.decoder.WHITESPACE.match(text, at).end()) < len(text):  # type: ignore[attr-defined]
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    return documents


def _records(document: Any) -> tuple[list[Record], str]:
    if isinstance(document, list):
        if document and isinstance(document[0], list):  # a header, then rows
            return [dict(zip(map(str, document[0]), row, strict=True)) for row in document[1:]], ""
        return [_feature(each) if "geometry" in each else _flat(each) for each in document], ""
    if document.get("type") == "Feature" or "features" in document:
        return [_feature(each) for each in document.get("features", [document])], ""
    rows = document.get("catalog")
    if isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(_PYCSEP, row, strict=True)) for row in rows], "pyCSEP's JSON"
    if {"columns", "data"} <= document.keys():  # pandas, orient="split"
        return _records([document["columns"], *document["data"]])
    lists = [each for each in document.values() if isinstance(each, list) and each]
    if events := [each for each in lists if isinstance(each[0], dict)]:
        return _records(max(events, key=len))
    if len(document) == 1:
        return _records(*document.values())
    # A list or a mapping per column, as pandas writes by default.
    columns = [
        each.values() if isinstance(each, dict) else list.copy(each) for each in document.values()
    ]
    return _records([list(document), *map(list, zip(*columns, strict=True))])


def _feature(feature: Record) -> Record:
    """A point with its properties. The third coordinate is the depth, unless a property is."""
    point = (feature.get("geometry") or {}).get("coordinates") or []
    values = {
        key: value
        for key, value in (feature.get("properties") or {}).items()
        if not isinstance(value, dict | list) and (key, value) != ("time", None)
    }
    place = dict(zip(("longitude", "latitude", "depth"), point, strict=False))
    if any(parse_header(key).name == "depth" for key in values):
        place.pop("depth", None)
    if {"mag", "net"} <= values.keys() and isinstance(values.get("time"), int):  # as USGS writes it
        values["time (ms)"] = values.pop("time")
    return {"id": feature.get("id"), **place, **values}


def _flat(record: Record) -> Record:
    """An inner object's keys count as columns too, and its `value` as the object itself."""
    flat = {key: value for key, value in record.items() if not isinstance(value, dict | list)}
    for key, inner in record.items():
        for part, value in _flat(inner).items() if isinstance(inner, dict) else ():
            is_about = part in ("type", "id", "uncertainty") or part in flat
            flat[key if part == "value" else f"{key} {part}" if is_about else part] = value
    return flat
