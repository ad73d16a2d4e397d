"""Where a watch learns of earthquakes: an agency's service, or the user's files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from quakecast.catalog.download import NoEventsError, Query, download
from quakecast.catalog.events import Catalog
from quakecast.catalog.fdsn import Client
from quakecast.catalog.gaps import holes
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.times import to_days
from quakecast.forecast.inputs.agency import HISTORY, fetch_history, surroundings
from quakecast.forecast.inputs.clock import check_east, check_west


class Listing(NamedTuple):
    """The `events` of a source that tells of the time from `start` to `end`."""

    events: Catalog
    start: np.datetime64
    end: np.datetime64


@dataclass(frozen=True)
class ServiceSource:
    """An FDSN event service, as it stands at the time `now`."""

    client: Client
    now: np.datetime64

    def since(self, start: np.datetime64, bounds: Bounds | None, least: float) -> Listing:
        """The recent events of at least a magnitude."""
        query = Query(start, self.now, bounds, least)
        with TemporaryDirectory() as folder:
            try:
                path, options = Path(folder, "latest.csv"), ReadOptions(skip_bad_rows=True)
                events = download(self.client, query, path, options).catalog
            except NoEventsError:
                events = Catalog.from_arrays([], [], [], [])
        return Listing(events, start, self.now)

    def around(self, shock: Catalog) -> Listing:
        """All that a forecast of its aftershocks uses."""
        reading = fetch_history(self.client, shock, self.now)
        return Listing(reading.catalog if reading else shock, shock.time[0] - HISTORY, self.now)


@dataclass(frozen=True)
class FileSource:
    """Files that something else keeps up to date. A feed of the last day will do."""

    files: Sequence[str]
    options: ReadOptions
    now: np.datetime64

    def since(self, start: np.datetime64, bounds: Bounds | None, least: float) -> Listing:
        """The recent events of at least a magnitude."""
        events = self._whole.events.between(start, None).at_least(least)
        first = max(start, self._whole.start)
        return Listing(events.within(bounds) if bounds else events, first, self._whole.end)

    def around(self, shock: Catalog) -> Listing:
        """All that a forecast of its aftershocks uses."""
        events = self._whole.events.between(shock.time[0] - HISTORY, None)
        return self._whole._replace(events=events.within(surroundings(shock)))

    @cached_property
    def _whole(self) -> Listing:
        reading = read_events(list(self.files), self.options)
        check_east(reading.catalog)
        events = reading.catalog.before(self.now)
        if len(events) and reading.names_no_zone:
            check_west(events, self.now)
        has_stalled = len(holes(np.r_[events.days[-21:], to_days(self.now)])) > 0
        end = events.time[-1] + np.timedelta64(1, "s") if has_stalled else self.now
        return Listing(events, reading.catalog.time[0], end)


Source = ServiceSource | FileSource
