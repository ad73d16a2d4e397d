"""The depths that an earthquake may have if none is given, from the place's earlier ones."""

import numpy as np

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import SHALLOW_KM

_LAYERS_KM = np.array([SHALLOW_KM, 300.0])
_REACH_KM, _SCALE_KM = 150.0, 15.0
_BY_CLASS = np.array([0.05, 0.25, 1.0])  # large earthquakes say the most about a large one
_SHALLOW_PRIOR, _SLAB_PRIOR = 0.05, 0.05  # as so many large earthquakes on the spot
_LEAST_CHANCE = 0.03
_LARGEST_DEEP = 8.3  # on record, under the Sea of Okhotsk in 2013


def depth_chances(
    atlas: Atlas, point: FloatArray, magnitude: float, others_km: FloatArray
) -> dict[float, float]:
    """The chance of each depth in km. NaN is a shallow one, and the rest stand for two layers.

    `others_km` are the known depths of the sequence's other events, which count in full.
    """
    if magnitude > _LARGEST_DEEP:
        return {np.nan: 1.0}
    cells, _ = atlas.cells_near(point, np.nan, _REACH_KM)
    km = np.linalg.norm(atlas.points[cells] - point, axis=1)
    slab = atlas.tectonics.slab(point[None], np.array([150.0]))
    depths = np.r_[atlas.places[cells, 2], 0, slab.depth_km, others_km]
    weights = np.r_[
        atlas.mainshocks[cells] @ _BY_CLASS * np.exp(-km / _SCALE_KM),
        _SHALLOW_PRIOR,
        _SLAB_PRIOR * slab.present,
        np.ones(len(others_km)),
    ]
    layer = np.searchsorted(_LAYERS_KM, depths)
    chances = np.bincount(layer, weights, len(_LAYERS_KM) + 1) / weights.sum()
    found = {}
    for number in np.flatnonzero(chances >= _LEAST_CHANCE):
        own = layer == number
        median = np.quantile(depths[own], 0.5, weights=weights[own], method="inverted_cdf")
        found[10.0 * round(median / 10 + 0.01) if number else np.nan] = chances[number]
    return {depth: float(chance / sum(found.values())) for depth, chance in found.items()}
