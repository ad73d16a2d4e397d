"""pyCSEP's tests of a forecast that is made of simulated catalogs (Savran et al., 2020)."""

import contextlib
import io
import warnings
from itertools import pairwise

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.grid import Grid
from quakecast.evaluation.csep import MAGNITUDE_STEP, CsepBins
from quakecast.pointprocess.simulation import Continuations, SimulatedEvents
from quakecast.pointprocess.task import EventsTask


class CatalogTests:
    """The number, spatial, magnitude and pseudo-likelihood tests, on the cells of `grid`."""

    def __init__(self, grid: Grid, task: EventsTask) -> None:
        edges = np.arange(task.min_magnitude, task.max_magnitude, MAGNITUDE_STEP).round(6)
        self.bins = CsepBins(grid, edges, tolerance=1e-4)  # simulated magnitudes are float32

    def __call__(self, found: Continuations, start: int, observed: Catalog) -> dict[str, float]:
        """1 for a test that the forecast passes at 5%, 0 for one that it fails, else NaN.

        The number test is two-sided. The others need an observed event, and fail only where the
        observation is less likely than 95% of the simulated catalogs.
        """
        numbers = start * found.count + np.arange(found.count + 1)
        edges = np.searchsorted(found.events.catalog, numbers)
        events = SimulatedEvents._make(column[edges[0] : edges[-1]] for column in found.events)
        bins, rows, parts = self.bins, self._rows(events), edges - edges[0]
        catalogs = [
            bins.catalog(rows[first:last], number)
            for number, (first, last) in enumerate(pairwise(parts))
        ]
        # pyCSEP would find these rates itself, but with a whole grid for each catalog.
        rates = bins.forecast(bins.catalog(rows).spatial_magnitude_counts() / found.count)
        forecast = bins.core.forecasts.CatalogForecast(
            catalogs=catalogs, region=bins.region, expected_rates=rates, n_cat=found.count
        )
        real, tests = bins.catalog(self._rows(observed)), bins.core.catalog_evaluations
        passed = dict.fromkeys(("number", "spatial", "magnitude", "pseudo_likelihood"), np.nan)
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            passed["number"] = (
                min(tests.number_test(forecast, real, verbose=False).quantile) >= 0.025
            )
            # `quantile` has the shares of catalogs at or above the observation, and at or below.
            sides = {
                "spatial": (tests.spatial_test, 1),
                "magnitude": (tests.magnitude_test, 0),
                "pseudo_likelihood": (tests.pseudolikelihood_test, 1),
            }
            for name, (test, side) in sides.items() if len(observed) and len(rows) else ():
                result = test(forecast, real, verbose=False)
                if result is not None and result.status != "not-valid":
                    passed[name] = result.quantile[side] >= 0.05
        return {f"passed_{name}": float(value) for name, value in passed.items()}

    def _rows(self, events: SimulatedEvents | Catalog) -> np.ndarray:
        """An event on the region's edge can lie just off the grid, and still counts."""
        places = events.latitude.astype(float), events.longitude.astype(float)
        cells = self.bins.grid.cells_of(*places, nearest=True)
        return self.bins.rows(cells, events.magnitude, events.days)
