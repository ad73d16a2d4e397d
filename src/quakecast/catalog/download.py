"""Downloads a catalog in pieces that a service accepts, and keeps them until it is whole."""

import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from rich.progress import Progress

from quakecast.catalog.fdsn import Client, TooManyEventsError
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.merging import merge
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.values import Reading, read_values
from quakecast.catalog.times import day_of
from quakecast.catalog.writing import write_csv
from quakecast.errors import QuakecastError
from quakecast.storage import cache_folder, write_bytes, write_text
from quakecast.terminal import console

QUERY_FORMAT_VERSION = 1
_SHORTEST_SPAN = np.timedelta64(1, "h")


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
        return {**asdict(self), "start": str(self.start), "end": str(self.end)}

    def filters(self) -> list[dict[str, str]]:
        """The parameters other than time. Few services take a box across the antimeridian."""
        common = {} if self.min_magnitude is None else {"minmagnitude": f"{self.min_magnitude:g}"}
        if (box := self.bounds) is None:
            return [common]
        spans = (
            [(box.west, box.east)] if box.east <= 180 else [(box.west, 180), (-180, box.east - 360)]
        )
        names = ("minlatitude", "maxlatitude", "minlongitude", "maxlongitude")
        return [
            {
                **common,
                **{
                    name: f"{edge:.9g}"
                    for name, edge in zip(names, (box.south, box.north, *span), strict=True)
                },
            }
            for span in spans
        ]


def download(
    client: Client, query: Query, path: Path, options: ReadOptions | None = None
) -> Reading:
    """Writes the earthquakes to `path` as clean CSV, and the query to `path`.query.json."""
    record = {"format_version": QUERY_FORMAT_VERSION, "service": client.address, **query.record()}
    pieces = (
        cache_folder() / "downloads" / hashlib.sha256(json.dumps(record).encode()).hexdigest()[:16]
    )
    sidecar = path.with_name(f"{path.name}.query.json")
    _check_writable(path)
    start = query.start.astype("datetime64[s]")
    end = (query.end + np.timedelta64(999_999, "us")).astype("datetime64[s]")
    readings = []
    with Progress(console=console, transient=True) as progress:
        bar = progress.add_task(f"Downloading from {client.address}", total=len(query.filters()))
        for number, filters in enumerate(query.filters()):
            fetcher = _Fetcher(client, filters, pieces / str(number), options or ReadOptions())
            for reached, reading in fetcher.fetch(start, end):
                readings += [reading] if reading else []
                progress.update(bar, completed=number + (reached - start) / (end - start))
                if reading and not console.is_terminal:
                    console.print(f"Downloaded {reading.rows:,} events up to {day_of(reached)}")
    if not any(len(each.catalog.between(query.start, query.end)) for each in readings):
        shutil.rmtree(pieces, ignore_errors=True)
        raise QuakecastError(
            f"{client.address} has no earthquake for this query. Widen the dates, bounds or"
            " magnitudes."
        )
    whole = merge(readings)
    catalog = whole.catalog.between(query.start, query.end)
    whole.dropped += Counter({"outside the dates": len(whole.catalog) - len(catalog)})
    whole.catalog = catalog
    write_csv(catalog.to_frame(), path)
    stamp = datetime.now(UTC).isoformat(timespec="seconds")
    write_text(
        sidecar,
        json.dumps({**record, "downloaded": stamp, "earthquakes": len(catalog)}, indent=1) + "\n",
    )
    shutil.rmtree(pieces, ignore_errors=True)
    return whole


def _check_writable(path: Path) -> None:
    """Before the download, not after it."""
    probe = path.with_name(f".{path.name}.probe")
    write_bytes(probe, b"")
    probe.unlink()


@dataclass(frozen=True)
class _Fetcher:
    client: Client
    filters: dict[str, str]
    folder: Path
    options: ReadOptions

    def fetch(
        self, start: np.datetime64, end: np.datetime64
    ) -> Iterator[tuple[np.datetime64, Reading | None]]:
        """The time reached and each piece's events. A span with too many is halved."""
        piece = self.folder / f"{start.astype(np.int64)}_{end.astype(np.int64)}"
        halved = piece.with_suffix(".halved")
        if not halved.exists():
            try:
                yield end, self._read(piece, start, end)
                return
            except TooManyEventsError as error:
                if end - start <= _SHORTEST_SPAN:
                    for mark in self.folder.glob("*.halved"):  # they rest on a wrong guess
                        mark.unlink()
                    raise QuakecastError(
                        f"{self.client.address} refuses even the hour from {start}: {error}"
                    ) from error
                write_bytes(halved, b"")
        middle = start + (end - start) // 2
        yield from self.fetch(start, middle)
        yield from self.fetch(middle, end)

    def _read(self, piece: Path, start: np.datetime64, end: np.datetime64) -> Reading | None:
        stored = piece.exists()
        body = (
            piece.read_bytes()
            if stored
            else self.client.get({**self.filters, "starttime": str(start), "endtime": str(end)})
        )
        reading = None
        if body.strip():
            (table,) = read_tables(
                body, f"The answer from {day_of(start)} to {day_of(end)}", self.options
            )
            reading = read_values(table, self.options)
            # Some services cut an answer short without a word, always at a round number.
            is_round = reading.rows > 0 and reading.rows % 50 == 0 and end - start > _SHORTEST_SPAN
            if reading.rows >= self.client.service.cap or is_round:
                raise TooManyEventsError(f"it has {reading.rows:,} events or more")
        if not stored:
            write_bytes(piece, body)
        return reading
