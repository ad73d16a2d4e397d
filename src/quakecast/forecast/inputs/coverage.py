"""Whether the catalog's network hears the mainshock's zone. Beyond it, silence is not quiet."""

import numpy as np

from quakecast.catalog.aftershocks import short_term_incompleteness, zone_km
from quakecast.catalog.completeness import FEWEST_EVENTS
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.errors import QuakecastError, warn

_NEAR_KM, _FAR_KM = 100.0, 500.0
_LOUD = 3.0  # magnitude units above the usual event, from which aftershocks are sure to be listed
_UNLIKELY = 3.0  # -log10 of the chance that a complete catalog lists no smaller aftershock


def check_coverage(catalog: Catalog, shock: Catalog) -> None:
    """Refuse a given mainshock that is far from all the catalog's events."""
    north, east = shock.latitude[0], shock.longitude[0]
    if _reaches(catalog, north, east, _FAR_KM + zone_km(shock.magnitude[0])):
        return
    slips = [(north, -east), (-north, east), (-north, -east), (east, north)]
    meant = [each for each in slips if abs(each[0]) <= 90 and _reaches(catalog, *each, _NEAR_KM)]
    advice = "South and west are negative: is it {:g} {:g}?".format(*meant[0]) if meant else ""
    raise QuakecastError(
        f"The mainshock at {north:g}, {east:g} lies far beyond the catalog, which covers"
        f" {Bounds.around(catalog.latitude, catalog.longitude)}. {advice or 'Check the place.'} If"
        " the place is right, leave out --catalog, or give one that covers it."
    )


def near_if_beyond(known: Catalog, shock: Catalog) -> Catalog | None:
    """If the mainshock lies beyond the catalog's network, the recent events near it.

    The rest would lend it their completeness, and years of quiet.
    """
    km = known.km_to(shock)
    near = km < zone_km(shock.magnitude[0]) + _NEAR_KM
    if len(others := known[~near]) < max(FEWEST_EVENTS, near.sum()):
        return None
    small = known.magnitude < np.median(others.magnitude) + 1
    is_inside = Bounds.around(others.latitude, others.longitude).contains(
        shock.latitude, shock.longitude
    )
    if is_inside[0] or small[near].any():
        # At the network's edge: it has hardly ever heard the zone, and misses the aftershocks.
        near = km < zone_km(shock.magnitude[0])
        heard = known.days[near & small]
        is_loud = shock.magnitude[0] >= np.median(others.magnitude) + _LOUD
        had_time = known.days[-1] > shock.days[0] + 1 / 24
        if not (is_loud and had_time) or len(heard) > 20 or (heard > shock.days[0]).any():
            return None
    warn(
        f"The M {shock.magnitude[0]:g} lies beyond the catalog's network, which lists no small"
        " event near it. Only the events near it are used."
    )
    return known[near & (known.days > shock.days[0] - 30)]


def completeness_near(known: Catalog, shock: Catalog, usual: float, is_beyond: bool) -> float:
    """The `usual` completeness, unless the aftershocks are all too large for that to be true.

    Beyond the network, nothing speaks for a lower one than the smallest of them.
    """
    km = known.km_to(shock)
    later = known[(km < zone_km(shock.magnitude[0])) & (known.days > shock.days[0])]
    if len(later) < (1 if is_beyond else 2):
        return usual
    log_delay, smallest = np.log10(later.days - shock.days[0]), float(later.magnitude.min())
    # In the first hours, even a dense network lists only large ones.
    hidden = short_term_incompleteness(shock.magnitude[0] - usual, log_delay).clip(min=0)
    if (smallest - 0.3 - usual - hidden).clip(min=0).sum() < _UNLIKELY and not is_beyond:
        return usual
    return round(smallest, 1)


def _reaches(catalog: Catalog, north: float, east: float, km: float) -> bool:
    bounds = Bounds.of_most(catalog.latitude, catalog.longitude)
    inside = bounds.contains(np.array(north), np.array(east))
    return bool(inside or distance_km(catalog.latitude, catalog.longitude, north, east).min() < km)
