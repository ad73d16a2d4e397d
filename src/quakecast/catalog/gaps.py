"""Silences in a catalog that are too long to be the Earth's own."""

import numpy as np

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import Catalog

_RUN = 20  # events, which tell a list's pace


def outages(days: FloatArray, least_days: float = 14.0) -> BoolArray:
    """For each gap between events: is it so long that the network must have been down?

    Such a gap lasts over `least_days` and 20 mean gaps, and four times nearly all others around it.
    """
    gaps = np.diff(days)
    found = gaps > max(least_days, 20 * float(np.median(gaps))) if len(gaps) else gaps > 0
    for place in np.flatnonzero(found):
        around = np.r_[gaps[max(place - 200, 0) : place], gaps[place + 1 : place + 200]]
        found[place] = (
            gaps[place] > max(20 * around.mean(), 4 * np.quantile(around, 0.98))
            if len(around) > 20
            else False
        )
    return found


def holes(days: FloatArray) -> IntArray:
    """The events after which a busy list stops for an hour or more, far beyond its pace."""
    gaps, pace = np.diff(days)[_RUN:], (days[_RUN:-1] - days[: -_RUN - 1]) / _RUN
    return _RUN + np.flatnonzero(gaps > np.maximum(1 / 24, 30 * pace))


def usual_silence_days(catalog: Catalog) -> float:
    """A gap between events that the catalog's later half hardly ever shows."""
    gaps = np.diff(catalog.days[len(catalog) // 2 :])
    return max(3.0, 1.5 * float(np.quantile(gaps, 0.999))) if len(gaps) else 3.0
