"""The chance that at least one simulated earthquake shakes a place at an intensity or more.

An intensity scatters about its equation's mean. A part of that scatter is the place's own, such as
its ground's, and is the same for all earthquakes. The rest is new with each. Given a catalog and
the place's own part, the earthquakes act independently, so their hazards, -log(1 - chance), add up.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_ndtr

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.shaking import equations
from quakecast.shaking.sources import FINITE_FROM, Hypocentres, Ruptures, Sources

SITE_SPREAD = 0.65
"""The standard deviation of a place's own part, as chosen on Japan's readings of 2004 to 2011."""

_STEP, _STEPS = 0.5, 4  # between the values of that part, and their number on each side of zero
_MEANS, _SPREADS = np.arange(-1, 12, 0.02), np.arange(0.7, 1.21, 0.02)
_DISTANCES_KM = np.geomspace(1, 20_000, 160)
_VALUES_AT_ONCE = 1_500_000


def shaking_chances(
    sources: Sources, points: FloatArray, intensities: Sequence[float], end_days: Sequence[float]
) -> FloatArray:
    """(places, intensities, windows), for intensities that are whole units apart.

    An intensity begins half a unit below its number.
    """
    thresholds, site_weights = _thresholds(intensities)
    table, (catalogs, weights), ruptures = _hazards(thresholds), sources.kept, sources.ruptures
    window, event = np.nonzero(ruptures.days < np.array(end_days)[:, None])
    cells = window * len(catalogs) + ruptures.catalog[event], event
    members = csr_array(
        (np.ones(len(event), np.float32), cells),
        (len(end_days) * len(catalogs), len(ruptures.days)),
    )
    magnitudes, counts = zip(*map(sources.smaller, end_days), strict=True)
    loads, profiles = _cloud_profiles(magnitudes[0], np.concatenate(counts), table)
    block = _VALUES_AT_ONCE // (len(thresholds) * max(members.shape)) + 1
    spared = [np.zeros((0, len(thresholds), len(end_days)))]
    for some in (points[first : first + block] for first in range(0, len(points), block)):
        hazard = members @ table[_rows(*_of_ruptures(ruptures, some))].reshape(
            members.shape[1], len(some) * len(thresholds)
        )
        near = _distance_shares(sources.cloud, some) @ profiles
        hazard += loads @ near.reshape(len(near), len(some) * len(thresholds))
        none = weights.astype(np.float32) @ np.expm1(-hazard).reshape(
            len(end_days), len(catalogs), -1
        )
        spared.append(none.T.reshape(len(some), len(thresholds), -1))
    return (-site_weights @ np.concatenate(spared)).clip(0, 1)


def _thresholds(intensities: Sequence[float]) -> tuple[FloatArray, FloatArray]:
    """What an earthquake must reach, less the place's own part, and each intensity's weights."""
    starts = np.array(intensities) - 0.5
    steps = np.arange(-_STEPS, _STEPS + 1 + round(np.ptp(starts) / _STEP))
    thresholds = starts.min() + _STEP * steps
    own = starts[:, None] - thresholds
    weights = np.exp(-((own / SITE_SPREAD) ** 2) / 2) * (np.abs(own) < (_STEPS + 0.5) * _STEP)
    return thresholds, weights / weights.sum(axis=1, keepdims=True)


def _hazards(thresholds: FloatArray) -> Float32Array:
    """(_MEANS · _SPREADS, thresholds) of one earthquake."""
    spread = np.sqrt(_SPREADS**2 - SITE_SPREAD**2)[:, None]
    hazard = -log_ndtr((thresholds - _MEANS[:, None, None]) / spread)
    # Smaller values would multiply to subnormal numbers, which slow a processor.
    return (
        np.where(hazard < 1e-12, 0, hazard.clip(max=20))
        .reshape(-1, len(thresholds))
        .astype(np.float32)
    )


def _rows(mean: FloatArray, spread: FloatArray) -> IntArray:
    """The nearest rows of the table of hazards."""
    first, second = (
        ((values - nodes[0]) / (nodes[1] - nodes[0]) + 0.5).clip(0, len(nodes) - 1).astype(np.int32)
        for values, nodes in ((mean, _MEANS), (spread, _SPREADS))
    )
    return first * len(_SPREADS) + second


def _of_ruptures(ruptures: Ruptures, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(ruptures, places) means and standard deviations."""
    found, magnitude = ruptures.hypocentres, ruptures.magnitude[:, None].astype(np.float32)
    squares = _squares(found.points, points)
    km = np.sqrt(squares + found.depth_km[:, None].astype(np.float32) ** 2)
    mean, spread = equations.active_from_hypocentre(magnitude, km)
    rows = found.stable
    mean[rows], _ = equations.stable_from_hypocentre(
        magnitude[rows], km[rows], squares[rows] ** 0.5
    )
    rows = ~found.stable & (ruptures.magnitude >= FINITE_FROM)
    middle, strike, half = (
        ruptures.middle[rows],
        ruptures.strike[rows],
        ruptures.half_km[rows, None],
    )
    along = np.abs(strike @ points.T - (strike * middle).sum(axis=1, keepdims=True))
    squares = _squares(middle, points) - along**2 + (along - half).clip(min=0) ** 2
    km = np.sqrt(squares.clip(min=0) + ruptures.top_km[rows, None] ** 2)
    mean[rows], spread[rows] = equations.active_from_rupture(magnitude[rows], km)
    return mean, spread


def _cloud_profiles(
    magnitudes: FloatArray, counts: FloatArray, table: Float32Array
) -> tuple[Float32Array, Float32Array]:
    """The (catalogs, groups) events, and (groups, settings · distances, thresholds) hazard of each.

    A group is half a unit of magnitudes, mixed as in all catalogs together.
    """
    size, km = magnitudes[:, None], _DISTANCES_KM
    settings = (
        equations.active_from_hypocentre(size, km),
        equations.stable_from_hypocentre(size, km, km),
    )
    hazard = np.concatenate([table[_rows(*each)] for each in settings], axis=1)
    group, totals = (magnitudes // 0.5).astype(int), counts.sum(axis=0)
    members = np.unique(group[totals > 0])[:, None] == group
    shares = members * totals / (members @ totals)[:, None]
    return (counts @ members.T).astype(np.float32), np.tensordot(shares, hazard, 1).astype(
        np.float32
    )


def _distance_shares(cloud: Hypocentres, points: FloatArray) -> Float32Array:
    """(places, settings · distances): the share of the cloud in each setting at each distance."""
    squares = _squares(cloud.points, points) + cloud.depth_km[:, None].astype(np.float32) ** 2
    step, size = np.log(_DISTANCES_KM[1]), len(_DISTANCES_KM)
    place = (np.log(squares) / (2 * step) + 0.5).astype(np.int64).clip(0, size - 1)
    cell = place + size * (cloud.stable[:, None] + 2 * np.arange(len(points)))
    counts = np.bincount(cell.ravel(), minlength=2 * size * len(points))
    return (counts.reshape(len(points), -1) / len(cloud.points)).astype(np.float32)


def _squares(first: FloatArray, second: FloatArray) -> Float32Array:
    """Of the distances between all pairs."""
    lengths = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1)
    return (lengths - 2 * first @ second.T).clip(min=0).astype(np.float32)
