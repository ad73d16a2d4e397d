"""A latitude-longitude grid, and events placed on it."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.flat_maps import too_wide
from quakecast.catalog.geography import EDGE_DEGREES, KM_PER_DEGREE, Bounds
from quakecast.errors import QuakecastError

MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class Grid:
    """Square cells in degrees, closed on their south and west sides. Row 0 is the southmost."""

    south: float
    west: float
    rows: int
    columns: int
    cell_degrees: float = 0.1

    @classmethod
    def covering(cls, bounds: Bounds, cell_degrees: float = 0.1) -> Self:
        """The smallest grid that starts at a region's south-west corner and covers it."""
        if not cell_degrees > 0:
            raise QuakecastError(f"data.cell_degrees={cell_degrees} must be above zero.")
        rows, columns = (
            max(1, math.ceil((extent - EDGE_DEGREES) / cell_degrees))
            for extent in (bounds.north - bounds.south, bounds.east - bounds.west)
        )
        if rows * columns > MOST_CELLS:
            size = f"makes {rows:,} × {columns:,} cells, above the limit of {MOST_CELLS:,}."
            if fault := too_wide(bounds):  # larger cells would only hide that
                raise QuakecastError(f"{fault} It also {size} Narrow catalog.bounds.")
            raise QuakecastError(
                f"The region {bounds} {size} Narrow catalog.bounds or raise data.cell_degrees."
            )
        if bounds.south + (rows - 0.5) * cell_degrees >= 90:
            raise QuakecastError(
                f"Cells of {cell_degrees:g}° would reach beyond the pole from the region {bounds}."
                " Lower data.cell_degrees, which is in degrees and usually 0.1."
            )
        return cls(bounds.south, bounds.west, rows, columns, cell_degrees)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of a map: (rows, columns)."""
        return self.rows, self.columns

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.rows * self.columns

    @property
    def bounds(self) -> Bounds:
        """The region out to the cells' outer edges."""
        north = round(self.south + self.rows * self.cell_degrees, 9)
        east = round(self.west + self.columns * self.cell_degrees, 9)
        return Bounds(self.south, north, self.west, east)

    @property
    def latitudes(self) -> FloatArray:
        """The latitude of each row's cell centres."""
        return (self.south + (np.arange(self.rows) + 0.5) * self.cell_degrees).round(9)

    @property
    def longitudes(self) -> FloatArray:
        """The longitude of each column's centres, running past 180 across the antimeridian."""
        return (self.west + (np.arange(self.columns) + 0.5) * self.cell_degrees).round(9)

    @property
    def cell_km(self) -> tuple[float, float]:
        """A cell's height, and its width at the middle latitude."""
        height = self.cell_degrees * KM_PER_DEGREE
        return height, height * math.cos(math.radians(self.latitudes.mean()))

    def cells_of(
        self, latitude: FloatArray, longitude: FloatArray, *, nearest: bool = False
    ) -> IntArray:
        """Each point's cell, counted row by row. Off the grid that is -1, or the `nearest` cell."""
        y, x = self._position(latitude, longitude)
        row = np.floor(y).clip(0, self.rows - 1).astype(np.int64)
        column = np.floor(x).clip(0, self.columns - 1).astype(np.int64)
        inside = (y >= 0) & (y < self.rows) & (x >= 0) & (x < self.columns)
        return np.where(inside | nearest, row * self.columns + column, -1)

    def place(self, catalog: Catalog) -> "GridEvents":
        """The catalog's events that fall on the grid."""
        y, x = self._position(catalog.latitude, catalog.longitude)
        cell = self.cells_of(catalog.latitude, catalog.longitude)
        return GridEvents(catalog.days, y, x, cell, catalog.magnitude, catalog.depth)[cell >= 0]

    def _position(
        self, latitude: FloatArray, longitude: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """In cells north and east of the south-west corner."""
        y = (latitude + EDGE_DEGREES - self.south) / self.cell_degrees
        x = (self.bounds.unwrap(longitude) + EDGE_DEGREES - self.west) / self.cell_degrees
        return y, x


@dataclass(frozen=True, eq=False)
class GridEvents:
    """Events in time order, with `y` and `x` in cells from the south-west corner."""

    days: FloatArray
    y: FloatArray
    x: FloatArray
    cell: IntArray
    magnitude: FloatArray
    depth: FloatArray

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: slice | BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def between(self, start_day: float, end_day: float) -> Self:
        """The events from `start_day` up to, but not at, `end_day`."""
        return self[slice(*np.searchsorted(self.days, (start_day, end_day)))]

    def before(self, day: float) -> Self:
        """All that a forecast issued on `day` may know."""
        return self.between(-math.inf, day)

    def at_least(self, magnitude: float) -> Self:
        """The events of this magnitude or more."""
        return self[self.magnitude >= magnitude - MAGNITUDE_TOLERANCE]
