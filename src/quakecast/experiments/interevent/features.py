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
    """The times between main events, and the rates of smaller events within them.

    `rates_above` is (intervals, edges): the yearly rate at or above each magnitude in `edges`.
    """

    main: Catalog
    years: FloatArray
    edges: FloatArray
    rates_above: FloatArray

    @classmethod
    def of(cls, catalog: Catalog, main_magnitude: float, edges: FloatArray) -> Self:
        """Cut a catalog at its main events, which lie above `main_magnitude`, not at it."""
        is_main = catalog.magnitude > main_magnitude + MAGNITUDE_TOLERANCE
        main, others = catalog[is_main], catalog[~is_main]
        years = np.diff(main.days) / DAYS_PER_YEAR
        before_main = [np.searchsorted(others.at_least(edge).days, main.days) for edge in edges]
        counts = np.diff(np.column_stack(before_main), axis=0)
        return cls(main, years, edges, counts / np.maximum(years, _SHORTEST_YEARS)[:, None])

    def lagged(self, fewest: int, most: int) -> FloatArray:
        """The rates in the last `most` intervals before each case, latest first.

        The shape is (cases, most, edges). The first case is the first with `fewest` intervals
        before it. Where a case has fewer than `most`, the catalog's first interval is repeated. The
        last case is the interval that is still open.
        """
        latest = np.arange(fewest - 1, len(self.years))
        return self.rates_above[(latest[:, None] - np.arange(most)).clip(min=0)]


def band_rates(lagged: FloatArray, choice: Sequence[int] | IntArray) -> FloatArray:
    """The model's inputs: (cases, periods × bands) rates from each chosen edge up to the next."""
    return -np.diff(lagged[:, :, list(choice)], axis=2).reshape(len(lagged), -1)


def band_choices(lagged: FloatArray, bands: int) -> IntArray:
    """List every choice of band edges to search: (choices, bands + 1) indices.

    An edge is skipped if no event lies between it and the one below.
    """
    distinct = np.flatnonzero(np.append(True, np.diff(lagged, axis=2).any(axis=(0, 1))))
    return np.array(list(combinations(distinct, bands + 1)), np.int64).reshape(-1, bands + 1)
