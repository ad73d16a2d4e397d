"""The sites of the map's kernels, and what the map's network is told of each.

Every listed event is a site. So are the cells of a grid around a large mainshock, as its rupture
may have run where nothing is listed yet.
"""

from typing import Any, NamedTuple

import numpy as np

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.features import Features
from quakecast.aftershocks.sequence_net.laws import scatter_km
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.arrays import BoolArray, Float32Array, FloatArray, IntArray
from quakecast.catalog.aftershocks import rupture_km
from quakecast.neighbours import KDTree
from quakecast.pointprocess.sphere import displaced, east_and_north

CELLS, REACH = 384, 1.5
"""The grid is a sunflower's spiral, out to so many radii of the zone, and finer in the middle."""

EVENT_SITE_FEATURES, CELL_FEATURES = 11, 32

CONTEXT = {
    "cut": (4.0, 1.0),
    "magnitude_above_cut": (1.5, 1.0),
    "log_age": (0.0, 3.0),
    "log_depth": (3.5, 0.7),
    "no_depth": (0.0, 1.0),
    "log_span_before": (4.0, 3.0),
    "log_from_0.0_after_0.0_of_age": (1.0, 1.5),
    "log_events": (3.0, 2.0),
    "surplus_from_0.0_after_0.0_of_age": (0.0, 1.0),
    "mean_distance": (0.0, 0.2),
    "tectonic_log_boundary_km": (4.5, 1.2),
    "tectonic_subduction": (0.0, 0.5),
    "tectonic_ocean_transform": (0.0, 0.5),
    "tectonic_continental_transform": (0.0, 0.5),
    "tectonic_outer_rise": (0.0, 0.5),
    "tectonic_over_slab": (0.5, 0.5),
    "tectonic_on_interface": (0.0, 0.5),
    "tectonic_above_slab": (0.0, 0.5),
}
"""The features of its sequence that every site gets, each with its usual value and spread."""

_GRID_FROM, _GRID_DAYS = 5.5, 365.0  # a smaller rupture is no longer than an epicentre's error
_NUMBERS = np.arange(CELLS) + 0.5
_RADII = REACH * (_NUMBERS / CELLS) ** 0.7
_AREAS = 1.4 * np.pi * _RADII**2 / _NUMBERS
_ANGLES = np.pi * (3 - 5**0.5) * _NUMBERS
_GRID = _RADII[:, None] * np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
_MOST_SUMMED = 300  # listed events in a density


class Sites(NamedTuple):
    """The network starts from a kernel of `width_km`, with (sites, PARTS) `log_shares`."""

    sequence: IntArray
    points: FloatArray
    depth: FloatArray
    width_km: FloatArray
    log_shares: FloatArray
    features: Float32Array


def context_of(features: Features) -> Float32Array:
    """(sequences, CONTEXT)."""
    columns = [(features[name] - usual) / spread for name, (usual, spread) in CONTEXT.items()]
    return np.column_stack(columns).clip(-4, 4).astype(np.float32)


def event_shares(known: Sequences) -> FloatArray:
    """(events, PARTS): a first guess at each event's share of its sequence's three maps."""
    weights = [
        (known.since_mainshock >= 0) + 0.02 * known.independence,
        known.productivity * known.month_share * np.where(known.since_mainshock, 1, 1e-4),
        known.independence,
    ]
    return np.column_stack([each / known.total(each)[known.sequence] for each in weights])


def event_sites(known: Sequences, rows: IntArray, shares: FloatArray) -> Sites:
    """These events, with their `shares`. Each kernel starts as wide as its neighbours are far."""
    sequence, order = known.sequence[rows], known.since_mainshock[rows]
    mainshock, zone = known.mainshocks[sequence], known.zones_km[sequence]
    # A far fourth axis keeps the sequences apart, and in each the aftershocks from earlier events.
    apart = np.c_[known.points[rows], 1e4 * (2 * sequence + (order >= 0))]
    neighbours = np.minimum(KDTree(apart).query(apart, [2, 4])[0], zone[:, None] / 2) + 0.1
    length = rupture_km(known.events.magnitude[mainshock]) + 2
    columns = [
        order == 0,
        order > 0,
        known.above_cut[rows],
        (known.above_cut[mainshock] - known.above_cut[rows]) / 2,
        np.log(known.age[rows] + 0.003) / 4,
        np.log(np.abs(known.age[rows] - known.age[mainshock]) + 0.003) / 4,
        np.log(known.independence[rows]) / 2,
        np.log(np.linalg.norm(known.offset[rows], axis=1) / length + 0.1),
        *np.log(neighbours / scatter_km(known.cut)).T / 2,
        2 * np.abs(np.log((known.depth[rows] + 30) / (known.depth[mainshock] + 30))),
    ]
    width = np.sqrt(neighbours[:, 1] * scatter_km(known.cut)) / 2
    features = np.column_stack(columns).astype(np.float32)
    return Sites(sequence, known.points[rows], known.depth[rows], width, np.log(shares), features)


def has_grid(known: Sequences) -> BoolArray:
    """For each sequence, whether its mainshock is large and recent enough."""
    mainshocks = known.mainshocks
    return (known.events.magnitude[mainshocks] >= _GRID_FROM) & (known.age[mainshocks] < _GRID_DAYS)


def cell_sites(known: Sequences, atlas: Atlas, sequence: int) -> Sites:
    """The grid of one sequence. No feature says which way is north."""
    mainshock, zone = known.mainshocks[sequence], known.zones_km[sequence]
    centre, depth = known.points[mainshock], known.depth[mainshock]
    points = displaced(np.tile(centre, (CELLS, 1)), *(zone * _GRID).T)
    plane = _Plane(centre, zone)
    setting, depths = _setting(atlas, plane, points, depth)
    columns = [
        _RADII,
        np.log(_RADII + 0.03),
        *setting,
        *_past(atlas, plane, known.events.depth[mainshock]),
        *_listed(known, plane, sequence),
    ]
    features = np.column_stack(np.broadcast_arrays(*columns)).clip(-4, 4).astype(np.float32)
    shares = _AREAS / (1 + (_RADII / 0.4) ** 2) ** 2
    log_shares = np.log(shares / shares.sum())[:, None] + np.array([0, -1, -1])
    width = zone * np.sqrt(_AREAS)
    return Sites(np.full(CELLS, sequence), points, depths, width, log_shares, features)


def tangent_axes(centre: FloatArray) -> FloatArray:
    """(3, 2): offsets from the centre, times this, are east and north."""
    return np.concatenate(east_and_north(centre[None])).T


class _Plane:
    """Tangent at the epicentre, and measured in radii of the zone."""

    def __init__(self, centre: FloatArray, zone_km: float) -> None:
        self.centre, self.zone_km, self.axes = centre, zone_km, tangent_axes(centre)

    def places(self, points: FloatArray) -> FloatArray:
        return (points - self.centre) @ self.axes / self.zone_km

    def across_and_along(self, normal: FloatArray) -> list[FloatArray]:
        """The cells' offsets along a direction in space, and their distances from that line."""
        east, north = normal @ self.axes
        return [_GRID @ [east, north], np.abs(_GRID @ [north, -east])]


def _setting(
    atlas: Atlas, plane: _Plane, points: FloatArray, depth_km: float
) -> tuple[list[Any], FloatArray]:
    """The cells against the boundaries and the slab, and their depths, which follow that slab."""
    tectonics, zone, points = atlas.tectonics, plane.zone_km, np.r_[points, plane.centre[None]]
    boundary, trench = tectonics.boundary(points), tectonics.boundary(points, trenches_only=True)
    slab = tectonics.slab(points, np.full(len(points), depth_km))
    across, along = plane.across_and_along(boundary.left[-1])
    deeper = (slab.depth_km[:-1] - slab.depth_km[-1]) * slab.present[:-1] * slab.present[-1]
    by_trench = np.exp(-np.abs(trench.km[-1]) / 300)
    columns = [
        np.abs(across),
        along,
        np.log((np.abs(boundary.km[:-1]) + 10) / 50),
        (np.abs(np.abs(boundary.km[:-1]) - np.abs(boundary.km[-1])) / zone).clip(max=REACH),
        by_trench * ((trench.km[:-1] - trench.km[-1]) / zone).clip(-REACH, REACH),
        by_trench * np.tanh(trench.km[:-1] / 50),
        slab.present[:-1],
        np.tanh(deeper / 25),
        slab.present[:-1] * np.log((slab.depth_km[:-1] + 5) / 35),
        *plane.across_and_along(slab.down_dip[-1]),
    ]
    on_slab = abs(depth_km - slab.depth_km[-1]) < 20 + 0.2 * depth_km
    return columns, (depth_km + on_slab * deeper.clip(-25, 25)).clip(min=min(depth_km, 5))


def _past(atlas: Atlas, plane: _Plane, depth_km: float) -> list[Any]:
    """The atlas's earthquakes, at a like depth and at any."""
    cells, alike = atlas.cells_near(plane.centre, depth_km, REACH * plane.zone_km + 60)
    places, events = plane.places(atlas.points[cells]), atlas.sums[cells, 0].astype(float)
    weights = alike * events**0.7
    widths = np.array([12, 25, 60]) / plane.zone_km
    mainshocks = alike * atlas.mainshocks[cells].sum(axis=1)
    near = weights / (1 + (places**2).sum(axis=1) / (0.25 + widths[1] ** 2)) ** 2
    return [
        *_log_densities(places, np.c_[weights, mainshocks, events**0.7], widths)[[0, 1, 2, 3, 6]],
        *_outline(places, near),
        np.log1p(near.sum()) / 3,
    ]


def _listed(known: Sequences, plane: _Plane, sequence: int) -> list[Any]:
    """The catalog's own events within the grid: aftershocks, foreshocks and earlier ones."""
    mainshock = known.mainshocks[sequence]
    km = np.linalg.norm(known.points - plane.centre, axis=1)
    lead, near = known.age - known.age[mainshock], km < REACH * plane.zone_km
    widths = np.hypot(scatter_km(known.cut) / plane.zone_km, [0.04, 0.12, 0.3])

    def some(chosen: BoolArray) -> tuple[IntArray, FloatArray, FloatArray]:
        rows = np.flatnonzero(chosen & near)
        stride = len(rows) // _MOST_SUMMED + 1
        rows = rows[::stride]
        return rows, plane.places(known.points[rows]), np.full(len(rows), float(stride))

    rows, places, weights = some(lead < 0)
    ahead = weights * known.productivity[rows] * known.month_share[rows]
    after = _log_densities(places, np.c_[weights, 30 * ahead], widths)[[0, 1, 2, 4]]
    outline = _outline(np.r_[places, [[0, 0]]], np.r_[weights, 1])
    _, places, weights = some((lead > 0) & (lead < 30))
    foreshocks = _log_densities(places, weights[:, None], widths[1:2])
    rows, places, weights = some(lead >= 30)
    earlier = _log_densities(places, (weights * known.independence[rows])[:, None], widths[:2])
    return [*after, *outline, *foreshocks, *earlier]


def _log_densities(places: FloatArray, weights: FloatArray, widths: FloatArray) -> Float32Array:
    """(columns of weights · widths, cells): each over its mean, and fainter with little weight."""
    grid, places32 = _GRID.astype(np.float32), places.astype(np.float32)
    squares = (grid**2).sum(axis=1)[:, None] + (places32**2).sum(axis=1) - 2 * grid @ places32.T
    found = []
    for width in widths.astype(np.float32):
        kernel = np.reciprocal(1 + squares / width**2)
        found.append((kernel * kernel * kernel) @ weights.astype(np.float32) / width**2)
    density = np.stack(found).transpose(2, 0, 1)
    mean = density @ (_AREAS / _AREAS.sum())
    return np.log((density + 0.2 + 0.03 * mean[..., None]) / (mean[..., None] + 0.2)).reshape(
        -1, CELLS
    ) / np.float32(2)


def _outline(places: FloatArray, weights: FloatArray) -> list[Any]:
    """The cells against the ellipse of these places, which is nearly a circle if they are few."""
    total = weights.sum() + 1
    mean = weights @ places / total
    scatter = (weights * (places - mean).T) @ (places - mean) + 0.05 * np.eye(2)
    variances, axes = np.linalg.eigh(scatter / total)
    distance = np.sqrt(((_GRID - mean) @ axes) ** 2 @ (1 / (variances + 1e-3)))
    off_axis = np.tanh(np.log(variances[1] / variances[0]) / 2) * np.abs(_GRID @ axes[:, 0])
    return [np.log(distance + 0.3), 2 * off_axis, 2 * _GRID @ mean]
