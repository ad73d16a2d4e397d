"""Mends the stretches of time in which a catalog lists little or nothing.

A model would take them for quiet, and forecast too few earthquakes.
"""

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.catalog.events import COLUMNS, Catalog
from quakecast.catalog.gaps import outages
from quakecast.catalog.times import DAYS_PER_YEAR, day_of, from_days
from quakecast.errors import warn

_SPARSER = 10.0
_SURE = 12.0  # the log-likelihood ratio from which a lack of events is no accident
_LULL = 3.0  # times fewer days with an event than before and after
_MODEL_EVENTS = 200  # the latest before a gap, after which its filling is modelled
_SPELL = 40  # days with an event, which tell the rate before or after a lull

Gap = tuple[float, float]
"""The last day with the usual events, and the day on which they resume."""


def without_sparse_start(catalog: Catalog) -> Catalog:
    """Leave out an early part in which far fewer days have an event than later."""
    days = np.unique(np.floor(catalog.days))
    if len(days) < 10:
        return catalog
    before = np.arange(1, len(days) - 5)
    after, early, late = len(days) - before, days[before] - days[0], days[-1] + 1 - days[before]
    # A long sequence also makes the years before it look sparse, but not the decades.
    lasting = ((late > DAYS_PER_YEAR) & (early > DAYS_PER_YEAR / 2)) | (early > 30 * DAYS_PER_YEAR)
    sparse = lasting & (after / late > _SPARSER * before / early)
    likelihood = before * np.log(before / early) + after * np.log(after / late)
    gain = np.where(sparse, likelihood - len(days) * np.log(len(days) / (early + late)), 0)
    if gain.max() < _SURE:
        return catalog
    kept = catalog[catalog.days >= days[before[gain.argmax()]]]
    count = len(catalog) - len(kept)
    warn(
        f"The catalog has a sparse historical part, of {count:,} event{'s' * (count > 1)} from"
        f" {day_of(catalog.time[0])} until {day_of(kept.time[0])}. It is left out."
    )
    return kept


def with_gaps_filled(catalog: Catalog, cut: float) -> Catalog:
    """Fill each outage with simulated small events, at the rate and the places of those before."""
    days = np.unique(np.floor(catalog.days))  # so that a sequence counts as a few busy days
    gaps = _silences(days)
    if lull := _lull(np.unique(np.floor(catalog.at_least(cut).days)), gaps):
        gaps = sorted([lull, *(gap for gap in gaps if gap[1] <= lull[0] or gap[0] >= lull[1])])
    if not gaps:
        return catalog
    rng, parts = np.random.default_rng(0), [catalog]
    for before, last in gaps:
        first = before + 1
        earlier = catalog[(catalog.days < first) & (catalog.magnitude < cut + 1.5)]
        if len(earlier := earlier[-_MODEL_EVENTS:]) < 2:
            continue
        waits = np.diff(earlier.days)
        waits = waits.clip(max=5 * np.quantile(waits, 0.9) + 1)  # one of them may be a gap too
        rate = min(len(waits) / (waits.sum() + 1), 2 * len(catalog) / np.ptp(days))
        # An event that came after a long wait is likelier to belong to the background.
        chance = (waits + 0.01) / (waits + 0.01).sum()
        listed = np.ptp(np.searchsorted(catalog.days, [first, last]))
        rows = rng.choice(len(waits), max(round(rate * (last - first)) - listed, 0), p=chance) + 1
        copies = {name: getattr(earlier, name)[rows] for name in COLUMNS}
        copies["time"] = from_days(rng.uniform(first, last, len(rows)))
        parts.append(Catalog.from_arrays(**copies))
    first, last = max(gaps, key=lambda gap: gap[1] - gap[0])
    others = f", and {len(gaps) - 1} more" * (len(gaps) > 1)
    warn(
        f"The catalog has a gap from {day_of(from_days(first))} to {day_of(from_days(last))}"
        f"{others}, with few or no events. That time is taken as ordinary, not as quiet. If a large"
        " earthquake fell in it, the forecast is too low."
    )
    return Catalog.joined(parts)


def _silences(days: FloatArray) -> list[Gap]:
    """The outages that are long even for the quiet times between the catalog's sequences."""
    waits, silent, found = np.diff(days), outages(days), []
    for start in np.flatnonzero(silent):
        around = slice(max(start - 500, 0), start + 500)
        others = waits[around][~silent[around]]
        usual = (others**2).sum() / others.sum() / 2  # the mean wait from a random moment
        if start >= 10 and waits[start] > _SURE * usual:
            found.append((days[start], days[start + 1]))
    return found


def _lull(days: FloatArray, silences: list[Gap]) -> Gap | None:
    """The clearest stretch in which only a few of the usual events are listed, if there is one.

    The rate must fall at once, as it does not when a sequence dies down.
    """
    if len(days) < 2 * _SPELL:
        return None
    waits = np.diff(days)
    for first, last in silences:
        waits[(days[:-1] <= first) & (days[1:] >= last)] = np.median(waits)
    clock = np.r_[0, waits.cumsum()]
    long = _SPELL + np.sort(np.argsort(waits[_SPELL:], kind="stable")[-100:])
    start, end = (long[each] for each in np.triu_indices(len(long), 1))
    end, after = end + 1, np.minimum(end + 1 + _SPELL, len(waits))
    count, span = end - start, clock[end] - clock[start]
    usual = np.maximum.reduce(
        [
            (clock[start] - clock[start - _SPELL]) / _SPELL,
            (clock[after] - clock[end]) / _SPELL,
            (clock[-1] - span) / (len(waits) - count),
        ]
    )
    due = span / usual
    scarce = (due > _LULL * count) & (span < clock[-1] / 2)
    gain = np.where(scarce, due - count - count * np.log(due / count), 0)
    if gain.max() < 3 * _SURE:  # many stretches were tried, and earthquakes cluster
        return None
    return days[start[gain.argmax()]], days[end[gain.argmax()]]
