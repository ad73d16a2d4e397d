"""Simulated catalogs from one issue time, in the form that every model hands to a forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError

MOST_EVENTS = 60_000_000
"""In all the catalogs that are held in memory at once."""

_MOST_IN_ONE = 600_000


class SimulatedEvents(NamedTuple):
    """Simulated events at or above the cut."""

    catalog: IntArray
    days: FloatArray
    latitude: Float32Array
    longitude: Float32Array
    magnitude: Float32Array
    depth: Float32Array


@dataclass(frozen=True, eq=False)
class SimulatedCatalogs:
    """`count` catalogs of the `region`, whose `events` are sorted by catalog and time.

    `expected_on(grid)` gives each cell's expected number of events. `capped` catalogs ran away,
    and were stopped. `expected_by(day)` is each catalog's expected number of events in the
    forecast's area up to that day, undetected ones too. With it, counts can be extrapolated below
    the cut, by b = 1 unless `smaller_by(day, below_cut)` gives those that are expected there.
    `b_large` is the b-value of the largest events, if it differs. `depth_km` is the depth that each
    catalog or all assume for a mainshock that has none, and NaN if it is shallow.
    """

    events: SimulatedEvents
    count: int
    region: Region
    min_magnitude: float
    max_magnitude: float
    b_value: float
    b_spread: float
    expected_on: Callable[[Grid], FloatArray]
    capped: int = 0
    b_large: float | None = None
    expected_by: Callable[[float], FloatArray] | None = None
    smaller_by: Callable[[float, float], FloatArray] | None = None
    depth_km: FloatArray | float | None = None

    def expected_below(self, day: float, below_cut: float) -> FloatArray:
        """Each catalog's events by then, from so far below the cut up to it."""
        if self.smaller_by:
            return self.smaller_by(day, below_cut)
        assert self.expected_by
        return self.expected_by(day) * (10**below_cut - 1)


def check_size(events_each: float, count: int) -> None:
    """Refuse `count` catalogs of so many expected events each, if they are beyond the limits."""
    if events_each > _MOST_IN_ONE:
        raise QuakecastError(
            f"Each catalog would hold some {events_each:,.0f} events, above the limit of"
            f" {_MOST_IN_ONE:,}. Raise --min-magnitude, or lower --days. With --thresholds, the"
            " table still gets rows for smaller magnitudes."
        )
    if events_each * count > MOST_EVENTS:
        raise QuakecastError(
            f"{count:,} catalogs would hold some {count * events_each:,.0f} events, above the limit"
            f" of {MOST_EVENTS:,}. Lower --simulations or --days, or raise --min-magnitude."
        )
