"""Walks through a download's time span in pieces that the service can answer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import sleep, time

import numpy as np

from quakecast.catalog import fdsn
from quakecast.catalog.fdsn import Client, FormatRefusedError, OverloadedError, TooManyEventsError
from quakecast.catalog.reading.detection import read_tables
from quakecast.catalog.reading.names import EVENT_TYPES
from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.values import Reading, read_values
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError
from quakecast.storage import write_bytes
from quakecast.tables.headers import parse_header
from quakecast.tables.table import TextTable

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_FIRST_SPAN, _LONGEST_SPAN = 30 * _DAY, 5 * 365 * _DAY
_LISTED_WITHIN = _DAY  # a piece that is fetched sooner after its end may still lack events


@dataclass
class _Pace:
    """How many seconds of catalog to ask for next.

    The span grows while the answers are small. After a failure it stays below the span that
    failed for `patience` answers, and twice as many each time, since a time-out costs minutes.
    """

    span: int = _FIRST_SPAN
    patience: int = 1
    waiting: int = 0

    def failed(self, span: int, shrink: int, shortest: int) -> None:
        if not self.waiting:
            self.patience = min(2 * self.patience, 16)
        self.span, self.waiting = max(span // shrink, shortest), self.patience

    def answered(self, fullness: float) -> None:
        """`fullness` is the answer's size as a share of the most that is allowed."""
        if self.waiting:
            self.waiting -= 1
            return
        growth = min(max(0.4 / max(fullness, 1e-9), 1), 4 if self.patience == 1 else 2)
        self.span = min(int(self.span * growth), _LONGEST_SPAN)


class Fetcher:
    """Fetches and stores the pieces of one download, in the most compact format that will do."""

    def __init__(self, client: Client, options: ReadOptions) -> None:
        self.client, self.options, self.format = client, options, client.service.format
        self._has_had_text = False

    def fetch(
        self, filters: dict[str, str], start: np.datetime64, end: np.datetime64, folder: Path
    ) -> Iterator[tuple[np.datetime64, Reading | None]]:
        """The time reached and the events of each piece.

        Those in `folder` are not asked again, if their span was over when they were fetched.
        """
        stored = {
            int(span[1]): int(span[2])
            for each in folder.glob("*")
            if (span := re.fullmatch(r"(-?\d+)_(-?\d+)", each.name))
            and int(span[2]) + _LISTED_WITHIN <= each.stat().st_mtime
        }
        at, last, pace = int(start.astype(np.int64)), int(end.astype(np.int64)), _Pace()
        while at < last:
            if at in stored:
                until, pace.span = stored[at], min(stored[at] - at, _LONGEST_SPAN)
                table = self._table((folder / f"{at}_{until}").read_bytes(), at, until)
                reading = None if table is None else read_values(table, self.options)
            else:
                limit = min([last, *(each for each in stored if each > at)])
                until, body, reading = self._next_piece(filters, at, limit, pace)
                if until + _LISTED_WITHIN <= time():
                    write_bytes(folder / f"{at}_{until}", body)
            yield _time(until), reading
            at = until

    def _next_piece(
        self, filters: dict[str, str], at: int, limit: int, pace: _Pace
    ) -> tuple[int, bytes, Reading | None]:
        """Ask for ever shorter spans from `at`, until one is answered in full."""
        failures = 0
        while True:
            span = min(pace.span, limit - at)
            can_shrink = span > _HOUR or failures < self.client.retries
            try:
                body, table = self._ask(filters, at, at + span, can_shrink)
                rows = 0 if table is None else len(table) + len(table.misfits)
                # Some services cut an answer short without a word, always at a round number.
                is_round = rows > 0 and rows % 50 == 0 and span > _MINUTE
                if rows >= self.client.service.cap or is_round:
                    raise TooManyEventsError(f"it has {rows:,} events or more")
            except TooManyEventsError as error:
                if span <= _MINUTE:
                    raise QuakecastError(
                        f"{self.client.address} refuses even the minute from {_time(at)}: {error}"
                    ) from error
                pace.failed(span, 2, _MINUTE)
            except OverloadedError:
                # urllib3 can repeat neither a changed request, nor one whose answer broke off.
                wait = self.client.backoff_seconds * 2 ** min(failures, 20)
                sleep(min(wait, fdsn.LONGEST_WAIT_SECONDS))
                failures += 1
                pace.failed(span, 4, _HOUR)
            else:
                shares = (rows / self.client.service.cap, len(body) / fdsn.MOST_ANSWER_BYTES)
                pace.answered(max(shares))
                return at + span, body, None if table is None else read_values(table, self.options)

    def _ask(
        self, filters: dict[str, str], at: int, until: int, can_shrink: bool
    ) -> tuple[bytes, TextTable | None]:
        """Text will do only if the service offers it, with the types that tell blasts apart."""
        asked = {**filters, "starttime": str(_time(at)), "endtime": str(_time(until))}
        if self.format == "text":
            try:
                body = self.client.get({**asked, "format": "text"}, can_shrink)
            except QuakecastError as error:
                crashes = "HTTP 500" in str(error) and not self._has_had_text
                if not (crashes or isinstance(error, FormatRefusedError)):
                    raise
            else:
                with suppress(QuakecastError):
                    table = self._table(body, at, until)
                    if table is None or _has_event_types(table):
                        self._has_had_text = True
                        return body, table
            self.format = "xml"
        body = self.client.get({**asked, "format": self.format}, can_shrink)
        return body, self._table(body, at, until)

    def _table(self, body: bytes, at: int, until: int) -> TextTable | None:
        if not body.strip():
            return None
        name = f"The answer from {day_of(_time(at))} to {day_of(_time(until))}"
        return read_tables(body, name, self.options)[0]


def _has_event_types(table: TextTable) -> bool:
    return any(parse_header(title).name in EVENT_TYPES for title in table.header)


def _time(seconds: int) -> np.datetime64:
    return np.datetime64(seconds, "s")
