"""Window declustering (Gardner and Knopoff, 1974)."""

import numpy as np

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.declustering.neighbours import Bands, find_near
from quakecast.catalog.events import Catalog
from quakecast.compiling import njit


def gardner_knopoff(catalog: Catalog, look_ahead: bool = True) -> BoolArray:
    """Which events are mainshocks. From the largest down, each claims the free ones in its window.

    The window reaches as far back as forward; without `look_ahead`, only forward.
    """
    magnitude = catalog.magnitude
    radius_km = 10 ** (0.1238 * magnitude + 0.983)
    log_days = np.where(magnitude < 6.5, 0.5409 * magnitude - 0.547, 0.032 * magnitude + 2.7389)
    bands, order = Bands.of(catalog, 25.0), np.argsort(-magnitude, kind="stable")
    return _claim(bands, order, catalog.days, radius_km, 10**log_days, backward=float(look_ahead))


@njit(cache=True)
def _claim(
    bands: Bands,
    order: IntArray,
    days: FloatArray,
    radius_km: FloatArray,
    span_days: FloatArray,
    backward: float,
) -> BoolArray:
    mainshock = np.zeros(len(days), np.bool_)
    claimed = np.zeros(len(days), np.bool_)
    found = np.empty_like(order)
    for event in order:
        if not claimed[event]:
            mainshock[event] = True
            first = days[event] - backward * span_days[event]
            last = days[event] + span_days[event]
            claimed[found[: find_near(bands, event, radius_km[event], first, last, found)]] = True
    return mainshock
