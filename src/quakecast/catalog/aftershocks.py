"""Where a large earthquake's aftershocks lie, and which of them a catalog misses or lists late."""

from typing import Any

import numpy as np

from quakecast.arrays import BoolArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.regions import Region

SHALLOW_KM = 70.0
"""Deeper earthquakes have far fewer aftershocks."""

WORLD_CUT = 4.5
"""From here up, the world's catalogs are usually complete."""

RECENT_DAYS = 30.0
"""An earthquake within so many days may be what a forecast is about."""

_LEAST_PROMINENT, _ZONE_DAYS = 5.0, 90.0
_SLOPE, _OFFSET, _DECAY = 0.5, 2.15, 0.75
_HIDES_OTHERS = 2.0  # magnitude units above the cut; a smaller event hides others only for minutes
_ARRIVAL_DAYS = 10.0


def rupture_km(magnitude: Any) -> Any:
    """The subsurface rupture length of Wells and Coppersmith (1994)."""
    return 10 ** (-2.44 + 0.59 * magnitude)


def zone_km(magnitude: Any) -> Any:
    """The radius of the aftershock zone: 1.5 rupture lengths, and at least 25 km."""
    return np.maximum(25.0, 1.5 * rupture_km(magnitude))


def is_mainshock(catalog: Catalog, row: int) -> bool:
    """Whether an event lies in the zone of no earthquake as large in the 90 days before it."""
    days, magnitude = catalog.days, catalog.magnitude
    rows = np.arange(
        days.searchsorted(days[row] - _ZONE_DAYS, "right"), days.searchsorted(days[row])
    )
    rows = rows[magnitude[rows] >= magnitude[row]]
    north, east = catalog.latitude, catalog.longitude
    km = distance_km(north[rows], east[rows], north[row], east[row])
    return not (km < zone_km(magnitude[rows])).any()


def prominent(
    events: Catalog, day: float, *, cut: float = -np.inf, area: Region | None = None
) -> Catalog | None:
    """The largest event of the last 30 days, if it is large enough to be called a mainshock."""
    recent = events[events.days > day - RECENT_DAYS].at_least(max(_LEAST_PROMINENT, cut + 1))
    if area:
        recent = area.select(recent)
    return recent[np.argsort(recent.magnitude, kind="stable")[-1:]] if len(recent) else None


def lone_cut(magnitude: float) -> float:
    """The smallest magnitude to simulate after a mainshock that comes with no catalog."""
    return round(float(np.clip(magnitude - 1.5, 3.0, WORLD_CUT)), 1)


def short_term_incompleteness(magnitude_above_cut: Any, log10_delay_days: Any) -> Any:
    """How far above its usual level the completeness magnitude stands after an earthquake.

    A negative result means no loss. For an M 7 this is close to both Helmstetter et al.'s (2006)
    law for California, from M 2.5, and Page et al.'s (2016) for the world, from M 4.5.
    """
    return _SLOPE * magnitude_above_cut - _OFFSET - _DECAY * log10_delay_days


def listed_below_cut(b_value: Any, below_cut: Any, incompleteness: Any) -> Any:
    """For each event above the cut, those that a network lists down to `below_cut` units under it.

    `incompleteness` is the short-term one of a network that is complete from the cut.
    """
    reach = below_cut - (incompleteness + _SLOPE * below_cut).clip(min=0)
    return 10 ** (b_value * reach.clip(min=0)) - 1


def incompleteness_days(magnitude_above_cut: Any) -> Any:
    """How long after an earthquake its short-term incompleteness lasts."""
    return 10 ** (short_term_incompleteness(magnitude_above_cut, 0.0) / _DECAY)


def during_incompleteness(catalog: Catalog, completeness: float) -> BoolArray:
    """Which events came so soon after a large one nearby that smaller ones were being missed."""
    days, hidden = catalog.days, np.zeros(len(catalog), bool)
    for large in np.flatnonzero(catalog.magnitude >= completeness + _HIDES_OTHERS):
        size = catalog.magnitude[large]
        lasts = incompleteness_days(size - completeness)
        rows = slice(large + 1, np.searchsorted(days, days[large] + lasts))
        distance = distance_km(
            catalog.latitude[rows],
            catalog.longitude[rows],
            catalog.latitude[large],
            catalog.longitude[large],
        )
        hidden[rows] |= distance < 2 * zone_km(size)
    return hidden


def reported_share(magnitude_above_cut: Any, age_days: Any, lag: Any = 1.0) -> Any:
    """The share of the revised catalog's events that a live feed already lists.

    A `lag` of 1 is USGS's, and 0 is a list that lacks nothing. The first day is fitted to USGS's
    feed in the sequences of 2022. The rest is assumed to arrive over some ten days.
    """
    from scipy.special import expit  # slow to import, and an idle watch needs none of it

    large = expit((magnitude_above_cut - 0.28) / 0.16)
    minutes = np.maximum(1440 * age_days, 1e-3)
    prompt = (0.17 + 0.78 * large) * expit((2 + 4 * large) * np.log(minutes / (38 - 18 * large)))
    return (1 - (1 - prompt) * np.exp(-np.maximum(age_days - 1, 0) / _ARRIVAL_DAYS)) ** lag
