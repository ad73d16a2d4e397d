"""The forecasts that are scored: which mainshocks, how long after, and from what file.

A mainshock is shallow, and lies in the zone of no earthquake as large in the 90 days before it. It
is forecast from three kinds of file:

    alone    its own row
    feed     the world's last 30 days, the last of them as a live feed then showed it
    archive  ten revised years within 500 km, or within twice its zone's radius

What followed is counted in the revised catalog, within the mainshock's zone.
"""

import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from quakecast.aftershocks.interface import Circle
from quakecast.aftershocks.reasenberg_jones import REGIMES
from quakecast.aftershocks.zone import WORLD
from quakecast.catalog.aftershocks import is_mainshock, zone_km
from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError

CONDITIONS = ("alone", "feed", "archive")
_DAY = np.timedelta64(86_400_000_000, "us")
_SAME_SECONDS, _SAME_KM = 30, 150.0  # between the feed's first report and the revised one


@dataclass(frozen=True, eq=False)
class Case:
    """One forecast, issued at `time`, so many `hours` after a mainshock.

    `mainshock` is as it was known then, and `revised` as the `final` catalog has it. `name` is that
    of the catalog, unless it is the run's own. `latest` is what a feed showed at `seen`.
    """

    name: str
    condition: str
    hours: float
    time: np.datetime64
    mainshock: Catalog
    revised: Catalog
    regime: str
    final: Catalog
    latest: Catalog | None = None
    seen: np.datetime64 | None = None

    @property
    def row(self) -> str:
        """Its row in the tables, such as `feed 18 h`."""
        if self.hours < 1:
            delay = f"{60 * self.hours:g} min"
        else:
            days = self.hours / 24
            delay = f"{self.hours:g} h" if days % 1 else f"{days:g} day{'s' * (days > 1)}"
        return f"{self.condition} {delay}".removesuffix(" 10 min")

    @property
    def circle(self) -> Circle:
        """The mainshock's zone."""
        shock = self.mainshock
        return shock.latitude.item(), shock.longitude.item(), zone_km(shock.magnitude).item()

    def known(self) -> Catalog:
        """The file that a forecaster gets."""
        if self.condition == "alone":
            return self.mainshock
        if self.latest is not None and self.seen is not None:
            older = self.final.between(self.seen - 30 * _DAY, self.seen - _DAY)
            return Catalog.joined([older, self.latest])
        years = self.final.between(self.time - 3650 * _DAY, self.time)
        return years[years.km_to(self.mainshock) < max(500, 2 * self.circle[2])]

    def in_zone(self, events: Catalog) -> Catalog:
        """Those within the circle."""
        return events[events.km_to(self.mainshock) < self.circle[2]]

    def followed(self, days: float) -> Catalog:
        """What the forecast is scored against."""
        return self.in_zone(self.final.between(self.time, self.time + days * _DAY))


@dataclass(frozen=True, eq=False)
class Feed:
    """The `versions` of each event that a live feed showed, and the `times` of the looks."""

    versions: Catalog
    times: Any

    @classmethod
    def read(cls, versions: Path, times: Path) -> Self:
        """docs/aftershocks.md gives the files' columns."""

        def moments(column: pd.Series) -> Any:
            return pd.to_datetime(column, format="ISO8601", utc=True).to_numpy("datetime64[us]")

        try:
            rows = pd.read_csv(versions).dropna(subset="mag")
            rows = rows[rows["type"].fillna("earthquake") == "earthquake"]
            shown = {name: moments(rows[name]) for name in ("first_seen", "last_seen")}
            values = (rows[name] for name in ("latitude", "longitude", "mag", "depth"))
            events = Catalog.from_arrays(moments(rows["time"]), *values, extra=shown)  # type: ignore[misc]
            return cls(events, np.sort(moments(pd.read_csv(times)["generated"])))
        except (KeyError, ValueError) as error:
            raise QuakecastError(f"{versions} and {times} are no stored feed: {error}") from error

    def first_look(self, earliest: np.datetime64) -> tuple[np.datetime64, Catalog]:
        """When the feed was next seen, and what it showed then."""
        if (place := np.searchsorted(self.times, earliest)) == len(self.times):
            return earliest, self.versions[:0]
        time, shown = self.times[place], self.versions.extra
        return time, self.versions[(shown["first_seen"] <= time) & (shown["last_seen"] >= time)]


@dataclass(frozen=True, eq=False)
class Regimes:
    """`names[grid]` is each place's tectonic regime, on a global grid from the south-west."""

    names: Sequence[str]
    grid: Any

    @classmethod
    def read(cls, setting: str | None, folder: Path) -> Self:
        """From a file, or one regime for everywhere. None is the worldwide prior."""
        if (name := (setting or WORLD).upper()) in REGIMES:
            return cls([name], np.zeros((2, 2), int))
        try:
            with np.load(folder / str(setting)) as stored:
                return cls(stored["names"].tolist(), stored["grid"])
        except (ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise QuakecastError(f"{setting} is not an .npz file of names and a grid.") from error

    def at(self, event: Catalog) -> str:
        """The regime of the nearest node."""
        rows, columns = np.array(self.grid.shape) - 1
        row = round(rows / 180 * (event.latitude[0] + 90))
        return self.names[self.grid[row, round(columns / 360 * (event.longitude[0] + 180))]]


def find_mainshocks(
    catalog: Catalog, least: float, span: tuple[float, float], max_depth_km: float
) -> Catalog:
    """Those of at least this magnitude between two days. Nothing later decides."""
    large = catalog.at_least(least)
    rows = np.flatnonzero((large.days >= span[0]) & (large.days < span[1]))
    found = large[np.array([row for row in rows.tolist() if is_mainshock(large, row)], np.int64)]
    return found[~(found.depth > max_depth_km)]


def scored_cases(
    name: str,
    final: Catalog,
    mainshocks: Catalog,
    hours: Mapping[str, Sequence[float]],
    feed: Feed | None,
    regimes: Regimes,
) -> Iterator[Case]:
    """For each mainshock, a case at each of each condition's `hours`."""
    for row in range(len(mainshocks)):
        revised = Catalog.joined([mainshocks[row : row + 1]])
        for condition, delay in ((each, delay) for each in hours for delay in hours[each]):
            time = _whole_second(revised.time[0] + np.timedelta64(round(3600 * delay), "s"))
            shock, latest, seen = revised, None, None
            if feed and condition == "feed":
                seen, latest = feed.first_look(time)
                close = np.abs(latest.days - revised.days) * 86_400 < _SAME_SECONDS
                if not len(reports := latest[close & (latest.km_to(revised) < _SAME_KM)]):
                    continue  # nobody knew of it yet
                shock, time = (
                    reports[reports.magnitude.argmax(0, keepdims=True)],
                    _whole_second(seen),
                )
            regime = regimes.at(shock)
            yield Case(name, condition, delay, time, shock, revised, regime, final, latest, seen)


def _whole_second(time: np.datetime64) -> np.datetime64:
    return np.datetime64(pd.Timestamp(time).ceil("s"), "us")
