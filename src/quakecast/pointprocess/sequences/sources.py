"""When and where the listed events have their direct offspring, before the network scales them.

A sequence's rate has three parts: the leader's offspring, those of its other events, and a steady
rate where its events have been.
"""

from typing import NamedTuple

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.aftershocks import rupture_km, shadow
from quakecast.pointprocess.sequences.atlas import Atlas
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
_OUTLINE_SHARE = 0.4  # of the rupture length, around a lone aftershock
_LONG_KM = 35.0  # a smaller zone is finer than the atlas
_BELT_SHARE, _BELT_EVENTS, _BELT_KM = 0.7, 5.0, 16.0
_BELT_POWER, _BELT_REACH = 0.7, 1.7  # of a cell's events, and in widths of the leader's kernel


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


def sources_of(past: Past, atlas: Atlas) -> Sources:
    """The leader's offspring move from its epicentre to its aftershocks as those are listed."""
    sequence, magnitude, scatter = past.sequence, past.events.magnitude, scatter_km(past.cut)
    leads, after = past.since_leader == 0, past.since_leader > 0
    own = kernel_km(magnitude, past.cut)
    rupture = rupture_km(magnitude[past.leaders]) / np.sqrt(past.total(after) + 1)
    spacing = 0.35 * past.zones_km / np.sqrt(past.total(past.independence))
    mapped = _along_the_belt(past, atlas)
    on_map = np.bincount(mapped.group // PARTS, mapped.share, len(past.leaders))[sequence]
    widths = [
        np.where(leads, own, np.hypot(scatter, _OUTLINE_SHARE * rupture[sequence])),
        own,
        np.hypot(scatter, spacing[sequence]),
    ]
    weights = [
        (_OUTLINE_EVENTS - on_map) * leads + after,
        past.productivity * past.month_share * ~leads,
        past.independence / (1 + past.age / 1500),
    ]
    parts = [
        Sources(sequence * PARTS + part, past.points, past.depth, widths[part], weights[part])
        for part in range(PARTS)
    ]
    joined = Sources._make(map(np.concatenate, zip(*parts, mapped, strict=True)))
    rows = np.flatnonzero(joined.share > 0)
    rows = rows[np.argsort(joined.group[rows], kind="stable")]
    found = Sources._make(each[rows] for each in joined)
    return found._replace(share=found.share / np.bincount(found.group, found.share)[found.group])


def _along_the_belt(past: Past, atlas: Atlas) -> Sources:
    """A long rupture lies where earthquakes have been. A `share` counts as so many aftershocks."""
    parts = [Sources(np.zeros(0, np.int64), np.zeros((0, 3)), *np.zeros((3, 0)))]
    for sequence in np.flatnonzero(past.zones_km > _LONG_KM):
        leader = past.leaders[sequence]
        centre, width = past.points[leader], kernel_km(past.events.magnitude[leader], past.cut)
        cells, events = atlas.events_near(centre, past.depth[leader], 1.3 * past.zones_km[sequence])
        if not len(cells):
            continue
        distance = np.linalg.norm(atlas.points[cells] - centre, axis=1)
        weight = events**_BELT_POWER / (1 + (distance / (_BELT_REACH * width)) ** 2) ** 2
        trust = _BELT_SHARE * events.sum() / (events.sum() + _BELT_EVENTS)
        same = np.ones(len(cells), np.int64)
        parts.append(
            Sources(
                sequence * PARTS * same,
                atlas.points[cells],
                (atlas.places[cells, 2] + past.depth[leader]) / 2,
                np.full(len(cells), _BELT_KM),
                _OUTLINE_EVENTS * trust * weight / weight.sum(),
            )
        )
    return Sources._make(map(np.concatenate, zip(*parts, strict=True)))


def share_in_zones(past: Past, sources: Sources) -> FloatArray:
    """(sequences, PARTS): how much of each part falls in the sequence's own zone.

    All of the steady part counts, since what it loses to the zones around, it gets back from them.
    """
    sequence = sources.group // PARTS
    offset = np.linalg.norm(sources.points - past.points[past.leaders[sequence]], axis=1)
    inside = sources.share * kernel_share(sources.width_km, offset, past.zones_km[sequence])
    totals = np.bincount(sources.group, inside, PARTS * len(past.leaders))
    return np.c_[totals.reshape(-1, PARTS)[:, :-1], np.ones(len(past.leaders))]
