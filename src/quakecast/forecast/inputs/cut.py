"""The cut, which is the smallest magnitude to simulate, and the years in which it is complete."""

import numpy as np

from quakecast.catalog.aftershocks import RECENT_DAYS, WORLD_CUT, lone_cut
from quakecast.catalog.completeness import FEWEST_EVENTS, Completeness, assess
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.times import day_of, to_days
from quakecast.errors import warn
from quakecast.forecast.inputs.coverage import completeness_near

_PLENTY, _USUAL_CUT = 10_000, 2.5
_NEAREST = 150  # at least so many events around an area tell its completeness
# From the cut up to a recent mainshock. Over a wider range, an error in b grows too large. The cut
# stays at the table's first row, though, for as long as the simulation can afford it.
_BEST_RANGE, _WIDEST_RANGE, _FIRST_ROW = 3.5, 4.7, 3.0
# A list that is complete only from here up is a worldwide agency's, whose small events come late.
_LIVE_CUT = 3.5
_FEW, _SHORT_DAYS = 30, 20.0


def choose_cut(
    known: Catalog,
    time: np.datetime64,
    region: Bounds,
    *,
    area: Region | None,
    shock: Catalog | None,
    is_beyond: bool,
    is_live: bool,
    given: float | None,
) -> tuple[float, Completeness]:
    """The `given` cut or a derived one, and the catalog's completeness in and around the area.

    `is_beyond` says that the mainshock, `shock`, lies beyond the catalog's network.
    """
    events = known.within(region)
    sample = _around(events if len(events) >= 50 else known, area.bounds if area else region)
    complete = _completeness(sample, given)
    cut = _default_cut(complete.magnitude, known, events, time) if given is None else given
    if given is None and is_live and shock and complete.magnitude >= _LIVE_CUT:
        cut = max(cut, min(WORLD_CUT, round(shock.magnitude[0] - 1, 1)))
    usual = max(cut, complete.magnitude)
    if shock and (local := completeness_near(known, shock, usual, is_beyond)) > usual:
        warn(f"The catalog lists no aftershock below M {local:g}, and is taken to miss them.")
        complete, cut = complete._replace(magnitude=local), local if given is None else given
    if complete.magnitude > cut + 0.35 and len(sample) >= _FEW:
        warn(
            f"The catalog is complete only from about M {complete.magnitude:g}, and the forecast"
            f" counts from M {cut:g}. It rests on too few small events, and may be too low."
        )
    _check_size(known[known.days >= complete.start_day], cut, time)
    return cut, complete


def _around(events: Catalog, bounds: Bounds) -> Catalog:
    """The events in the bounds, and the nearest others where those are too few."""
    inside = bounds.contains(events.latitude, events.longitude)
    middle = (bounds.south + bounds.north) / 2, (bounds.west + bounds.east) / 2
    distance = distance_km(events.latitude, events.longitude, *middle)
    wanted = _NEAREST if inside.sum() < 50 else 0
    inside[np.argsort(distance)[: min(wanted, max(50, int((distance < 500).sum())))]] = True
    return events[inside]


def _completeness(sample: Catalog, cut: float | None) -> Completeness:
    if len(sample) < FEWEST_EVENTS:  # a mainshock, and what little came with it
        usual = lone_cut(sample.magnitude.max())
        return Completeness(round(float(min(usual, np.median(sample.magnitude))), 1), -np.inf)
    floor = float(sample.magnitude.min())
    if len(sample) > _PLENTY:  # every event gets simulated, so a rich catalog is cut higher
        plenty = np.floor(10 * np.partition(sample.magnitude, -_PLENTY)[-_PLENTY] + 1e-6) / 10
        floor = max(floor, min(float(plenty), _USUAL_CUT, np.inf if cut is None else cut))
    return assess(sample, floor, cut)


def _default_cut(complete: float, known: Catalog, events: Catalog, time: np.datetime64) -> float:
    if complete >= WORLD_CUT - 0.35 and np.quantile(known.magnitude, 0.05) <= WORLD_CUT + 0.05:
        return WORLD_CUT
    recent = events.magnitude[events.days > to_days(time) - RECENT_DAYS]
    largest = float(recent.max(initial=-9))
    least = max(min(_FIRST_ROW, largest - _BEST_RANGE), min(WORLD_CUT, largest - _WIDEST_RANGE))
    return round(max(complete, least), 1)


def _check_size(known: Catalog, cut: float, time: np.datetime64) -> None:
    count, span = len(known.at_least(cut)), float(to_days(time)) - known.days[0]
    if len(known) > 1 and (count < _FEW or span < _SHORT_DAYS):
        warn(
            f"The catalog is short: it has {count:,} events of M ≥ {cut:g}, since"
            f" {day_of(known.time[0])}. It says little of what is usual here, and lacks any earlier"
            " earthquake that still has aftershocks."
        )
