"""Downloads a catalog in pieces that a service accepts, and keeps them until it is whole."""

import hashlib
import json
import shutil
from collections import Counter
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from quakecast.catalog.fdsn import Client
from quakecast.catalog.geography import Bounds
from quakecast.catalog.pieces import Fetcher
from quakecast.catalog.reading.merging import merge
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.values import Reading
from quakecast.catalog.times import day_of
from quakecast.catalog.writing import write_csv
from quakecast.errors import QuakecastError
from quakecast.storage import writable_cache, write_bytes, write_text
from quakecast.terminal import console, working

QUERY_FORMAT_VERSION = 1
PIECES_FORMAT_VERSION = 3
"""Earlier versions asked for fewer of the smallest events. Version 1 split no box at Greenwich."""

# GeoNet filters on the unrounded magnitude and prints one decimal, so its M 2.5 starts at 2.45.
# The specification also has `minmagnitude` leave out the minimum itself.
_MAGNITUDE_MARGIN = 0.051
_JUST_WEST_OF_GREENWICH = -0.000001


class NoEventsError(QuakecastError):
    """The service has nothing that matches the query."""


@dataclass(frozen=True)
class Query:
    """Events from `start` up to, but not at, `end`."""

    start: np.datetime64
    end: np.datetime64
    bounds: Bounds | None = None
    min_magnitude: float | None = None

    def __post_init__(self) -> None:
        if self.start >= self.end:
            raise QuakecastError(
                f"The start, {day_of(self.start)}, must come before the end, {day_of(self.end)}."
            )

    def record(self) -> dict[str, object]:
        """The query as it is stored beside the catalog."""
        return {**asdict(self), "start": str(self.start), "end": str(self.end)}

    def filters(self) -> list[dict[str, str]]:
        """The parameters other than time, for each box that the region is asked for in.

        Few services take a box across the antimeridian. GeoNet compares longitudes on 0 to 360,
        so that it finds nothing in a box across Greenwich, or from -180 to 180.
        """
        common = {}
        if self.min_magnitude is not None:
            common["minmagnitude"] = f"{self.min_magnitude - _MAGNITUDE_MARGIN:.6g}"
        if (box := self.bounds) is None:
            return [common]
        common |= {"minlatitude": _degrees(box.south), "maxlatitude": _degrees(box.north)}
        if box.east - box.west >= 360:
            return [common]
        spans = (
            [(box.west, box.east)] if box.east <= 180 else [(box.west, 180), (-180, box.east - 360)]
        )
        halves = (
            ((west, min(east, _JUST_WEST_OF_GREENWICH)), (max(west, 0), east))
            for west, east in spans
        )
        return [
            {**common, "minlongitude": _degrees(west), "maxlongitude": _degrees(east)}
            for pair in halves
            for west, east in pair
            if west <= east
        ]


def _degrees(value: float) -> str:
    return np.format_float_positional(float(value), 9, trim="-")


def download(
    client: Client, query: Query, path: Path, options: ReadOptions | None = None
) -> Reading:
    """Download the earthquakes to `path` as clean CSV, with the query in `path`.query.json."""
    record = {"format_version": QUERY_FORMAT_VERSION, "service": client.address, **query.record()}
    key = hashlib.sha256((json.dumps(record) + client.service.query).encode()).hexdigest()[:16]
    pieces = writable_cache("downloads") / key
    sidecar = path.with_name(f"{path.name}.query.json")
    _check_writable(path)
    start = query.start.astype("datetime64[s]")
    end = (query.end + np.timedelta64(999_999, "us")).astype("datetime64[s]")
    boxes, fetcher, readings = query.filters(), Fetcher(client, options or ReadOptions()), []
    with working(f"Downloading from {client.address}", 100) as step:
        for number, filters in enumerate(boxes):
            folder = _folder_of_box(pieces, number, filters)
            for reached, reading in fetcher.fetch(filters, start, end, folder):
                readings += [reading] if reading else []
                step.done = int(100 * (number + (reached - start) / (end - start)) / len(boxes))
                if reading and not console.is_terminal:
                    console.print(f"Downloaded {reading.rows:,} events up to {day_of(reached)}")
    whole = _within(merge(readings, one_catalog=True), query) if readings else None
    if whole is None or not len(catalog := whole.catalog):
        shutil.rmtree(pieces, ignore_errors=True)
        raise NoEventsError(
            f"{client.address} has no earthquake for this query. Widen the dates, bounds or"
            " magnitudes."
        )
    write_csv(catalog.to_frame(), path)
    stamp = datetime.now(UTC).isoformat(timespec="seconds")
    write_text(
        sidecar,
        json.dumps({**record, "downloaded": stamp, "earthquakes": len(catalog)}, indent=1) + "\n",
    )
    shutil.rmtree(pieces, ignore_errors=True)
    return whole


def _folder_of_box(pieces: Path, number: int, filters: dict[str, str]) -> Path:
    """An earlier version's unfinished download goes on only if it asked for the same events."""
    earlier = ["0"] * (not filters) + [f"v2-{number}"] * ("minmagnitude" not in filters)
    found = (name for name in earlier if (pieces / name).is_dir())
    return pieces / next(found, f"v{PIECES_FORMAT_VERSION}-{number}")


def _within(reading: Reading, query: Query) -> Reading:
    """Without the events that the margins of the requests let in."""
    dated = reading.catalog.between(query.start, query.end)
    kept = dated if query.min_magnitude is None else dated.at_least(query.min_magnitude)
    reading.dropped += Counter(
        {
            "outside the dates": len(reading.catalog) - len(dated),
            "below the smallest magnitude": len(dated) - len(kept),
        }
    )
    reading.catalog = kept
    return reading


def _check_writable(path: Path) -> None:
    """Before the download, not after it."""
    probe = path.with_name(f".{path.name}.probe")
    write_bytes(probe, b"")
    probe.unlink()
