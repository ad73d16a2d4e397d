"""The earthquake that a forecast is about: one of the catalog's, or one that the user gives."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from quakecast.aftershocks.interface import Circle, History
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days, to_time
from quakecast.checking import check
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.zones import RECENT_DAYS
from quakecast.pointprocess.sphere import to_degrees, to_points

_FORMS = "--mainshock takes largest, an event's id, or TIME LAT LON MAG and perhaps a depth in km"
_VALUES = {
    "latitude": Interval(ge=-90, le=90),
    "longitude": Interval(ge=-180, le=360),
    "magnitude": Interval(ge=2, le=9.6),
    "depth": Interval(ge=-5, le=750),
}
_LONG_RUPTURE = 6.0  # the magnitude from which a rupture may reach out of the least zone
_OUTLINE_DAYS, _FEWEST_AFTERSHOCKS, _MOST_LINKED = 7.0, 5, 1500
_SAME_SECONDS, _SAME_KM, _SAME_MAGNITUDE = 60.0, 150.0, 1.0
_ALIKE_SECONDS, _ALIKE_MAGNITUDE = 180.0, 0.45  # a large one's time may be typed roughly


def given_mainshock(value: Any) -> Catalog | None:
    """The event of a (time, latitude, longitude, magnitude[, depth]); None for any name."""
    if value is None or isinstance(value, str | int):
        return None
    if isinstance(value, tuple | list) and len(value) > 1 and ":" in str(value[1]):
        value = (f"{value[0]}T{value[1]}", *value[2:])  # a date and a time, typed without quotes
    if not isinstance(value, tuple | list) or len(value) not in (4, 5):
        raise QuakecastError(f"{_FORMS}, and got {value}.")
    numbers: dict[str, Any] = {
        name: [check(number, Annotated[float, limits], f"The mainshock's {name}")]
        for (name, limits), number in zip(_VALUES.items(), value[1:], strict=False)
    }
    return Catalog.from_arrays([to_time(value[0], "The mainshock's time")], **numbers)


def with_mainshock(known: Catalog, shock: Catalog) -> tuple[Catalog, Catalog, bool]:
    """The catalog with the given event, that event, and whether it had to be added.

    It replaces the catalog's own report of the same earthquake. If there is none, and no aftershock
    either, the catalog's later events belong to a world without it, and are left out.
    """
    seconds, excess = (known.days - shock.days[0]) * 86_400, known.magnitude - shock.magnitude[0]
    distance = distance_km(known.latitude, known.longitude, shock.latitude, shock.longitude)
    alike = (np.abs(excess) < _ALIKE_MAGNITUDE) & (known.magnitude >= _LONG_RUPTURE)
    same = np.abs(seconds) < np.where(alike, _ALIKE_SECONDS, _SAME_SECONDS)
    same &= (distance < _SAME_KM) & (excess > -_SAME_MAGNITUDE)
    if same.any():
        row = np.flatnonzero(same)[excess[same].argmax()]
        if abs(excess[row]) > _ALIKE_MAGNITUDE:
            warn(
                f"The catalog gives the mainshock M {known.magnitude[row]:g}. The forecast takes it"
                f" as M {shock.magnitude[0]:g}, as it was given."
            )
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


def check_mainshock(shock: Catalog, near: Catalog, cut: float, largest: float) -> None:
    """Warn where its row would mislead. `near` are the area's events."""
    size = shock.magnitude[0]
    if len(later := near[(near.days > shock.days[0]) & (near.magnitude > size)]):
        row = later.magnitude.argmax()
        warn(
            f"A larger earthquake has followed the M {size:g}: the M {later.magnitude[row]:g} of"
            f" {np.datetime_as_string(later.time[row], 'm')} UTC. Its aftershocks are counted too."
        )
    if size < cut - MAGNITUDE_TOLERANCE:
        warn(
            f"The mainshock lies below the cut, M {cut:g}, so the forecast takes little or no"
            " account of it. Give a lower --min-magnitude."
        )
    if size >= largest:
        warn(
            f"No earthquake above M {largest:g} is simulated, so the chance of one larger than the"
            " mainshock is too low. Give a higher --max-magnitude."
        )


def named_mainshock(
    known: Catalog, name: str | int, time: np.datetime64, area: Region | None
) -> Catalog:
    """The event with this id, or the `largest` of the last 30 days, within any area."""
    if name == "largest":
        recent = known[known.days > to_days(time) - RECENT_DAYS]
        if not len(recent := area.select(recent) if area else recent):
            raise QuakecastError(
                f"The catalog has no event{' in the area' * bool(area)} in the {RECENT_DAYS:g} days"
                " before the forecast, so none is the largest. Give --mainshock TIME LAT LON MAG."
            )
        return recent[np.argsort(recent.magnitude, kind="stable")[-1:]]
    if "id" not in known.extra:
        raise QuakecastError(f"The catalog has no ids, so '{name}' is not found. {_FORMS}.")
    if not len(rows := np.flatnonzero(known.extra["id"].astype(str) == str(name))):
        raise QuakecastError(f"No event before the forecast has the id '{name}'. {_FORMS}.")
    return known[rows[-1:]]


def zone_of(shock: Catalog, known: Catalog) -> Circle:
    """The circle in which its aftershocks are counted, which follows them along a long rupture."""
    north, east = float(shock.latitude[0]), float(shock.longitude[0])
    radius = float(zone_km(shock.magnitude[0]))
    delay = known.days - shock.days[0]
    near = distance_km(known.latitude, known.longitude, north, east) < 3 * radius
    events = known[(delay > 0) & (delay < _OUTLINE_DAYS) & near].at_least(shock.magnitude[0] - 4.5)
    events = events[np.sort(np.argsort(events.magnitude)[-_MOST_LINKED:])]
    if shock.magnitude[0] < _LONG_RUPTURE or len(events) < _FEWEST_AFTERSHOCKS:
        return north, east, round(radius, 1)
    # The aftershocks are those in the usual zone, and those that a chain of others links to it.
    points = to_points(np.r_[north, events.latitude], np.r_[east, events.longitude])
    links = cdist(points, points) < np.clip(radius / 4, 12, 60)
    links[0] |= np.linalg.norm(points - points[0], axis=1) < radius
    group = connected_components(links, directed=False)[1]
    if len(points := points[group == group[0]]) <= _FEWEST_AFTERSHOCKS:
        return north, east, round(radius, 1)
    (north,), (east,) = to_degrees(centre := points.mean(axis=0, keepdims=True))
    distance = np.linalg.norm(points - centre, axis=1)
    reach = max(np.quantile(distance, 0.97), distance[0]) + 0.15 * radius
    return round(float(north), 3), round(float(east), 3), round(float(max(radius, reach)), 1)


def prominent(events: Catalog, time: np.datetime64, cut: float) -> Catalog | None:
    """The largest event of the last 30 days, if it is large enough to be called a mainshock."""
    recent = events[events.days > to_days(time) - RECENT_DAYS].at_least(max(5.0, cut + 1))
    return recent[np.argsort(recent.magnitude, kind="stable")[-1:]] if len(recent) else None


def subject_of(history: History) -> Catalog | None:
    """The mainshock, or else a prominent event whose zone is a fair part of the area."""
    if history.mainshock:
        return history.mainshock
    area = history.area or history.region
    shock = prominent(area.select(history.listed.at_least(5.0)), history.time, history.cut)
    fills = shock and area.area_km2 < 30 * np.pi * zone_km(shock.magnitude[0]) ** 2
    return shock if fills else None
