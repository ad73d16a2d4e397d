"""The table of the yearly experiment: 26 features per area and year, and what followed."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import entr

from quakecast.arrays import BoolArray, FloatArray, TimeArray
from quakecast.catalog.declustering import decluster
from quakecast.catalog.events import Catalog
from quakecast.catalog.indicators import INDICATORS, window_indicators

BASIC_INDICATORS = INDICATORS[:6]
YEARS = range(1, 11)
MOVING_INDICATORS = (*(f"ma_{years}" for years in YEARS), *(f"prob_max_{years}" for years in YEARS))
FEATURES = (*BASIC_INDICATORS, *MOVING_INDICATORS)


def yearly_maxima(catalog: Catalog) -> pd.Series:
    """The largest magnitude by area and year, for the years in which the area has an event."""
    years = catalog.time.astype("datetime64[Y]").astype("datetime64[us]")
    maxima = pd.Series(catalog.magnitude).groupby([catalog.extra["area"], years]).max()
    return maxima.rename_axis(["area", "time"])


def yearly_table(
    catalog: Catalog,
    times: TimeArray,
    medians: Mapping[str, float],
    window_events: int,
    completeness: float,
    start: np.datetime64,
    look_ahead: bool = False,
) -> pd.DataFrame:
    """Compute the features of each time and area with `window_events` mainshocks since `start`.

    Without `look_ahead`, each row's mainshocks come from the events before its time alone; with
    it, a late-December event can be removed as a foreshock of one in January. `last_year` says
    whether the year before reached the median, and `mainshocks` counts those of the year after.
    """
    rows = []
    for area, median in medians.items():
        events = catalog[catalog.extra["area"] == area].between(start, None)
        whole = _mainshocks(events) if look_ahead else None
        for time in times:
            known, following = (
                _mainshocks(events.before(end)) if whole is None else whole.before(end)
                for end in _years_after(time, [0, 1])
            )
            if len(known) < window_events:
                continue
            edges = _years_after(time, range(-10, 1))
            first_year = min(np.searchsorted(edges, start), 9)
            counts = np.diff(np.searchsorted(known.time, edges[first_year:])).tolist()
            window = known[-window_events:]
            basic = window_indicators(window.days, window.magnitude)[:6]
            b = basic[BASIC_INDICATORS.index("b")]
            moving = moving_indicators(counts, b, median, completeness)
            last_year = len(events.between(edges[-2], time).at_least(median)) > 0
            mainshocks = len(following.between(time, None))
            rows.append([time, area, median, *basic, *moving, last_year, mainshocks])
    columns = ["time", "area", "median", *FEATURES, "last_year", "mainshocks"]
    return pd.DataFrame(rows, columns=columns)


def _mainshocks(events: Catalog) -> Catalog:
    return decluster(events, "daily-window")


def _years_after(time: np.datetime64, years: Sequence[int]) -> TimeArray:
    month = time.astype("datetime64[M]")
    return (month + 12 * np.array(years)).astype("datetime64[us]") + (time - month)


def gain_ratio(values: FloatArray, labels: BoolArray) -> float:
    """How well a feature predicts the labels: its best split's gain over that split's entropy."""
    order = np.argsort(values, kind="stable")
    below = np.flatnonzero(np.diff(values[order]) > 0) + 1
    if not len(below):
        return 0.0
    positives, share = labels[order].cumsum()[below - 1], below / len(values)
    rate_above = (labels.sum() - positives) / (len(values) - below)
    remaining = share * _entropy(positives / below) + (1 - share) * _entropy(rate_above)
    best = remaining.argmin()
    return float((_entropy(np.asarray(labels.mean())) - remaining[best]) / _entropy(share[best]))


def feature_weights(inputs: FloatArray, labels: BoolArray) -> FloatArray:
    """Rank the features by gain ratio, stretched from 0 to 1; all are 1 if they are equal."""
    ratios = np.array([gain_ratio(column, labels) for column in inputs.T])
    return (ratios - ratios.min()) / np.ptp(ratios) if np.ptp(ratios) > 0 else np.ones_like(ratios)


def _entropy(share: FloatArray) -> FloatArray:
    return entr(share) + entr(1 - share)


def moving_indicators(
    yearly_counts: Sequence[int], b: float, threshold: float, completeness: float
) -> list[float]:
    """Mean counts over 1 to 10 years, and the chance that so many events reach `threshold`.

    `yearly_counts` ends with the latest year. A longer mean than it allows uses all of it.
    """
    averages = np.array([np.mean(yearly_counts[-years:]) for years in YEARS])
    exceeding = min(1.0, 10 ** (-b * (threshold - completeness)))
    return [*averages.tolist(), *(1 - (1 - exceeding) ** averages).tolist()]
