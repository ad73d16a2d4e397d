"""Earthquakes where the catalog lists none, at the rates that the atlas expects."""

import numpy as np

from quakecast.aftershocks.sequence_net.atlas import ATLAS_CUT, Atlas
from quakecast.aftershocks.sequence_net.sequences import USUAL_DEPTH_KM, Sequences
from quakecast.aftershocks.sequence_net.sources import PARTS, Sources
from quakecast.catalog.regions import Region
from quakecast.pointprocess.sphere import to_points

_ANYWHERE = 3e-10  # M ≥ 4.5 per day and km², as in the quiet interiors of continents
_PLACES = 300  # that stand for anywhere
_CELL_KM = 20.0
_SURE_EVENTS = 0.3  # a cell's rate is as sure as if it rested on so many events


def background_of(known: Sequences, atlas: Atlas, region: Region) -> tuple[Sources, float]:
    """Its kernels, as the steady part of one more sequence, and its events per day.

    It covers only what lies in no sequence's zone. There, a long catalog's silence lowers it.
    """
    cells = region.bounds.contains(*atlas.places[:, :2].astype(float).T)
    anywhere = to_points(*region.draw(_PLACES, np.random.default_rng(0)))
    area, same = region.area_km2 / _PLACES, np.ones(_PLACES)
    points = np.r_[atlas.points[cells], anywhere]
    depth = np.r_[atlas.places[cells, 2], USUAL_DEPTH_KM * same]
    width = np.r_[np.full(cells.sum(), _CELL_KM), area**0.5 * same]
    rate = np.r_[atlas.mainshocks_per_day[cells], _ANYWHERE * area * same]
    rate *= 10 ** (ATLAS_CUT - known.cut)
    rate /= 1 + rate * max(known.day - known.start_day, 0) / _SURE_EVENTS
    kept = (known.sequence_at(points) < 0) & (rate > 0)
    group = np.full(kept.sum(), PARTS * len(known.mainshocks) + PARTS - 1)
    total = float(rate[kept].sum())
    return Sources(group, points[kept], depth[kept], width[kept], rate[kept] / (total or 1)), total
