"""The table of the yearly experiment: 26 features per area and year, and what followed."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from quakecast.arrays import TimeArray
from quakecast.catalog.declustering import decluster
from quakecast.catalog.events import Catalog
from quakecast.features.indicators import (
    BASIC_INDICATORS,
    MOVING_INDICATORS,
    moving_indicators,
    window_indicators,
)

FEATURES = (*BASIC_INDICATORS, *MOVING_INDICATORS)


def yearly_maxima(catalog: Catalog) -> pd.Series:
    """By area and year, for the years in which the area has an event."""
    years = catalog.time.astype("datetime64[Y]").astype("datetime64[us]")
    return (
        pd.Series(catalog.magnitude)
        .groupby([catalog.extra["area"], years])
        .max()
        .rename_axis(["area", "time"])
    )


def yearly_table(
    catalog: Catalog,
    times: TimeArray,
    medians: Mapping[str, float],
    window_events: int,
    completeness: float,
    start: np.datetime64,
    look_ahead: bool = False,
) -> pd.DataFrame:
    """A row per time and area that has `window_events` mainshocks since `start`.

    Without `look_ahead`, each row's mainshocks come from the events before its time alone; with
    it, a late-December event can be struck out as a foreshock of one in January. `last_year` says
    whether the year before reached the median, and `mainshocks` counts those of the year after.
    """
    rows = []
    for area, median in medians.items():
        events = catalog[catalog.extra["area"] == area].between(start, None)
        whole = decluster(events, "daily-window") if look_ahead else None
        for time in times:
            known, following = (
                (
                    decluster(events.before(end), "daily-window")
                    if whole is None
                    else whole.before(end)
                )
                for end in (time, _years_after(time, [1])[0])
            )
            if len(known) < window_events:
                continue
            edges = _years_after(time, range(-10, 1))
            counts = np.diff(
                np.searchsorted(known.time, edges[min(np.searchsorted(edges, start), 9) :])
            ).tolist()
            basic = window_indicators(
                known.days[-window_events:], known.magnitude[-window_events:]
            )[:6]
            moving = moving_indicators(
                counts, basic[BASIC_INDICATORS.index("b")], median, completeness
            )
            last_year = len(events.between(edges[-2], time).at_least(median)) > 0
            rows.append(
                [time, area, median, *basic, *moving, last_year, len(following.between(time, None))]
            )
    return pd.DataFrame(
        rows, columns=["time", "area", "median", *FEATURES, "last_year", "mainshocks"]
    )


def _years_after(time: np.datetime64, years: Sequence[int]) -> TimeArray:
    month = time.astype("datetime64[M]")
    return (month + 12 * np.array(years)).astype("datetime64[us]") + (time - month)
