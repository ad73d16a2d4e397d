"""pyCSEP's tests of expected counts (Zechar et al., 2010; Rhoades et al., 2011)."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.evaluation.csep import MAGNITUDE_STEP, CsepBins
from quakecast.terminal import progress

LAST_MAGNITUDE = 8.0
_LEAST_RATE = 1e-9
_SIMULATIONS = 200


def magnitude_bins(target_magnitude: float, b_value: float) -> tuple[FloatArray, FloatArray]:
    """The magnitude bins' lower edges, and each bin's share of events by Gutenberg-Richter.

    The last bin has no upper limit.
    """
    count = max(2, round((LAST_MAGNITUDE - target_magnitude) / MAGNITUDE_STEP) + 1)
    excess = MAGNITUDE_STEP * np.arange(count)
    return (target_magnitude + excess).round(6), -np.diff(10 ** (-b_value * excess), append=0)


class CsepTests:
    """Runs the tests on windows that do not overlap."""

    def __init__(self, grid: Grid, target_magnitude: float, b_value: float) -> None:
        edges, self.shares = magnitude_bins(target_magnitude, b_value)
        self.bins = CsepBins(grid, edges)

    def __call__(
        self, counts: Mapping[str, Float32Array], observed: Sequence[GridEvents]
    ) -> dict[str, dict[str, float]]:
        """Test each model's (windows, rows, columns) expected counts.

        The number, spatial and magnitude tests give the share of windows that pass at the 5% level;
        the last two skip windows without an event. The T test pools the windows, and gives the
        first model's gain per earthquake over each other model, with its 95% interval.
        """
        tests, results = self.bins.core.poisson_evaluations, {}
        catalogs = [self._catalog(events.cell, events.magnitude) for events in observed]
        for name, maps in counts.items():
            number, spatial, magnitude = [], [], []
            windows = progress(catalogs, f"CSEP tests of {name}")
            for rates, catalog in zip(maps, windows, strict=True):
                forecast = self._forecast(rates, name)
                number.append(min(tests.number_test(forecast, catalog).quantile) >= 0.025)
                if catalog.event_count:
                    spatial.append(
                        tests.spatial_test(forecast, catalog, _SIMULATIONS, seed=1).quantile >= 0.05
                    )
                    magnitude.append(
                        tests.magnitude_test(forecast, catalog, _SIMULATIONS, seed=1).quantile
                        >= 0.05
                    )
            results[name] = {
                "windows": len(maps),
                "expected": float(maps.sum()),
                "observed": sum(map(len, observed)),
                **{
                    key: float(np.mean(passed)) if passed else np.nan
                    for key, passed in (
                        ("number", number),
                        ("spatial", spatial),
                        ("magnitude", magnitude),
                    )
                },
            }
        model, *baselines = counts
        for name in baselines:
            results[name] |= self._t_test(counts[model], counts[name], observed)
        return results

    def _t_test(
        self, ours: Float32Array, theirs: Float32Array, observed: Sequence[GridEvents]
    ) -> dict[str, float]:
        """pyCSEP's test takes one window, so the windows are pooled on a made-up grid.

        The test needs only the rates at the earthquakes, and the total. So each cell and window
        with an earthquake gets a cell of that grid, and one more cell holds all the rest.
        """
        places = [number * self.bins.grid.size + each.cell for number, each in enumerate(observed)]
        with_events, cell = np.unique(np.concatenate(places), return_inverse=True)
        if len(with_events) < 2:  # the interval would have no width
            return {}
        side = math.isqrt(len(with_events)) + 1
        pooled = CsepTests(Grid(0, 0, side, side, 0.01), self.bins.edges[0], b_value=1)
        forecasts = []
        for name, maps in (("model", ours), ("baseline", theirs)):
            rates = np.zeros(side**2)
            at_events = maps[np.unravel_index(with_events, maps.shape)]
            rates[: len(with_events)] = at_events.astype(float).clip(_LEAST_RATE)
            rates[-1] = float(maps.sum()) - rates.sum()
            forecasts.append(pooled._gridded(rates, name))
        catalog = pooled._catalog(cell, np.full(len(cell), self.bins.edges[0]))
        result = self.bins.core.poisson_evaluations.paired_t_test(*forecasts, catalog)
        low, high = result.test_distribution
        return {"t_gain": result.observed_statistic, "t_low": low, "t_high": high}

    def _forecast(self, rates: Float32Array, name: str) -> Any:
        return self._gridded(rates.astype(float).clip(_LEAST_RATE), name)

    def _gridded(self, rates: FloatArray, name: str) -> Any:
        return self.bins.forecast(rates.reshape(-1, 1) * self.shares, name)

    def _catalog(self, cells: IntArray, magnitudes: FloatArray) -> Any:
        return self.bins.catalog(self.bins.rows(cells, magnitudes))
