"""A mainshock as the user gave it, set against the catalog."""

import re
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.aftershocks import RECENT_DAYS, zone_km
from quakecast.catalog.coordinates import plain_coordinates
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import day_of, to_time
from quakecast.checking import check
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.copies import ZONE_HOURS
from quakecast.forecast.inputs.coverage import check_coverage
from quakecast.forecast.words import rough_span

FORMS = "--mainshock takes largest, an event's id, or TIME LAT LON MAG and perhaps a depth in km"
_VALUES = {
    "latitude": Interval(ge=-90, le=90),
    "longitude": Interval(ge=-180, le=360),
    "magnitude": Interval(ge=2, le=9.6),
    "depth": Interval(ge=-5, le=750),
}
_LARGE = 6.0
_SAME_SECONDS, _SAME_KM, _SAME_MAGNITUDE = 60.0, 150.0, 1.0
_ALIKE_SECONDS, _ALIKE_MAGNITUDE = 180.0, 0.45  # a large one's time may be typed roughly
_ALIKE_KM, _VERY_ALIKE_KM = 100.0, 33.0
_ROUGH_HOURS, _MISTAKEN_HOURS = 0.34, 26.0
_PRELIMINARY = 0.65  # by which a first magnitude may be off


def given_mainshock(value: Any, catalog: Catalog | None) -> Catalog | None:
    """The event of a (time, latitude, longitude, magnitude[, depth]); None for any name.

    Its time is checked against the whole `catalog`, which completes a date or a rough time.
    """
    if value is None or isinstance(value, str | int):
        return None
    if isinstance(value, tuple | list) and len(value) > 1:
        if ":" in str(value[1]):  # a date and a time, typed without quotes
            value = (f"{value[0]}T{value[1]}", *value[2:])
        bare = (
            re.sub(r"(?i)^m[a-z]*(?=\d)|km$|^\(?utc\)?$", "", v) if isinstance(v, str) else v
            for v in value[1:]
        )
        value = (value[0], *plain_coordinates(list(bare)))
    if (
        not isinstance(value, tuple | list)
        or len(value) not in (4, 5)
        or any(isinstance(each, str) for each in value[1:3])
    ):
        raise QuakecastError(f"{FORMS}, such as 2019-07-06T03:19 35.77 -117.6 7.1. It got {value}.")
    numbers: dict[str, Any] = {
        name: [check(number, Annotated[float, limits], f"The mainshock's {name}")]
        for (name, limits), number in zip(_VALUES.items(), value[1:], strict=False)
    }
    shock = Catalog.from_arrays([to_time(value[0], "The mainshock's time")], **numbers)
    if not re.search(r"(?i)\d[T ]\d|now", str(value[0])):
        return _on_that_day(shock, catalog)
    if catalog is None or _reports(catalog, shock).any():
        return shock
    check_coverage(catalog, shock)
    _check_place(shock, catalog)
    return _at_listed_time(shock, catalog)


def _reports(catalog: Catalog, shock: Catalog) -> BoolArray:
    """The rows that may be the catalog's own report of the earthquake."""
    seconds, excess, km = _differences(catalog, shock)
    alike = (np.abs(excess) < _ALIKE_MAGNITUDE) & (catalog.magnitude >= _LARGE)
    same = np.abs(seconds) < np.where(alike, _ALIKE_SECONDS, _SAME_SECONDS)
    return same & (km < _SAME_KM) & (excess > -_SAME_MAGNITUDE)


def _differences(catalog: Catalog, shock: Catalog) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Of each event from the given one: in seconds, in magnitude and in km."""
    km = catalog.km_to(shock)
    return (catalog.days - shock.days[0]) * 86_400, catalog.magnitude - shock.magnitude[0], km


def _on_that_day(shock: Catalog, catalog: Catalog | None) -> Catalog:
    if catalog is not None:
        seconds, excess, km = _differences(catalog, shock)
        alike = (np.abs(excess) < _ALIKE_MAGNITUDE) & (km < _ALIKE_KM)
        # The date may be a local one.
        if len(found := catalog[alike & (np.abs(seconds / 3600 - 12) < 26)]) == 1:
            return replace(shock, time=found.time)
    raise QuakecastError(
        f"The mainshock has a date, {day_of(shock.time[0])}, and no time of day, on which the first"
        f" days' forecast depends. Give it in UTC, as {day_of(shock.time[0])}T13:20."
    )


def _check_place(shock: Catalog, catalog: Catalog) -> None:
    """A like earthquake in the same minute is the same one, however far away."""
    seconds, excess, km = _differences(catalog, shock)
    alike = (np.abs(excess) < _ALIKE_MAGNITUDE) & (catalog.magnitude >= _LARGE - 1)
    for row in np.flatnonzero(alike & (np.abs(seconds) < _SAME_SECONDS)):
        raise QuakecastError(
            f"The catalog has an M {catalog.magnitude[row]:g} at that time, but {km[row]:,.0f} km"
            f" away: is it {catalog.latitude[row]:g} {catalog.longitude[row]:g}? If they are two"
            " earthquakes, add the mainshock's row."
        )


def _at_listed_time(shock: Catalog, catalog: Catalog) -> Catalog:
    """A like earthquake some minutes or hours away may be the same one, with a wrong time."""
    seconds, excess, km = _differences(catalog, shock)
    hours, is_large = np.abs(seconds) / 3600, catalog.magnitude >= _LARGE - 1
    alike = (np.abs(excess) < np.where(is_large, _PRELIMINARY, _ALIKE_MAGNITUDE)) & (km < _ALIKE_KM)
    very_alike = (np.abs(excess) < 0.25) & (km < _VERY_ALIKE_KM)
    same = very_alike & (hours < _ROUGH_HOURS)
    has_struck = shock.time[0] < np.datetime64("now")
    rows = np.flatnonzero(alike & (hours < 24 * 400))
    # After a sure match come those within a day, and among them the largest.
    order = np.lexsort([-excess[rows], hours[rows].clip(min=_MISTAKEN_HOURS), ~same[rows]])
    for row in rows[order][:20]:
        listed = (
            f"The catalog has an M {catalog.magnitude[row]:g} there at"
            f" {np.datetime_as_string(catalog.time[row], 's')}, {rough_span(hours[row] / 24)}"
            f" {'after' if seconds[row] > 0 else 'before'} the mainshock's time."
        )
        if same[row]:
            warn(f"{listed} It is taken as the mainshock. If that is a second one, add its row.")
            return replace(shock, time=catalog.time[row : row + 1])
        second = "add the mainshock's row" if has_struck else "move the scenario by some minutes"
        off = np.abs(np.r_[ZONE_HOURS, 15:24] - hours[row]).min() * 3600
        if off < _ALIKE_SECONDS * (3 if is_large[row] else 1):
            raise QuakecastError(
                f"{listed} One of the two times seems to be local. If the file's is, name its zone"
                " with --timezone. If the mainshock's is, give that in UTC. If they are two"
                f" earthquakes, {second}."
            )
        whole_days = abs((hours[row] + 12) % 24 - 12) * 3600 < _ALIKE_SECONDS
        near = hours[row] < (_MISTAKEN_HOURS if has_struck and is_large[row] else _ROUGH_HOURS)
        if near or (whole_days and very_alike[row]):
            raise QuakecastError(
                f"{listed} If it is the mainshock, give its time, or --mainshock largest. If not,"
                f" {second}."
            )
    return shock


def with_mainshock(known: Catalog, shock: Catalog) -> tuple[Catalog, Catalog, bool]:
    """The catalog with the given event, that event, and whether it had to be added.

    It replaces the catalog's own report of the same earthquake. If there is none, and no aftershock
    either, the catalog's later events belong to a world without it, and are left out.
    """
    (seconds, excess, distance), same = _differences(known, shock), _reports(known, shock)
    if same.any():
        row = np.flatnonzero(same)[excess[same].argmax()]
        if abs(excess[row]) > _ALIKE_MAGNITUDE:
            warn(
                f"The catalog gives the mainshock M {known.magnitude[row]:g}. The forecast takes it"
                f" as M {shock.magnitude[0]:g}, as it was given."
            )
        if distance[row] > _VERY_ALIKE_KM:
            place = known[row : row + 1]
            warn(
                f"The catalog puts the mainshock at {place.latitude[0]:g}, {place.longitude[0]:g},"
                f" {distance[row]:.0f} km from the given place. The catalog's place is used."
            )
            shock = replace(shock, latitude=place.latitude, longitude=place.longitude)
        shock = replace(shock, depth=np.where(np.isnan(shock.depth), known.depth[row], shock.depth))
        return Catalog.joined([known[np.arange(len(known)) != row], shock]), shock, False
    days = seconds[distance < zone_km(shock.magnitude[0])] / 86_400
    usual = ((days < 0) & (days > -RECENT_DAYS)).sum() / RECENT_DAYS
    later = (seconds >= 0) & (((days >= 0) & (days < 1)).sum() < 3 + 3 * usual)
    warn(
        f"The catalog does not list the M {shock.magnitude[0]:g} of"
        f" {np.datetime_as_string(shock.time[0], 's')} UTC. It was added, as a scenario."
        + " The catalog's later events are left out."
        * bool(later.any())
    )
    return Catalog.joined([known[~later], shock]), shock, True
