"""Where a place lies among the plate boundaries and the subducting slabs."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quakecast.arrays import Float32Array, FloatArray
from quakecast.neighbours import KDTree
from quakecast.pointprocess.sphere import east_and_north, to_points

KINDS = (
    "subduction",
    "ridge",
    "ocean_transform",
    "ocean_convergence",
    "rift",
    "continental_transform",
    "continental_convergence",
)
FAR_KM = 1000.0
"""No boundary is looked for beyond this."""

_NEAR_KM = 150.0  # over which a boundary's kind fades
_SLAB_EDGE_KM = 25.0  # a little more than the nodes' spacing
_DEPTH_WEIGHT = 0.1  # enough to choose between two slabs that lie one above the other


class Boundary(NamedTuple):
    """The nearest plate boundary to each point: `km` away, which is negative on its right.

    `left` is its (points, 3) unit normal. A subduction zone has its upper plate on the left.
    """

    km: FloatArray
    left: FloatArray
    mm_per_year: FloatArray
    kind: FloatArray


class Slab(NamedTuple):
    """The slab below each point. Where `present` is 0, so is the rest."""

    present: FloatArray
    depth_km: FloatArray
    down_dip: FloatArray
    dip_degrees: FloatArray


@dataclass(frozen=True, eq=False)
class Tectonics:
    """Nodes, whose first columns are the latitude, the longitude and the strike in degrees.

    Then come the plates' speed in mm a year and the index in `KINDS` for the `boundaries`, and the
    depth in km and the dip for the `slabs`. With no nodes, every place is far from both.
    """

    boundaries: Float32Array = field(default_factory=lambda: np.zeros((0, 5), np.float32))
    slabs: Float32Array = field(default_factory=lambda: np.zeros((0, 5), np.float32))

    def boundary(self, points: FloatArray, trenches_only: bool = False) -> Boundary:
        """The nearest of any kind, or the nearest subduction zone."""
        nodes, tree, right = self._trenches if trenches_only else self._boundaries
        km, row = tree.query(points, distance_upper_bound=FAR_KM)
        found = np.isfinite(km)
        if not found.any():
            return Boundary(np.full(len(km), FAR_KM), 0 * points, *np.zeros((2, len(km))))
        row, left = row * found, -right[row * found] * found[:, None]
        side = np.where(((points - tree.data[row]) * left).sum(axis=1) < 0, -1, 1)
        return Boundary(side * km.clip(max=FAR_KM), left, *(nodes[row, 3:].T * found))

    def slab(self, points: FloatArray, depth_km: FloatArray) -> Slab:
        """Of two that overlap, the one nearer to the depth."""
        if not len(self.slabs):
            return Slab(0 * depth_km, 0 * depth_km, 0 * points, 0 * depth_km)
        tree, down_dip = self._slabs
        km, row = tree.query(np.c_[points, _DEPTH_WEIGHT * depth_km], distance_upper_bound=80)
        row = row * np.isfinite(km)
        offset, (depth, dip) = points - tree.data[row, :3], self.slabs[row, 3:].T
        present = 1.0 * (np.isfinite(km) & (np.linalg.norm(offset, axis=1) < _SLAB_EDGE_KM))
        depth = depth + (offset * down_dip[row]).sum(axis=1) * np.tan(np.radians(dip.clip(max=70)))
        return Slab(
            present, present * depth.clip(min=0), present[:, None] * down_dip[row], present * dip
        )

    def features(self, points: FloatArray, depth_km: FloatArray) -> dict[str, FloatArray]:
        """The setting of each hypocentre. A NaN depth is any shallow one."""
        has_depth, depth_km = ~np.isnan(depth_km), np.nan_to_num(depth_km, nan=20)
        any_kind, trench = self.boundary(points), self.boundary(points, trenches_only=True)
        slab, near = self.slab(points, depth_km), np.exp(-np.abs(any_kind.km) / _NEAR_KM)
        below, by_trench = depth_km - slab.depth_km, np.exp(-np.abs(trench.km) / (2 * _NEAR_KM))
        found = {
            "log_boundary_km": np.log(np.abs(any_kind.km) + 10),
            "log_speed": near * np.log1p(any_kind.mm_per_year / 10),
            **{name: near * (any_kind.kind == kind) for kind, name in enumerate(KINDS)},
            "by_trench": by_trench,
            "outer_rise": by_trench**3 * (trench.km < 0),
            "trench_speed": by_trench * trench.mm_per_year / 100,
            "over_slab": slab.present,
            "shallow_slab": slab.present * np.exp(-slab.depth_km / 30),
            "slab_dip": slab.dip_degrees / 45,
            "on_interface": slab.present * has_depth * np.exp(-np.abs(below) / 15),
            "in_slab": slab.present * has_depth * (below / 30).clip(0, 1),
            "above_slab": slab.present * (-below / 60).clip(0, 1),
        }
        return {f"tectonic_{name}": values for name, values in found.items()}

    @cached_property
    def _boundaries(self) -> tuple[Float32Array, KDTree, FloatArray]:
        return _indexed(self.boundaries)

    @cached_property
    def _trenches(self) -> tuple[Float32Array, KDTree, FloatArray]:
        return _indexed(self.boundaries[self.boundaries[:, 4] == KINDS.index("subduction")])

    @cached_property
    def _slabs(self) -> tuple[KDTree, FloatArray]:
        points, right = _points_and_right(self.slabs)
        return KDTree(np.c_[points, _DEPTH_WEIGHT * self.slabs[:, 3]]), right


def _indexed(nodes: Float32Array) -> tuple[Float32Array, KDTree, FloatArray]:
    points, right = _points_and_right(nodes)
    return nodes, KDTree(points), right


def _points_and_right(nodes: Float32Array) -> tuple[FloatArray, FloatArray]:
    """The nodes' places, and the unit vectors to the right of their strikes."""
    latitude, longitude, strike = nodes[:, :3].astype(float).T
    points, angle = to_points(latitude, longitude), np.radians(strike)[:, None]
    east, north = east_and_north(points)
    return points, east * np.cos(angle) - north * np.sin(angle)
