"""Simulated catalogs from one issue time, in the form that every model hands to a forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region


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
    the cut. `b_large` is the b-value of the largest events, if it differs.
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
