"""pyCSEP's tests of a forecast that is made of simulated catalogs (Savran et al., 2020)."""

import contextlib
import io
import warnings
from itertools import pairwise
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.grid import Grid
from quakecast.errors import import_extra
from quakecast.experiments.events.forecasting.simulation import Events, Simulations
from quakecast.experiments.events.task import EventsTask

_MAGNITUDE_STEP = 0.1
_MILLISECONDS_PER_DAY = 86_400_000


class CatalogTests:
    """The number, spatial, magnitude and pseudo-likelihood tests, on the cells of `grid`."""

    def __init__(self, grid: Grid, task: EventsTask) -> None:
        self.csep, self.grid = import_extra("csep", "csep", "--csep"), grid
        self.edges = np.arange(task.min_magnitude, task.max_magnitude, _MAGNITUDE_STEP).round(6)
        north, east = np.meshgrid(grid.latitudes, grid.longitudes, indexing="ij")
        corners = (np.c_[east.ravel(), north.ravel()] - grid.cell_degrees / 2).round(9)
        self.region = self.csep.core.regions.CartesianGrid2D.from_origins(
            corners, dh=grid.cell_degrees, magnitudes=self.edges
        )

    def __call__(self, found: Simulations, start: int, observed: Catalog) -> dict[str, float]:
        """1 for a test that the forecast passes at 5%, 0 for one that it fails, else NaN.

        The number test is two-sided. The others need an observed event, and fail only where the
        observation is less likely than 95% of the simulated catalogs.
        """
        numbers = start * found.count + np.arange(found.count + 1)
        edges = np.searchsorted(found.events.catalog, numbers)
        events = Events._make(column[edges[0] : edges[-1]] for column in found.events)
        rows, parts = self._rows(events), edges - edges[0]
        catalogs = [
            self._catalog(rows[first:last], number)
            for number, (first, last) in enumerate(pairwise(parts))
        ]
        # pyCSEP would find these rates itself, but with a whole grid for each catalog.
        counts = self._catalog(rows, 0).spatial_magnitude_counts()
        rates = self.csep.core.forecasts.GriddedForecast(
            data=counts / found.count, region=self.region, magnitudes=self.edges
        )
        forecast = self.csep.core.forecasts.CatalogForecast(
            catalogs=catalogs, region=self.region, expected_rates=rates, n_cat=found.count
        )
        real, tests = self._catalog(self._rows(observed), 0), self.csep.core.catalog_evaluations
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

    def _rows(self, events: Events | Catalog) -> np.ndarray:
        """At cell and bin centres, so that pyCSEP bins the events as quakecast does."""
        grid, rows = (
            self.grid,
            np.zeros(len(events.days), self.csep.core.catalogs.CSEPCatalog.dtype),
        )
        cells = grid.cells_of(
            events.latitude.astype(float), events.longitude.astype(float), nearest=True
        )
        row, column = np.divmod(cells, grid.columns)
        rows["latitude"], rows["longitude"] = grid.latitudes[row], grid.longitudes[column]
        step = (np.searchsorted(self.edges, events.magnitude + 1e-4, side="right") - 1).clip(min=0)
        rows["magnitude"] = self.edges[step] + _MAGNITUDE_STEP / 2
        rows["origin_time"] = events.days * _MILLISECONDS_PER_DAY
        return rows

    def _catalog(self, rows: np.ndarray, number: int) -> Any:
        return self.csep.core.catalogs.CSEPCatalog(
            data=rows, region=self.region, catalog_id=number, compute_stats=False
        )
