"""Grids, catalogs and gridded forecasts in the form that pyCSEP's tests take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid
from quakecast.errors import import_extra

MAGNITUDE_STEP = 0.1
_MILLISECONDS_PER_DAY = 86_400_000


class CsepBins:
    """The cells of `grid` and the magnitude bins with these lower `edges`, as a pyCSEP region.

    A magnitude within `tolerance` below an edge counts as on it. `core` is `csep.core`.
    """

    def __init__(self, grid: Grid, edges: FloatArray, tolerance: float = 1e-6) -> None:
        self.core = import_extra("csep", "csep", "--csep").core
        self.grid, self.edges, self.tolerance = grid, edges, tolerance
        north, east = np.meshgrid(grid.latitudes, grid.longitudes, indexing="ij")
        corners = (np.c_[east.ravel(), north.ravel()] - grid.cell_degrees / 2).round(9)
        self.region = self.core.regions.CartesianGrid2D.from_origins(
            corners, dh=grid.cell_degrees, magnitudes=edges
        )

    def rows(
        self,
        cells: IntArray,
        magnitudes: FloatArray | Float32Array,
        days: FloatArray | float = 0.0,
    ) -> NDArray[np.void]:
        """Events at the centres of their cells and bins, so that pyCSEP bins them as we do."""
        rows = np.zeros(len(cells), self.core.catalogs.CSEPCatalog.dtype)
        row, column = np.divmod(cells, self.grid.columns)
        rows["latitude"], rows["longitude"] = self.grid.latitudes[row], self.grid.longitudes[column]
        step = np.searchsorted(self.edges, magnitudes + self.tolerance, side="right") - 1
        rows["magnitude"] = self.edges[step.clip(min=0)] + MAGNITUDE_STEP / 2
        rows["origin_time"] = days * _MILLISECONDS_PER_DAY
        return rows

    def catalog(self, rows: NDArray[np.void], number: int = 0) -> Any:
        """A `CSEPCatalog` of some of the `rows`."""
        return self.core.catalogs.CSEPCatalog(
            data=rows, region=self.region, catalog_id=number, compute_stats=False
        )

    def forecast(self, counts: FloatArray, name: str | None = None) -> Any:
        """A `GriddedForecast` of (cells, bins) expected counts."""
        return self.core.forecasts.GriddedForecast(
            data=counts, region=self.region, magnitudes=self.edges, name=name
        )
