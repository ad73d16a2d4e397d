"""Mends the stretches of time in which a catalog lists little or nothing.

A model would take them for quiet, and forecast too few earthquakes.
"""

import numpy as np

from quakecast.catalog.events import COLUMNS, Catalog
from quakecast.catalog.gaps import outages
from quakecast.catalog.times import DAYS_PER_YEAR, day_of, from_days
from quakecast.errors import warn

_SPARSER = 10.0
_MODEL_EVENTS = 200  # the latest before a gap, after which its filling is modelled


def without_sparse_start(catalog: Catalog) -> Catalog:
    """Leave out an early part in which far fewer days have an event than later."""
    days = np.unique(np.floor(catalog.days))
    if len(days) < 10:
        return catalog
    before = np.arange(1, len(days) - 5)
    after, early, late = len(days) - before, days[before] - days[0], days[-1] + 1 - days[before]
    # A long sequence also makes the years before it look sparse, but not the decades.
    sparse = (after / late > _SPARSER * before / early) & (
        (late > DAYS_PER_YEAR) | (early > 30 * DAYS_PER_YEAR)
    )
    likelihood = before * np.log(before / early) + after * np.log(after / late)
    gain = np.where(sparse, likelihood - len(days) * np.log(len(days) / (early + late)), 0)
    if gain.max() < 12:
        return catalog
    kept = catalog[catalog.days >= days[before[gain.argmax()]]]
    warn(
        f"The catalog has a sparse historical part, of {len(catalog) - len(kept):,} events from"
        f" {day_of(catalog.time[0])} until {day_of(kept.time[0])}. It is left out."
    )
    return kept


def with_gaps_filled(catalog: Catalog, cut: float) -> Catalog:
    """Fill each outage with simulated small events, at the rate and the places of those before."""
    days = np.unique(np.floor(catalog.days))  # so that a sequence counts as a few busy days
    starts = [each for each in np.flatnonzero(outages(days)) if each >= 10]
    if not starts:
        return catalog
    rng, parts = np.random.default_rng(0), [catalog]
    for start in starts:
        first, last = days[start] + 1, days[start + 1]
        earlier = catalog[(catalog.days < first) & (catalog.magnitude < cut + 1.5)]
        if len(earlier := earlier[-_MODEL_EVENTS:]) < 2:
            continue
        waits = np.diff(earlier.days)
        waits = waits.clip(max=5 * np.quantile(waits, 0.9) + 1)  # one of them may be a gap too
        rate = min(len(waits) / (waits.sum() + 1), 2 * len(catalog) / np.ptp(days))
        # An event that came after a long wait is likelier to belong to the background.
        chance = (waits + 0.01) / (waits + 0.01).sum()
        rows = rng.choice(len(waits), round(rate * (last - first)), p=chance) + 1
        copies = {name: getattr(earlier, name)[rows] for name in COLUMNS}
        copies["time"] = from_days(rng.uniform(first, last, len(rows)))
        parts.append(Catalog.from_arrays(**copies))
    longest = max(starts, key=lambda start: days[start + 1] - days[start])
    others = f", and {len(starts) - 1} more" * (len(starts) > 1)
    warn(
        f"The catalog has a gap from {day_of(from_days(days[longest]))} to"
        f" {day_of(from_days(days[longest + 1]))}{others}. That time is taken as ordinary, not as"
        " quiet. If a large earthquake fell in it, the forecast is too low."
    )
    return Catalog.joined(parts)
