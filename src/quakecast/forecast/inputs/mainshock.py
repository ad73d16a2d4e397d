"""The earthquake that a forecast is about, and its aftershock zone."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from quakecast.aftershocks.interface import Circle, History
from quakecast.aftershocks.rupture import Rupture
from quakecast.catalog.aftershocks import RECENT_DAYS, prominent, zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog, rows_with_id
from quakecast.catalog.geography import distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.given import FORMS
from quakecast.pointprocess.sphere import to_degrees, to_points

_LONG_RUPTURE = 6.0  # the magnitude from which a rupture may reach out of the least zone
_OUTLINE_DAYS, _FEWEST_AFTERSHOCKS, _MOST_LINKED = 7.0, 5, 1500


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
        raise QuakecastError(f"The catalog has no ids, so '{name}' is not found. {FORMS}.")
    if not len(rows := rows_with_id(known, str(name))):
        raise QuakecastError(f"No event before the forecast has the id '{name}'. {FORMS}.")
    return known[rows[-1:]]


def zone_of(shock: Catalog, known: Catalog, rupture: Rupture | None = None) -> Circle:
    """The circle in which its aftershocks are counted. It holds any known `rupture`."""
    circle = north, east, radius = _around_aftershocks(shock, known)
    if rupture is None:
        return circle
    centre, margin = (
        to_points(np.array([north]), np.array([east])),
        0.2 * zone_km(shock.magnitude[0]),
    )
    km = np.linalg.norm(rupture.points - centre, axis=1)
    if (beyond := km.max() + margin - radius) <= 0:
        return circle
    # It grows towards the rupture's far end, and keeps all that it held.
    centre = centre + (rupture.points[km.argmax()] - centre) * beyond / 2 / km.max()
    (north,), (east,) = to_degrees(centre)
    reach = distance_km(*to_degrees(rupture.points), north, east).max() + margin
    return (
        round(float(north), 3),
        round(float(east), 3),
        round(float(max(reach, radius + beyond / 2)), 1),
    )


def _around_aftershocks(shock: Catalog, known: Catalog) -> Circle:
    """The usual zone, which follows the aftershocks along a long rupture."""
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


def subject_of(history: History) -> Catalog | None:
    """The mainshock, or else a prominent event whose zone is a fair part of the area."""
    if history.mainshock:
        return history.mainshock
    area = history.area or history.region
    shock = prominent(history.listed, history.day, cut=history.cut, area=area)
    fills = shock and area.area_km2 < 30 * np.pi * zone_km(shock.magnitude[0]) ** 2
    return shock if fills else None
