"""From which magnitude a catalog can be counted on, and over which years.

Completeness changes as networks grow or shrink, and from one network to the next. A change shows
as a shift in the magnitudes, when the events are put in order of time or of place.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import during_incompleteness
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.statistics import bin_magnitudes
from quakecast.catalog.times import day_of
from quakecast.errors import warn

FEWEST_EVENTS = 8
"""With fewer events than this, nothing is estimated."""

_FEWEST_IN_A_PART = 15
_SURE = 5.0  # standard deviations; the best of all splits of a steady catalog reaches about 3
_CHANGE = 0.4  # magnitude units
_LASTING_DAYS = 30.0


class Completeness(NamedTuple):
    """The catalog lists nearly all events of `magnitude` or more from `start_day` on."""

    magnitude: float
    start_day: float


def completeness_magnitude(magnitudes: FloatArray) -> float:
    """The top of the fullest range of 0.3 units, or lower if Gutenberg-Richter holds from there."""
    ordered = np.sort(bin_magnitudes(magnitudes, 0.1))
    starts = np.unique(ordered)
    fullest = starts[
        (np.searchsorted(ordered, starts + 0.25) - np.searchsorted(ordered, starts)).argmax()
    ]
    cuts = (fullest + np.array([0, 0.1, 0.2, 0.3])).round(1)
    excess = [magnitudes[magnitudes >= cut - MAGNITUDE_TOLERANCE] - cut for cut in cuts]
    if len(excess[-1]) < FEWEST_EVENTS:
        return float(cuts[1])
    # Missing small events raise the mean excess over the cut.
    steady = 1.05 * max(excess[-1].mean(), 0.35)
    return float(next(cut for cut, each in zip(cuts, excess, strict=True) if each.mean() <= steady))


def assess(catalog: Catalog, floor: float, cut: float | None = None) -> Completeness:
    """The present completeness, with a warning where it differs from one part to another.

    Changes below the `floor` do not matter. A `cut` that the user chose is only checked.
    """
    events = catalog.at_least(floor)
    clear = events[~during_incompleteness(events, float(np.quantile(events.magnitude, 0.05)))]
    if len(clear) < FEWEST_EVENTS:  # all that is known is the first hours of a sequence
        return Completeness(round(float(np.quantile(events.magnitude, 0.1)), 1), -np.inf)
    magnitude, start_day = _over_time(clear, cut)
    magnitude = max(magnitude, _over_place(clear[clear.days >= start_day], cut))
    return Completeness(magnitude, start_day)


def _over_time(events: Catalog, cut: float | None) -> Completeness:
    edges = _changes(events.magnitude) or _poor_stretch(events)
    levels = [completeness_magnitude(part) for part in np.split(events.magnitude, edges)]
    level = levels[-1]
    if edges and level - levels[-2] >= _CHANGE - 0.01 and (cut is None or cut < level):
        warn(
            f"The catalog's completeness changes over time: from about M {levels[-2]:g} to"
            f" M {level:g} on {day_of(events.time[edges[-1]])}. Smaller events are missing since."
        )
    for edge, earlier in reversed(list(zip(edges, levels, strict=False))):
        if earlier - (level if cut is None else max(cut, level)) < _CHANGE - 0.01:
            continue
        change = (
            "The catalog's completeness changes over time: the part before"
            f" {day_of(events.time[edge])} is complete only from about M {earlier:g}."
        )
        if events.days[-1] - events.days[edge] < _LASTING_DAYS and earlier < 5:
            warn(f"{change} The rest is too short to stand alone.")
            level = earlier
        else:
            warn(f"{change} That historical part is left out.")
            return Completeness(level, float(events.days[edge]))
    return Completeness(level, -np.inf)


def _over_place(events: Catalog, cut: float | None) -> float:
    """The completeness of a worse part that holds a good share of the earthquakes, if any does."""
    worst, message = -np.inf, ""
    for tried, (values, sides) in enumerate(_directions(events)):
        order = np.argsort(values)
        magnitudes = events.magnitude[order]
        if (edge := _shift(magnitudes)) is None:
            continue
        parts = np.split(magnitudes, [edge])
        levels = [completeness_magnitude(part) for part in parts]
        worse, level = int(np.argmax(levels)), max(levels)
        matters = (parts[worse] >= level).sum() > 0.25 * (magnitudes >= level).sum()
        # Every network is a little worse in some direction, so the further ones need more.
        least = _CHANGE if tried < 2 else 2 * _CHANGE
        if matters and level - min(levels) > least and level > worst:
            worst, edge_value = level, float(values[order[edge]])
            where = sides[worse].format(degrees=(edge_value + 180) % 360 - 180, km=edge_value)
            message = (
                f"The catalog's completeness changes with place: it is about M {level:g} {where},"
                f" and M {min(levels):g} elsewhere. An area in the better part can use smaller"
                " events."
            )
    if message and (cut is None or cut < worst):
        warn(message)
    return worst


def _directions(events: Catalog) -> list[tuple[FloatArray, tuple[str, str]]]:
    """Ways to order the events by place, each with the words for its low and its high side."""
    north = events.latitude
    east = Bounds.around(north, events.longitude).unwrap(events.longitude)
    middle = float(np.median(north)), float(np.median(east))
    across = east * np.cos(np.radians(middle[0]))
    of_middle = f"{{km:.0f}} km of {middle[0]:.1f}°, {(middle[1] + 180) % 360 - 180:.1f}°"
    return [
        (north, ("to the south of {degrees:.1f}°", "to the north of {degrees:.1f}°")),
        (east, ("to the west of {degrees:.1f}°", "to the east of {degrees:.1f}°")),
        (north + across, ("in the south-west", "in the north-east")),
        (north - across, ("in the south-east", "in the north-west")),
        (distance_km(north, east, *middle), (f"within {of_middle}", f"beyond {of_middle}")),
    ]


def _changes(magnitudes: FloatArray) -> list[int]:
    """Every place where the magnitudes shift, by splitting the parts in turn."""
    if (edge := _shift(magnitudes)) is None:
        return []
    later = [edge + each for each in _changes(magnitudes[edge:])]
    return [*_changes(magnitudes[:edge]), edge, *later]


def _poor_stretch(events: Catalog) -> list[int]:
    """The ends of the latest lasting stretch without small events, which no single split shows."""
    small = np.flatnonzero(events.magnitude <= np.median(events.magnitude))
    poor = (np.diff(small) > 2 * _FEWEST_IN_A_PART) & (np.diff(events.days[small]) > _LASTING_DAYS)
    if not poor.any():
        return []
    last = np.flatnonzero(poor)[-1]
    edges = int(small[last]) + 1, int(small[last + 1])
    return [edge for edge in edges if _FEWEST_IN_A_PART <= edge <= len(events) - _FEWEST_IN_A_PART]


def _shift(magnitudes: FloatArray) -> int | None:
    """Where the magnitudes' ranks shift most (Pettitt, 1979), if that shift is sure and large."""
    count = len(magnitudes)
    before = np.arange(_FEWEST_IN_A_PART, count - _FEWEST_IN_A_PART + 1)
    if not len(before):
        return None
    sums = (rankdata(magnitudes) - (count + 1) / 2).cumsum()[before - 1]
    scores = np.abs(sums) / np.sqrt(before * (count - before) * (count + 1) / 12)
    edge = int(before[scores.argmax()])
    change = abs(np.median(magnitudes[:edge]) - np.median(magnitudes[edge:]))
    return edge if scores.max() > _SURE and change > 0.15 else None
