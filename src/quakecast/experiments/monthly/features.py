"""The table of the monthly experiment: indicators at each month's start, and what followed."""

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, TimeArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.indicators import INDICATORS, window_indicators
from quakecast.catalog.times import to_days


def monthly_inputs(
    catalog: Catalog, times: TimeArray, events: int, min_magnitude: float
) -> pd.DataFrame:
    """Compute the eight indicators, and `omori`: the log of the aftershocks due in 30 days.

    That feature uses generic constants (p = 1, c = 0.05 days, productivity 10^(0.8·M)).
    """
    catalog = catalog.at_least(min_magnitude)
    table = indicator_table(catalog, times, events)
    strength = 10 ** (0.8 * (catalog.magnitude - min_magnitude))
    omori = []
    for day in to_days(table.index.to_numpy()):
        known = catalog.days < day
        omori.append(np.log10(strength[known] @ np.log1p(30 / (day - catalog.days[known] + 0.05))))
    return table.assign(omori=omori)


def monthly_largest(catalog: Catalog, edges: TimeArray) -> pd.DataFrame:
    """Find the largest event of each month between `edges`; NaN where there is none."""
    columns = ["time", "magnitude", "latitude", "longitude"]
    events = catalog.between(edges[0], edges[-1]).to_frame()[columns]
    month = edges[np.searchsorted(edges, events.pop("time").to_numpy(), side="right") - 1]
    largest = events.set_index(month).sort_values("magnitude", ascending=False, kind="stable")
    months = pd.DatetimeIndex(edges[:-1], name="time")
    return largest[~largest.index.duplicated()].reindex(months).add_prefix("observed_")


def indicator_table(catalog: Catalog, times: TimeArray, events: int) -> pd.DataFrame:
    """Each time's indicators from the last `events` before it. Times with fewer are left out."""
    known = np.searchsorted(catalog.time, times)
    windows = [slice(last - events, last) for last in known[known >= events]]
    rows = [window_indicators(catalog.days[each], catalog.magnitude[each]) for each in windows]
    index = pd.DatetimeIndex(times[known >= events], name="time")
    return pd.DataFrame(rows, index, INDICATORS, float)


def reached(table: pd.DataFrame, magnitude: float) -> BoolArray:
    """The labels: whether each month's largest event reached `magnitude`."""
    return table["observed_magnitude"].to_numpy() >= magnitude - MAGNITUDE_TOLERANCE
