"""Main events, and the seismicity rates between them (Alexandridis et al., 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.times import DAYS_PER_YEAR

_SHORTEST_YEARS = 1 / (86_400 * DAYS_PER_YEAR)


@dataclass(frozen=True, eq=False)
class Intervals:
    """`rates_above` is (intervals, edges): yearly rates of smaller events at or above each edge."""

    main: Catalog
    years: FloatArray
    edges: FloatArray
    rates_above: FloatArray

    @classmethod
    def of(cls, catalog: Catalog, main_magnitude: float, edges: FloatArray) -> Self:
        """Main events lie above `main_magnitude`, not at it."""
        is_main = catalog.magnitude > main_magnitude + MAGNITUDE_TOLERANCE
        main, others = catalog[is_main], catalog[~is_main]
        years = np.diff(main.days) / DAYS_PER_YEAR
        counts = np.column_stack(
            [np.diff(np.searchsorted(others.at_least(edge).days, main.days)) for edge in edges]
        )
        return cls(main, years, edges, counts / np.maximum(years, _SHORTEST_YEARS)[:, None])

    def lagged(self, periods: int) -> FloatArray:
        """(cases, periods, edges): the latest interval first. The last case has no outcome yet."""
        count = len(self.years) - periods + 1
        return np.stack(
            [self.rates_above[lag : lag + count] for lag in reversed(range(periods))], axis=1
        )


def band_rates(lagged: FloatArray, choice: Sequence[int] | IntArray) -> FloatArray:
    """(cases, periods × bands) rates between the chosen edges, each closed at its lower edge."""
    return -np.diff(lagged[:, :, list(choice)], axis=2).reshape(len(lagged), -1)


def band_choices(lagged: FloatArray, bands: int) -> IntArray:
    """(choices, bands + 1) edges. Of edges with no event between them, the first stands for all."""
    distinct = np.flatnonzero(np.append(True, np.diff(lagged, axis=2).any(axis=(0, 1))))
    return np.array(list(combinations(distinct, bands + 1)), np.int64).reshape(-1, bands + 1)
