"""How many simulated earthquakes of each size fall in the area, and how likely one is."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import poisson

from quakecast.arrays import IntArray
from quakecast.catalog.regions import Region
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents

WINDOWS_DAYS = (1.0, 7.0, 30.0, 365.0)
MAGNITUDES = (3.0, 4.0, 5.0, 6.0, 7.0)
_ENOUGH = 10  # catalogs with an event, from which their share is taken as its chance
_WELL_COUNTED = 300  # simulated events, from whose magnitude up a rare one is extrapolated


@dataclass(frozen=True, eq=False)
class Counts:
    """Counts the `simulated` events in an `area`, or in their whole region, from `start_day` on."""

    simulated: SimulatedCatalogs
    area: Region | None
    start_day: float
    seed: int

    @cached_property
    def events(self) -> SimulatedEvents:
        """Those in the area."""
        events = self.simulated.events
        if self.area is None:
            return events
        inside = self.area.contains(events.latitude.astype(float), events.longitude.astype(float))
        return SimulatedEvents._make(column[inside] for column in events)

    def within(self, days: float, magnitude: float) -> IntArray:
        """Each catalog's number from the magnitude up. Below the cut, it is extrapolated."""
        simulated, events, end = self.simulated, self.events, self.start_day + days
        # Magnitudes are kept in single precision.
        chosen = (events.days < end) & (events.magnitude >= magnitude - 1e-5)
        counts = np.bincount(events.catalog[chosen], minlength=simulated.count)
        if simulated.expected_by is None or (below := simulated.min_magnitude - magnitude) < 1e-5:
            return counts
        # One quantile a catalog, so that its count grows with the window and the range.
        quantile = np.random.default_rng([self.seed, 1]).uniform(1e-9, 1, simulated.count)
        smaller = poisson.ppf(quantile, simulated.expected_below(end, below) + 1e-12)
        return counts + smaller.astype(np.int64)

    def table(self, days: float, thresholds: Iterable[float]) -> pd.DataFrame:
        """A row for each window up to `days`, and each usual magnitude or one of `thresholds`."""
        cut, rows = self.simulated.min_magnitude, []
        magnitudes = sorted({cut, *MAGNITUDES, *thresholds})
        for window in sorted({*(each for each in WINDOWS_DAYS if each < days), days}):
            for magnitude in (m for m in magnitudes if m >= cut or self.simulated.expected_by):
                counts = self.within(window, magnitude)
                low, median, high = count_range(counts)
                expected, chance = self.expected_and_chance(window, magnitude, counts)
                rows.append((window, magnitude, expected, low, high, chance, median))
        table = pd.DataFrame(
            rows, columns=["days", "magnitude", "expected", "low", "high", "probability", "median"]
        )
        # Estimates of rare events must not rise with the magnitude, nor fall with the window.
        estimates = ["expected", "probability"]
        table[estimates] = table.groupby("days")[estimates].cummin()
        table[estimates] = table.groupby("magnitude")[estimates].cummax()
        return table

    def expected_and_chance(
        self, days: float, magnitude: float, counts: IntArray
    ) -> tuple[float, float]:
        """From the catalogs' `counts`. Where few have an event, Gutenberg-Richter's law helps."""
        if (hits := int((counts > 0).sum())) >= min(_ENOUGH, len(counts) / 2):
            return float(counts.mean()), hits / len(counts)
        if not (prior := self._extrapolated_chance(days, magnitude)):
            return float(counts.mean()), hits / len(counts)
        chance = (hits + _ENOUGH) / (len(counts) + _ENOUGH / prior)
        return chance + (int(counts.sum()) - hits) / len(counts), chance

    def _extrapolated_chance(self, days: float, magnitude: float) -> float:
        simulated, end = self.simulated, self.start_day + days
        start, magnitudes = simulated.min_magnitude, self.events.magnitude[self.events.days < end]
        if len(magnitudes) > _WELL_COUNTED:
            start = float(np.partition(magnitudes, -_WELL_COUNTED)[-_WELL_COUNTED])
        start = min(start, magnitude)
        b_value = simulated.b_large or simulated.b_value
        beyond, share = 10 ** (-b_value * (np.array([simulated.max_magnitude, magnitude]) - start))
        share = max(share - beyond, 0) / (1 - beyond)
        if (counts := self.within(days, start)).any():
            return float(1 - np.mean((1 - share) ** counts))
        rate = simulated.expected_by(end).mean() if simulated.expected_by else 0.5 / simulated.count
        return float(-np.expm1(-rate * 10 ** (simulated.min_magnitude - start) * share))


def percentiles(counts: IntArray) -> IntArray:
    """The 1st to the 99th, as the files store them."""
    return np.percentile(counts, range(1, 100), method="inverted_cdf").astype(np.int64)


def count_range(counts: IntArray) -> IntArray:
    """The low end of the 95% range, the median and the high end."""
    return np.quantile(counts, [0.025, 0.5, 0.975], method="inverted_cdf").astype(np.int64)
