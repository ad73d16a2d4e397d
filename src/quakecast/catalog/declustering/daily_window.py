"""Daily maxima without their foreshocks and aftershocks (Last et al., 2016, Algorithm 1)."""

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray
from quakecast.catalog.events import Catalog


def daily_window(
    catalog: Catalog, look_ahead: bool = True, foreshock_days: int = 5, aftershock_days: int = 10
) -> BoolArray:
    """Which events are mainshocks, area by area if the catalog has a column `area`.

    A day's largest event is a foreshock if one at least as large follows within its window, and
    an aftershock if a larger one came before. Without `look_ahead` there are no foreshocks, and
    an event counts if it is the day's largest so far.
    """
    area, _ = pd.factorize(catalog.extra.get("area", np.zeros(len(catalog))))
    day = np.floor(catalog.days - np.floor(catalog.days[0])).astype(np.int64)
    key = area * (day[-1] + foreshock_days + aftershock_days + 1) + day
    order = np.lexsort((-catalog.magnitude, key))
    days, first = np.unique(key[order], return_index=True)
    maxima = catalog.magnitude[order[first]]
    if look_ahead:
        kept = np.isin(np.arange(len(catalog)), order[first])
    else:
        so_far = pd.Series(catalog.magnitude).groupby(key).cummax().groupby(key).shift()
        kept = ~(so_far.to_numpy() >= catalog.magnitude)
    for lag in [*range(-aftershock_days, 0), *range(1, look_ahead * foreshock_days + 1)]:
        place = np.searchsorted(days, key + lag).clip(max=len(days) - 1)
        outranks = np.greater if lag < 0 else np.greater_equal
        stronger = outranks(maxima[place], catalog.magnitude)
        kept &= ~((days[place] == key + lag) & stronger)
    return kept
