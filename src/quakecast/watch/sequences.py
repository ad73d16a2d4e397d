"""Which large earthquakes belong together, and when their next forecast is due.

An earthquake is known by its time and place, since agencies change their ids.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.times import from_days, to_days
from quakecast.watch.folder import Issue

ACTIVE_DAYS = 14
_FIRST_DAY = np.array([10, 30, 50, 120, 240, 360, 720, 1080]) / 1440  # USGS's schedule
SAME_KM, _SAME_DAYS = 200.0, 90 / 86_400
_REVISED_KM, _REVISED_MAGNITUDE = 10.0, 0.049


@dataclass(frozen=True, eq=False)
class Sequence:
    """The `large` earthquakes in the zone of the largest, and the `issues` so far."""

    name: str
    mainshock: Catalog
    large: Catalog
    issues: list[Issue]

    def why_due(self, now: np.datetime64) -> str | None:
        """The reason for a forecast now, if there is one."""
        if to_days(now) > self._last_day + ACTIVE_DAYS + 1:
            return None
        if not self.issues:
            return "First forecast"
        if (last := self.issues[-1]).time >= now:
            return None
        old, new = last.mainshock, self.mainshock
        if _row_of(old, new) is None:
            return "New mainshock"
        moved = np.hypot(old.km_to(new), np.nan_to_num(new.depth - old.depth))[0] > _REVISED_KM
        if moved or abs(new.magnitude[0] - old.magnitude[0]) > _REVISED_MAGNITUDE:
            return "Mainshock revised"
        if (np.abs(self.large.days[:, None] - self._known_days).min(axis=1) > _SAME_DAYS).any():
            return "Large aftershock"
        due = self.next_after(last.time)
        return "Scheduled" if due is not None and due <= now else None

    def next_after(self, time: np.datetime64) -> np.datetime64 | None:
        """Daily forecasts go on for two weeks after the last large earthquake."""
        day = self.mainshock.days[0]
        delays = np.r_[_FIRST_DAY, 1 : int(self._last_day - day) + ACTIVE_DAYS + 1]
        times = from_days(day + delays)
        return next(iter(times[times > time]), None)

    @cached_property
    def _known_days(self) -> FloatArray:
        """Of the large earthquakes that the forecasts so far knew of. A feed may forget them."""
        times = {time[:-1] for each in self.issues for time in each.record["large_earthquakes"]}
        return to_days(np.array([*times], "datetime64[us]"))

    @property
    def _last_day(self) -> float:
        return float(self._known_days.max(initial=self.large.days[-1]))


def sequences_in(
    events: Catalog, is_watched: BoolArray, stored: Mapping[str, list[Issue]], least: float
) -> tuple[list[Sequence], dict[str, str]]:
    """The sequences, largest first, and for each `stored` one that is listed, which it now is.

    A mainshock that was revised below the `least` magnitude, or out of the region, is followed on.
    """
    rows = {}
    for name, issues in stored.items():
        versions = {str(each.record["options"]["mainshock"]): each for each in issues[::-1]}
        found = (_row_of(each.mainshock, events) for each in versions.values())
        if (row := next((each for each in found if each is not None), None)) is not None:
            rows[name] = row
    free = is_watched & (events.magnitude >= least - MAGNITUDE_TOLERANCE)
    free[list(rows.values())] = True
    sequences = []
    heirs: dict[str, str] = {}
    while free.any():
        row = int(np.where(free, events.magnitude, -np.inf).argmax())
        shock = events[row : row + 1]
        members = free & (events.km_to(shock) < zone_km(shock.magnitude[0]))
        members &= np.abs(events.days - shock.days[0]) < ACTIVE_DAYS
        free &= ~members
        names = sorted(name for name, each in rows.items() if members[each])
        name = names[0] if names else _name_of(shock)
        heirs |= dict.fromkeys(names, name)
        sequences.append(Sequence(name, shock, events[members], stored.get(name, [])))
    return sequences, heirs


def _row_of(shock: Catalog, events: Catalog) -> int | None:
    """The present report of an earthquake. Its magnitude may have changed, but not by much."""
    off = np.maximum(
        np.abs(events.days - shock.days[0]) / _SAME_DAYS, events.km_to(shock) / SAME_KM
    )
    off = np.maximum(off, np.abs(events.magnitude - shock.magnitude[0]) / 2)
    return int(off.argmin()) if (off < 1).any() else None


def _name_of(shock: Catalog) -> str:
    """Such as 20230206T011734-37N-37E, which holds no text from the feed."""
    north, east = shock.latitude[0], shock.longitude[0]
    time = shock.time[0].astype("datetime64[s]").item()
    place = f"{abs(north):.0f}{'S' if north < 0 else 'N'}-{abs(east):.0f}{'W' if east < 0 else 'E'}"
    return f"{time:%Y%m%dT%H%M%S}-{place}"
