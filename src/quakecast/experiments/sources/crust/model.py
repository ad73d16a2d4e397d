"""A crust model on a rectilinear grid."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, Bounds
from quakecast.errors import QuakecastError

AXES = ("depth", "latitude", "longitude")


@dataclass(frozen=True, eq=False)
class Crust:
    """Ascending `axes` in the order of `AXES`, and arrays of that shape.

    `measured` has Vp and Vs, and may have density and log_resistivity. They are NaN where the
    model has no value, and count only where it is `resolved`. `account` says which column of
    which file served as what.
    """

    axes: tuple[FloatArray, ...]
    measured: dict[str, FloatArray]
    resolved: BoolArray
    account: str = ""

    @property
    def bounds(self) -> Bounds:
        _, latitude, longitude = self.axes
        return Bounds(latitude[0], latitude[-1], longitude[0], longitude[-1])

    @property
    def nodes(self) -> FloatArray:
        """(resolved nodes, 3) positions."""
        return np.column_stack(
            [axis[index] for axis, index in zip(self.axes, np.nonzero(self.resolved), strict=True)]
        )

    @property
    def edges(self) -> list[FloatArray]:
        """Of the block around each node: halfway to its neighbours, within the model."""
        return [np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]] for axis in self.axes]

    @property
    def volume_km3(self) -> FloatArray:
        down, north, east = np.ix_(*map(np.diff, self.edges))
        return down * north * east * KM_PER_DEGREE**2 * np.cos(np.radians(self.axes[1]))[:, None]

    def below(self, depth_km: float) -> Self:
        """The same model, resolved only from that depth down."""
        resolved = self.resolved & (self.axes[0] >= depth_km)[:, None, None]
        if not resolved.any():
            raise QuakecastError(
                f"The crust model resolves nothing below {depth_km:g} km. Lower data.basement_km."
            )
        return replace(self, resolved=resolved)

    def positions(self, catalog: Catalog) -> FloatArray:
        return np.column_stack(
            [catalog.depth, catalog.latitude, self.bounds.unwrap(catalog.longitude)]
        )

    def node_of(self, positions: FloatArray) -> IntArray:
        """The flat index of each position's block; -1 unless that lies in the resolved model."""
        inside = np.all(
            [
                (column >= axis[0]) & (column <= axis[-1])
                for column, axis in zip(positions.T, self.axes, strict=True)
            ],
            axis=0,
        )
        index = [
            np.searchsorted(edges[1:-1], column, side="right")
            for column, edges in zip(positions.T, self.edges, strict=True)
        ]
        node = np.ravel_multi_index(index, self.resolved.shape)
        return np.where(inside & self.resolved.flat[node], node, -1)

    def interpolate(self, positions: FloatArray) -> dict[str, FloatArray]:
        """Trilinear among the resolved corners, for positions that `node_of` accepts."""
        weight = RegularGridInterpolator(self.axes, 1.0 * self.resolved)(positions)
        return {
            name: (
                RegularGridInterpolator(self.axes, np.where(self.resolved, values, 0))(positions)
                / weight
            )
            for name, values in self.measured.items()
        }

    def between_neighbours(self, hidden: BoolArray) -> dict[str, FloatArray]:
        """Each node, linearly from the two on either side, which must not be `hidden`.

        It averages over the axes that have both, and is NaN where none has.
        """
        estimates = {}
        for name, values in self.measured.items():
            known = np.where(self.resolved & ~hidden, values, np.nan)
            along = np.full((3, *known.shape), np.nan)
            for dimension, axis in enumerate(self.axes):
                share = (axis[1:-1] - axis[:-2]) / (axis[2:] - axis[:-2])
                lines = np.moveaxis(known, dimension, -1)
                np.moveaxis(along[dimension], dimension, -1)[..., 1:-1] = (1 - share) * lines[
                    ..., :-2
                ] + share * lines[..., 2:]
            count = np.isfinite(along).sum(axis=0)
            estimates[name] = np.nansum(along, axis=0) / np.where(count, count, np.nan)
        return estimates
