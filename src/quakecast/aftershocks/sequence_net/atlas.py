"""What is usual in each place and at each depth: how many earthquakes, and how many aftershocks."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from quakecast.aftershocks.sequence_net.tectonics import Tectonics
from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.aftershocks import SHALLOW_KM
from quakecast.neighbours import KDTree
from quakecast.pointprocess.sphere import to_points

ATLAS_CUT = 4.5
CLASSES = {"small": 4.5, "medium": 5.2, "large": 5.9}
"""The smallest magnitude of each class of mainshocks."""

COLUMNS = (
    "events",
    *(f"{name}_mainshocks" for name in CLASSES),
    *(f"{name}_surplus" for name in CLASSES),
)
"""Sums over a cell. A surplus is of log(1 + a week's aftershocks), over the world's mean."""

_SCALES_KM = (15.0, 45.0, 140.0)
_REACH_KM = 420.0
_DEPTH_SCALE = 0.3  # of log(depth + 30 km)
_PLACES_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Atlas:
    """Cells with their (cells, 3) mean `places` as latitude, longitude and depth.

    `sums` is (cells, COLUMNS), over so many `years` of M ≥ 4.5.
    """

    places: Float32Array
    sums: Float32Array
    years: float
    tectonics: Tectonics = field(default_factory=Tectonics)

    @cached_property
    def points(self) -> FloatArray:
        """(cells, 3) km from the Earth's centre."""
        return to_points(*self.places[:, :2].astype(float).T)

    @property
    def mainshocks(self) -> Float32Array:
        """(cells, CLASSES) earthquakes that are not aftershocks."""
        return self.sums[:, 1 : 1 + len(CLASSES)]

    def features(self, points: FloatArray, depth_km: FloatArray) -> dict[str, FloatArray]:
        """Weighted means around each point, at three distances. A NaN depth is any shallow one."""
        blocks = range(0, len(points), _PLACES_AT_ONCE)
        rows = [slice(first, first + _PLACES_AT_ONCE) for first in blocks]
        sums = np.concatenate([self._around(points[each], depth_km[each]) for each in rows])
        found, per_decade = dict[str, FloatArray](), 10 / self.years
        for scale, (events, *classes, everywhere, deep) in zip(
            _SCALES_KM, sums.transpose(1, 2, 0), strict=True
        ):
            counts, surplus = np.split(np.array(classes), 2)
            here = {
                "log_mainshocks": np.log(counts.sum(axis=0) * per_decade + 0.1),
                "log_clustering": np.log((events + 3) / (counts.sum(axis=0) + 2)),
                "large_share": (counts[-1] + 0.3) / (counts.sum(axis=0) + 8),
                "medium_share": (counts[1] + 1) / (counts.sum(axis=0) + 8),
                "share_at_depth": (counts.sum(axis=0) + 0.5) / (everywhere + 1),
                "deep_share": deep / (everywhere + 1),
                "large_weight": counts[-1] / (counts[-1] + 1),
            }
            for name, count, total, prior in zip(CLASSES, counts, surplus, (6, 2, 1), strict=True):
                here[f"{name}_surplus"] = total / (count + prior)
            found |= {f"atlas_{name}_{scale:.0f}_km": value for name, value in here.items()}
        return found | self.tectonics.features(points, depth_km)

    def cells_near(
        self, point: FloatArray, depth_km: float, km: float
    ) -> tuple[IntArray, FloatArray]:
        """The cells within a distance, and how like each one's depth is, from 0 to 1."""
        cells = np.array(self._tree.query_ball_point(point, km), np.int64)
        return cells, _alike(np.array(depth_km), self.places[cells, 2])

    def _around(self, points: FloatArray, depth_km: FloatArray) -> FloatArray:
        """(points, scales, columns + 2): the sums near the depth, then all and deep mainshocks."""
        pairs = KDTree(points).sparse_distance_matrix(self._tree, _REACH_KM, output_type="ndarray")
        point, cell = pairs["i"], pairs["j"]
        depths, mainshocks = self.places[cell, 2], self.mainshocks[cell].sum(axis=1)
        alike = _alike(depth_km[point], depths)
        values = np.c_[
            self.sums[cell] * alike[:, None], mainshocks, mainshocks * (depths >= SHALLOW_KM)
        ]
        places, shape = (point, np.arange(len(point))), (len(points), len(point))
        nearness = [coo_array((np.exp(-pairs["v"] / km), places), shape) for km in _SCALES_KM]
        return np.stack([(each @ values).reshape(len(points), -1) for each in nearness], axis=1)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def _alike(depth_km: FloatArray, depths: Float32Array) -> FloatArray:
    apart = np.abs(np.log((depth_km.clip(0, 700) + 30) / (depths + 30)))
    return np.where(np.isnan(apart), 0.6 * (depths < SHALLOW_KM), np.exp(-apart / _DEPTH_SCALE))
