"""Expected counts per cell: the intensity, averaged over the simulations.

Counting simulated events would leave most cells at zero. Instead every kernel that could have an
offspring is spread over the cells. A power-law kernel is a Gaussian of random width, so a draw
takes a width, puts its weight at the kernel's centre, and leaves the rest to a blur of the map.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.geography import EDGE_DEGREES, KM_PER_DEGREE, Bounds
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.etas.spreading import blur_matrix
from quakecast.pointprocess.sphere import displaced, to_degrees

DRAWS = 100_000
_NARROWEST_BLUR = 0.7  # cells
_SUBCELLS, _CELLS_AT_ONCE = 8, 20_000


class Kernels(NamedTuple):
    """Kernels on (events, 3) `points`, each with the number of events that it is to spread."""

    points: FloatArray | Float32Array
    shapes: Float32Array  # (events, kernels, 6), as in kernels.py
    weight: FloatArray  # (events, kernels)


class CellMaps:
    """Maps on `grid`. Its cells count only the part that lies in the model's region."""

    def __init__(self, grid: Grid, region: Region) -> None:
        self.grid, self.height_km = grid, grid.cell_degrees * KM_PER_DEGREE
        self.inside = share_inside(grid, region)
        cosines = np.cos(np.radians(grid.latitudes))
        self.uniform = self.inside * cosines[:, None] * self.height_km**2 / region.area_km2
        self.widths = _NARROWEST_BLUR * 2.0 ** np.arange(
            math.ceil(math.log2(max(grid.shape) + 1)) + 1
        )
        # Rows of like width in km share a blur. Placing a draw in a cell adds a variance of 1/12.
        self.scales, self.band = np.unique(
            np.exp(np.round(10 * np.log(cosines)) / 10), return_inverse=True
        )

    def spread(self, *sources: Kernels, draws: int = DRAWS) -> FloatArray:
        """(rows, columns) expected events. Each later source gets fewer draws than the first."""
        rng, layers = np.random.default_rng(0), np.zeros((len(self.widths) + 1, *self.grid.shape))
        for number, each in enumerate(sources, 1):
            self._deposit(layers, *each, draws // number, rng)
        total = layers[0]
        # The blurs are not kept. Near a pole there are hundreds, each over every longitude.
        for layer, width in zip(layers[1:], self.widths, strict=True):
            for band, scale in enumerate(self.scales):
                blur = blur_matrix(self.grid.columns, math.sqrt((width / scale) ** 2 - 1 / 12))
                layer[self.band == band] = layer[self.band == band] @ blur
            total += blur_matrix(self.grid.rows, math.sqrt(width**2 - 1 / 12)) @ layer
        return total * self.inside

    def _deposit(
        self,
        layers: FloatArray,
        points: FloatArray | Float32Array,
        kernels: Float32Array,
        weight: FloatArray,
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        """Add draws from (events, kernels) kernels to the layer of each one's blur.

        Draws go by the root of the weight, which gives the faint parts of the map their share.
        """
        if not weight.sum() > 0:
            return
        flat = weight.ravel().astype(float)
        chance = flat / flat.sum() + np.sqrt(flat) / np.sqrt(flat).sum()
        chosen = np.searchsorted(
            chance.cumsum(), (np.arange(draws) + rng.random()) * chance.sum() / draws
        ).clip(max=len(flat) - 1)
        east, north, ee, en, nn, q = kernels.reshape(-1, 6)[chosen].astype(float).T
        # The Gaussian's covariance is `scale` times the inverse of the kernel's matrix.
        scale = 0.5 / rng.standard_gamma(q - 1).clip(min=1e-12) / (ee * nn - en * en)
        minor = scale * ((ee + nn) / 2 - np.hypot((ee - nn) / 2, en))
        layer = np.searchsorted((self.widths * self.height_km) ** 2, minor)
        blurred = np.append(0, self.widths * self.height_km)[layer] ** 2
        # Whatever the round blur leaves of that covariance is drawn here.
        first, second = rng.standard_normal((2, draws))
        across = np.sqrt((scale * nn - blurred).clip(min=1e-12))
        shared = -scale * en / across
        along = np.sqrt((scale * ee - blurred - shared**2).clip(min=0))
        origins = points[chosen // weight.shape[1]].astype(float)
        latitude, longitude = to_degrees(
            displaced(origins, east + across * first, north + shared * first + along * second)
        )
        cell = self.grid.cells_of(latitude, longitude)
        kept = cell >= 0
        cell = (layer * self.grid.size + cell)[kept]
        mass = (flat / chance.clip(min=1e-300))[chosen][kept] * chance.sum() / draws
        layers += np.bincount(cell, mass, layers.size).reshape(layers.shape)


def share_inside(grid: Grid, region: Region) -> FloatArray:
    """(rows, columns): the share of each cell that lies in the region."""
    steps = ((np.arange(_SUBCELLS) + 0.5) / _SUBCELLS - 0.5) * grid.cell_degrees
    longitudes, shares = (grid.longitudes[:, None] + steps).ravel(), []
    if region == Region.of_bounds(bounds := region.bounds):  # a rectangle, which is far quicker
        latitudes = (grid.latitudes[:, None] + steps).ravel()
        along = region.contains(latitudes, np.full_like(latitudes, bounds.west))
        across = region.contains(np.full_like(longitudes, bounds.south), longitudes)
        return np.outer(*(each.reshape(-1, _SUBCELLS).mean(axis=1) for each in (along, across)))
    for rows in np.array_split(grid.latitudes, min(grid.rows, 1 + grid.size // _CELLS_AT_ONCE)):
        north, east = np.meshgrid((rows[:, None] + steps).ravel(), longitudes, indexing="ij")
        inside = region.contains(north.ravel(), east.ravel())
        shares.append(inside.reshape(-1, _SUBCELLS, grid.columns, _SUBCELLS).mean(axis=(1, 3)))
    return np.concatenate(shares)


def aligned_grid(bounds: Bounds, cell_degrees: float) -> Grid:
    """A grid over the bounds whose edges are multiples of the cell size."""
    south, west = (
        round(math.floor((edge + EDGE_DEGREES) / cell_degrees) * cell_degrees, 9)
        for edge in (bounds.south, bounds.west)
    )
    return Grid.covering(replace(bounds, south=south, west=west), cell_degrees)
