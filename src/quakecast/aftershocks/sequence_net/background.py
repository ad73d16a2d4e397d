"""Earthquakes where the catalog lists none. The network scales the rate that the atlas expects."""

from typing import NamedTuple

import numpy as np

from quakecast.aftershocks.sequence_net.atlas import ATLAS_CUT, Atlas
from quakecast.aftershocks.sequence_net.sequences import USUAL_DEPTH_KM, Sequences
from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.regions import Region
from quakecast.catalog.times import DAYS_PER_YEAR
from quakecast.pointprocess.sphere import to_points

BACKGROUND_FEATURES = 3

_ANYWHERE = 3e-10  # M ≥ 4.5 per day and km², as in the quiet interiors of continents
_PLACES = 300  # that stand for anywhere
_CELL_KM = 20.0
_SURE_EVENTS = 0.3  # a cell's rate is as sure as if it rested on so many events


class Background(NamedTuple):
    """Kernels with their usual events `per_day`, and the `features` that the network reads."""

    points: FloatArray
    depth: FloatArray
    width_km: FloatArray
    per_day: FloatArray
    features: Float32Array


def background_of(known: Sequences, atlas: Atlas, region: Region) -> Background:
    """It covers only what lies in no sequence's zone. There, a long catalog's silence lowers it."""
    cells = region.bounds.contains(*atlas.places[:, :2].astype(float).T)
    anywhere = to_points(*region.draw(_PLACES, np.random.default_rng(0)))
    area, same = region.area_km2 / _PLACES, np.ones(_PLACES)
    points = np.r_[atlas.points[cells], anywhere]
    depth = np.r_[atlas.places[cells, 2], USUAL_DEPTH_KM * same]
    width = np.r_[np.full(cells.sum(), _CELL_KM), area**0.5 * same]
    mapped = atlas.mainshocks[cells].sum(axis=1, dtype=float) / (DAYS_PER_YEAR * atlas.years)
    rate = np.r_[mapped, _ANYWHERE * area * same] * 10 ** (ATLAS_CUT - known.cut)
    rate /= 1 + rate * known.span / _SURE_EVENTS
    kept = (known.sequence_at(points) < 0) & (rate > 0)
    unmapped = rate[-_PLACES:] @ kept[-_PLACES:] / (rate @ kept or 1)
    features = [np.clip(known.cut, 1, 5) - 4, np.log1p(min(known.span, 8000)) / 4 - 1, unmapped]
    return Background(
        points[kept], depth[kept], width[kept], rate[kept], np.array(features, np.float32)
    )
