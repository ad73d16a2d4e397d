"""The ETAS spatial kernel integrated over grid cells, for many sets of event weights at once.

The power law is a mixture of Gaussians, which integrate over rectangles in closed form. Narrow
ones are integrated about each event's exact position; wide ones blur the whole map.
"""

import math
import warnings

import numpy as np
import torch
from scipy.sparse import csr_array, vstack
from scipy.special import gammaln
from torch import Tensor

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.spreading import blur_matrix, footprint, nearest_centres, neighbour_cells

_REACH = 2
_WIDEST_NARROW = 0.55  # cells


class CellKernels:
    """Spreads events over the grid: (events, batch) weights to (batch, rows, columns) maps."""

    def __init__(
        self,
        grid: Grid,
        events: GridEvents,
        parameters: EtasParameters,
        device: torch.device | str = "cpu",
    ) -> None:
        self.grid = grid
        height, width = grid.cell_km
        edge = _WIDEST_NARROW * min(height, width)
        lowest = math.floor(math.log2(parameters.d_km / 8 / edge))
        highest = math.ceil(math.log2(max(grid.rows * height, grid.columns * width) / edge))
        sigmas = edge * 2.0 ** np.arange(min(lowest, 0), highest + 1)
        shares = _gaussian_shares(parameters.spread_km2(events.magnitude), parameters.q, sigmas)

        near = np.zeros((len(events), 2 * _REACH + 1, 2 * _REACH + 1))
        for sigma, share in zip(sigmas[sigmas <= edge], shares, strict=False):
            rows = share[:, None] * footprint(events.y, sigma / height, _REACH)
            near += rows[:, :, None] * footprint(events.x, sigma / width, _REACH)[:, None, :]
        parts = [self._sparse(near, neighbour_cells(events.y, events.x, grid.shape, _REACH))]

        centres = nearest_centres(events.y, grid.rows)[:, :, None]
        centres = centres * nearest_centres(events.x, grid.columns)[:, None, :]
        cells = neighbour_cells(events.y, events.x, grid.shape, 1)
        self.blurs = []
        for sigma, share in zip(sigmas[sigmas > edge], shares[sigmas > edge], strict=True):
            parts.append(self._sparse(share[:, None, None] * centres, cells))
            # Sharing an event between two centres has already added a variance of 1/6.
            widths = (math.sqrt(max((sigma / km) ** 2 - 1 / 6, 1e-6)) for km in grid.cell_km)
            blurs = map(blur_matrix, grid.shape, widths)
            self.blurs.append([torch.as_tensor(blur, device=device).float() for blur in blurs])
        matrix = vstack(parts, format="csr")
        starts, columns = torch.from_numpy(matrix.indptr), torch.from_numpy(matrix.indices)
        values = torch.from_numpy(matrix.data)
        with warnings.catch_warnings(action="ignore"):  # torch calls its sparse tensors beta
            self.matrix = torch.sparse_csr_tensor(
                starts, columns, values.float(), matrix.shape, device=device
            )

    def __call__(self, weights: Tensor) -> Tensor:
        near, *wide = (self.matrix @ weights).view(-1, *self.grid.shape, weights.shape[1])
        # As (rows, batch, columns), a blur is two plain matrix products.
        total = near.transpose(1, 2).contiguous()
        for layer, (north, east) in zip(wide, self.blurs, strict=True):
            blurred_east = layer.transpose(1, 2).flatten(0, 1) @ east
            total.flatten(1).addmm_(north, blurred_east.view(len(north), -1))
        return total.transpose(0, 1)

    def _sparse(self, mass: FloatArray, cells: IntArray) -> csr_array:
        kept = (cells >= 0) & (mass > 1e-9)
        places = (cells[kept], np.nonzero(kept)[0])
        return csr_array((mass[kept], places), (self.grid.size, len(mass)))


def _gaussian_shares(spread_km2: FloatArray, q: float, sigmas_km: FloatArray) -> FloatArray:
    """The (sigmas, events) weights of the Gaussians that add up to each event's power law.

    Their variance follows an inverse-gamma law, integrated by the trapezoid rule in its log.
    """
    ratio = spread_km2 / (2 * sigmas_km[:, None] ** 2)
    return np.asarray(math.log(4) * np.exp((q - 1) * np.log(ratio) - ratio - gammaln(q - 1)))
