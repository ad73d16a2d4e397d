"""From an earthquake's id at an agency to the catalog that a forecast of its aftershocks needs."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.download import PIECES_FORMAT_VERSION, NoEventsError, Query, download
from quakecast.catalog.events import Catalog
from quakecast.catalog.fdsn import Client, FormatRefusedError
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading, ReadOptions, read_events
from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.merging import merge
from quakecast.catalog.reading.values import read_values
from quakecast.errors import QuakecastError
from quakecast.storage import writable_cache

HISTORY = np.timedelta64(3650, "D")
_REVISED = np.timedelta64(60, "D")  # what is older than the mainshock by this much is kept on disk
_SURROUNDINGS_KM = 150.0
_MOST_SMALLEST = 2.9  # USGS's format counts the aftershocks so far from M 2.95
_OPTIONS = ReadOptions(skip_bad_rows=True)


def fetch(event: str, service: str, until: np.datetime64) -> tuple[Reading, tuple[Any, ...]]:
    """The catalog around an earthquake, and the earthquake as the option `mainshock` takes it."""
    client = Client.named(service)
    shock = fetch_event(client, event)
    if shock.time[0] >= until:
        raise QuakecastError(f"--at must come after the event '{event}', at {shock.time[0]} UTC.")
    reading = fetch_history(client, shock, until) or Reading(shock, 1)
    reading.source = f"The event {event} and its surroundings, from {client.service.url}"
    values = [each.item() for each in (shock.latitude, shock.longitude, shock.magnitude)]
    return reading, (shock.time[0], *values, *shock.depth[~np.isnan(shock.depth)])


def fetch_event(client: Client, event: str) -> Catalog:
    """The agency's present report of one earthquake."""
    try:
        try:
            body = client.get({"eventid": event})
        except FormatRefusedError:
            body = client.get({"eventid": event, "format": "xml"})
    except QuakecastError as error:
        if "refused the query" not in str(error):
            raise
        raise QuakecastError(f"The event '{event}' was not found: {error}") from error
    tables = read_tables(body, f"The event '{event}'", _OPTIONS) if body.strip() else []
    if not tables or len(found := read_values(tables[0], _OPTIONS).catalog) != 1:
        raise QuakecastError(
            f"The event '{event}' was not found as an earthquake with a magnitude at"
            f" {client.address}. Each agency has ids of its own: check --service."
        )
    return found


def surroundings(shock: Catalog) -> Bounds:
    """The region whose events bear on its aftershocks, on whole degrees."""
    size, north, east = round(shock.magnitude[0]), shock.latitude[0], shock.longitude[0]
    reach = 1.5 * float(zone_km(size + 0.5)) + _SURROUNDINGS_KM
    return Bounds.holding([Bounds(north, north, east, east).widened(reach)], step=1.0)


def fetch_history(client: Client, shock: Catalog, until: np.datetime64) -> Reading | None:
    """Ten years around the mainshock, or None if nothing is listed. The latest are asked anew."""
    # On whole days and magnitudes, so that a revised report still finds its download.
    least = float(np.clip(round(shock.magnitude[0]) - 4.5, 2.0, _MOST_SMALLEST))
    bounds, day = surroundings(shock), shock.time[0].astype("datetime64[D]")
    old, new = (
        Query(day - HISTORY, day - _REVISED, bounds, least),
        Query(day - _REVISED, until, bounds, least),
    )
    asked = [PIECES_FORMAT_VERSION, client.address, client.service.query, old.record()]
    key = hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]
    kept, readings = writable_cache("histories") / f"{key}.csv.gz", []
    with suppress(NoEventsError):
        readings.append(
            read_events(kept, _OPTIONS) if kept.exists() else download(client, old, kept, _OPTIONS)
        )
    with suppress(NoEventsError), TemporaryDirectory() as folder:
        readings.append(download(client, new, Path(folder, "latest.csv"), _OPTIONS))
    return merge(readings, one_catalog=True) if readings else None
