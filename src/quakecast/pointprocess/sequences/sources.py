"""When and where the listed events have their direct offspring, before the network scales them.

A sequence's rate has three parts: the leader's offspring, those of its other events, and a steady
rate where its events have been.
"""

from typing import NamedTuple

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.aftershocks import rupture_km, shadow
from quakecast.pointprocess.sequences.laws import kernel_km, kernel_share, omori_share, scatter_km
from quakecast.pointprocess.sequences.past import Past

PARTS = 3
EDGES_DAYS = np.r_[
    0,
    np.geomspace(0.002, 1, 10),
    np.geomspace(1, 7, 5)[1:],
    np.geomspace(7, 30, 4)[1:],
    np.geomspace(30, 365, 6)[1:],
    365 * 1.7 ** np.arange(1, 9),
]
"""From the issue time. Rates are constant between these."""

_OUTLINE_EVENTS = 4.0  # so many aftershocks say as much of the rupture as the epicentre does
_OUTLINE_SHARE = 0.25  # of the rupture length, around a lone aftershock


class Timing(NamedTuple):
    """For each sequence and step of time.

    `offspring` is (sequences, PARTS, steps). `log_age` is the leader's, less that a day after the
    issue time. `shadow` is the size up to which the leader hides events.
    """

    offspring: FloatArray
    log_age: FloatArray
    shadow: FloatArray


class Sources(NamedTuple):
    """Kernels, sorted by `group`, which is sequence · PARTS + part. A group's `share`s sum to 1."""

    group: IntArray
    points: FloatArray
    depth: FloatArray
    width_km: FloatArray
    share: FloatArray


def timing_of(past: Past, edges: FloatArray) -> Timing:
    """Between the `edges`, in days from the issue time."""
    leaders, steps = past.leaders, np.diff(edges)
    offspring = past.productivity[:, None] * np.diff(omori_share(past.age[:, None] + edges))
    first = offspring[leaders]
    offspring[leaders] = 0
    others = np.column_stack([past.total(each) for each in offspring.T])
    rate = past.total(past.independence) / (max(past.day - past.start_day, 0) + 60)
    age = past.age[leaders, None]
    middle = age + edges[:-1] + steps / 2
    return Timing(
        np.stack([first, others, rate[:, None] * steps], axis=1),
        np.log(middle / (age + 1)),
        shadow(past.size[leaders, None], np.log10(middle)),
    )


def sources_of(past: Past) -> Sources:
    """The leader's offspring move from its epicentre to its aftershocks as those are listed."""
    sequence, magnitude, scatter = past.sequence, past.events.magnitude, scatter_km(past.cut)
    leads, after = past.since_leader == 0, past.since_leader > 0
    own = kernel_km(magnitude, past.cut)
    rupture = rupture_km(magnitude[past.leaders]) / np.sqrt(past.total(after) + 1)
    spacing = 0.35 * past.zones_km / np.sqrt(past.total(past.independence))
    widths = [
        np.where(leads, own, np.hypot(scatter, _OUTLINE_SHARE * rupture[sequence])),
        own,
        np.hypot(scatter, spacing[sequence]),
    ]
    weights = [
        _OUTLINE_EVENTS * leads + after,
        past.productivity * past.month_share * ~leads,
        past.independence / (1 + past.age / 1500),
    ]
    group = np.concatenate([sequence * PARTS + part for part in range(PARTS)])
    weight = np.concatenate(weights)
    rows = np.flatnonzero(weight > 0)
    rows = rows[np.argsort(group[rows], kind="stable")]
    event, group, weight = rows % max(len(sequence), 1), group[rows], weight[rows]
    share = weight / np.bincount(group, weight)[group]
    return Sources(
        group, past.points[event], past.depth[event], np.concatenate(widths)[rows], share
    )


def share_in_zones(past: Past, sources: Sources) -> FloatArray:
    """(sequences, PARTS): how much of each part falls in the sequence's own zone."""
    sequence = sources.group // PARTS
    offset = np.linalg.norm(sources.points - past.points[past.leaders[sequence]], axis=1)
    inside = sources.share * kernel_share(sources.width_km, offset, past.zones_km[sequence])
    totals = np.bincount(sources.group, inside, PARTS * len(past.leaders))
    return totals.astype(float).reshape(-1, PARTS)
