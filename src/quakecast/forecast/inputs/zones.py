"""Where a forecast is made: its region, and the zones of the recent large earthquakes in it."""

import numpy as np

from quakecast.catalog.aftershocks import RECENT_DAYS, zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.times import day_of, to_days
from quakecast.errors import QuakecastError, warn

_SURROUNDINGS_KM = 150.0
_FARTHEST_KM = 500.0  # an area with no event so near is taken for a mistake
_APART_DEGREES = 10.0


def recent_large(catalog: Catalog, time: np.datetime64) -> Catalog:
    """The large events of the last 30 days, or of the last year if they are greater still."""
    large = catalog.at_least(max(4.5, min(6.0, float(np.median(catalog.magnitude)) + 1.5)))
    age = to_days(time) - large.days
    large = large[(age < RECENT_DAYS) | ((age < 365) & (large.magnitude >= 7))]
    return large[np.sort(np.argsort(large.magnitude)[-200:])]


def zone_bounds(events: Catalog) -> list[Bounds]:
    """The rectangle around each event's aftershock zone."""
    return [
        Bounds(north, north, east, east).widened(float(zone_km(size)))
        for north, east, size in zip(
            events.latitude, events.longitude, events.magnitude, strict=True
        )
    ]


def choose_region(
    catalog: Catalog, time: np.datetime64, area: Region | None, bounds: Bounds | None
) -> Bounds:
    """The user's bounds, or else the area's surroundings, or else where the catalog's events lie.

    It always holds the area, and the whole zone of each recent large event that reaches into it.
    """
    if area:
        _check_area(catalog, area.bounds)
        core = Bounds.holding([area.bounds, bounds or area.bounds.widened(_SURROUNDINGS_KM)])
    else:
        core = bounds or _where_most_lie(catalog)
    large = recent_large(catalog, time)
    if area or bounds:
        large = reaching(large, core)
    elif not (near := _within(large, core, _FARTHEST_KM)).all():
        left_out = large[~near]
        largest = left_out.magnitude.argmax()
        warn(
            f"The M {left_out.magnitude[largest]:g} of {day_of(left_out.time[largest])} lies far"
            " from the other events, and is left out. To forecast its aftershocks, give a --circle"
            " around it."
        )
        large = large[near]
    return Bounds.holding([core, *zone_bounds(large)]) if len(large) else core


def reaching(events: Catalog, bounds: Bounds) -> Catalog:
    """The events whose aftershock zones reach into the bounds."""
    return events[_within(events, bounds, zone_km(events.magnitude))]


def check_region(region: Region, area: Region | None, large: Catalog) -> None:
    """Say what a region that cannot grow, such as a trained run's, leaves out."""
    rng = np.random.default_rng(0)
    if area:
        east, north = np.concatenate([rings[0] for rings in area.polygons]).T
        inside = region.contains(north, east)
        if not (inside.any() or area.contains(*region.draw(5000, rng)).any()):
            raise QuakecastError(
                f"The area {area.bounds} lies outside the model's region, {region.bounds}. The"
                " latitude comes before the longitude, except in GeoJSON."
            )
        if not inside.all():
            warn(
                f"A part of the area lies outside the model's region, {region.bounds}, and nothing"
                " is counted there."
            )
        return
    for row in np.argsort(-large.magnitude):
        size = large.magnitude[row]
        (zone,) = zone_bounds(large[row : row + 1])
        # Most aftershocks lie in the inner half of the zone.
        north, east = Region.of_bounds(zone).draw(400, rng)
        inner = (
            distance_km(north, east, large.latitude[row], large.longitude[row]) < zone_km(size) / 2
        )
        if 0 < region.contains(north[inner], east[inner]).mean() < 0.9:
            warn(
                f"The region {region.bounds} cuts through the aftershock zone of the M {size:g} of"
                f" {day_of(large.time[row])}. Aftershocks beyond its edge are not counted."
            )
            return


def _where_most_lie(catalog: Catalog) -> Bounds:
    """Without a small share of events that lie far apart, as those with a wrong sign do."""
    most = Bounds.of_most(catalog.latitude, catalog.longitude)
    east = Bounds.around(catalog.latitude, catalog.longitude).unwrap(catalog.longitude)
    main = np.ones(len(catalog), bool)
    for values in (catalog.latitude, east):
        ordered = np.sort(values)
        groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > _APART_DEGREES) + 1)
        low, high = max(groups, key=len)[[0, -1]]
        main &= (values >= 2 * low - high) & (values <= 2 * high - low)
    if main.mean() < 0.85 or not len(apart := catalog[~main].within(most)):
        return most
    warn(
        f"{(~main).sum():,} of the events, such as one at {apart.latitude[0]:g},"
        f" {apart.longitude[0]:g}, lie far from all others, and are left out of the region. If"
        " their places are right, give --bounds."
    )
    return Bounds.of_most(catalog.latitude[main], catalog.longitude[main])


def _within(events: Catalog, bounds: Bounds, km: float | np.ndarray) -> np.ndarray:
    north = events.latitude.clip(bounds.south, bounds.north)
    east = bounds.unwrap(events.longitude).clip(bounds.west, bounds.east)
    return distance_km(events.latitude, events.longitude, north, east) <= km


def _check_area(catalog: Catalog, area: Bounds) -> None:
    covered = Bounds.around(catalog.latitude, catalog.longitude)
    middle = np.array([(area.south + area.north) / 2]), np.array([(area.west + area.east) / 2])
    if not (_within(catalog, area, _FARTHEST_KM).any() or covered.contains(*middle).all()):
        raise QuakecastError(
            f"The area {area} lies outside the model's region: the catalog's events are all over"
            f" {_FARTHEST_KM:g} km away, within {covered}. The latitude comes before the longitude,"
            " except in GeoJSON."
        )
