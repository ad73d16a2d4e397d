"""When and where the listed events have their direct offspring, before the network scales them.

A sequence's rate has three parts: the mainshock's offspring, those of its other events, and a
steady rate where its events have been.
"""

from typing import NamedTuple

import numpy as np

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.laws import kernel_km, kernel_share, omori_share, scatter_km
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.aftershocks import rupture_km, short_term_incompleteness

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
_BELT_POWER, _BELT_REACH = 0.7, 1.7  # of a cell's events, and in widths of the mainshock's kernel


class Timing(NamedTuple):
    """For each sequence and step of time.

    `offspring` is (sequences, PARTS, steps). `log_age` is the mainshock's, less that a day after
    the issue time. `incompleteness` is how far above the cut the mainshock hides events.
    """

    offspring: FloatArray
    log_age: FloatArray
    incompleteness: FloatArray


class Sources(NamedTuple):
    """Kernels, sorted by `group`, which is sequence · PARTS + part. A group's `share`s sum to 1."""

    group: IntArray
    points: FloatArray
    depth: FloatArray
    width_km: FloatArray
    share: FloatArray


def timing_of(known: Sequences, edges: FloatArray) -> Timing:
    """The usual offspring between the `edges`, which are in days from the issue time."""
    mainshocks, steps = known.mainshocks, np.diff(edges)
    offspring = known.productivity[:, None] * np.diff(omori_share(known.age[:, None] + edges))
    first = offspring[mainshocks]
    offspring[mainshocks] = 0
    others = np.column_stack([known.total(each) for each in offspring.T])
    rate = known.total(known.independence) / (max(known.day - known.start_day, 0) + 60)
    age = known.age[mainshocks, None]
    middle = age + edges[:-1] + steps / 2
    return Timing(
        np.stack([first, others, rate[:, None] * steps], axis=1),
        np.log(middle / (age + 1)),
        short_term_incompleteness(known.above_cut[mainshocks, None], np.log10(middle)),
    )


def sources_of(known: Sequences, atlas: Atlas) -> Sources:
    """Place the kernels. The mainshock's move from its epicentre to its listed aftershocks."""
    sequence, magnitude, scatter = (known.sequence, known.events.magnitude, scatter_km(known.cut))
    is_mainshock, after = known.since_mainshock == 0, known.since_mainshock > 0
    own = kernel_km(magnitude, known.cut)
    rupture = rupture_km(magnitude[known.mainshocks]) / np.sqrt(known.total(after) + 1)
    spacing = 0.35 * known.zones_km / np.sqrt(known.total(known.independence))
    mapped = _along_the_belt(known, atlas)
    on_map = np.bincount(mapped.group // PARTS, mapped.share, len(known.mainshocks))[sequence]
    widths = [
        np.where(is_mainshock, own, np.hypot(scatter, _OUTLINE_SHARE * rupture[sequence])),
        own,
        np.hypot(scatter, spacing[sequence]),
    ]
    weights = [
        (_OUTLINE_EVENTS - on_map) * is_mainshock + after,
        known.productivity * known.month_share * ~is_mainshock,
        known.independence / (1 + known.age / 1500),
    ]
    parts = [
        Sources(sequence * PARTS + part, known.points, known.depth, widths[part], weights[part])
        for part in range(PARTS)
    ]
    joined = Sources._make(map(np.concatenate, zip(*parts, mapped, strict=True)))
    rows = np.flatnonzero(joined.share > 0)
    rows = rows[np.argsort(joined.group[rows], kind="stable")]
    found = Sources._make(each[rows] for each in joined)
    return found._replace(share=found.share / np.bincount(found.group, found.share)[found.group])


def _along_the_belt(known: Sequences, atlas: Atlas) -> Sources:
    """A long rupture lies where earthquakes have been. A `share` counts as so many aftershocks."""
    parts = [Sources(np.zeros(0, np.int64), np.zeros((0, 3)), *np.zeros((3, 0)))]
    for sequence in np.flatnonzero(known.zones_km > _LONG_KM):
        mainshock = known.mainshocks[sequence]
        centre, width = (
            known.points[mainshock],
            kernel_km(known.events.magnitude[mainshock], known.cut),
        )
        cells, events = atlas.events_near(
            centre, known.depth[mainshock], 1.3 * known.zones_km[sequence]
        )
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
                (atlas.places[cells, 2] + known.depth[mainshock]) / 2,
                np.full(len(cells), _BELT_KM),
                _OUTLINE_EVENTS * trust * weight / weight.sum(),
            )
        )
    return Sources._make(map(np.concatenate, zip(*parts, strict=True)))


def share_in_zones(known: Sequences, sources: Sources) -> FloatArray:
    """(sequences, PARTS): how much of each part falls in the sequence's own zone.

    All of the steady part counts, since what it loses to the zones around, it gets back from them.
    """
    sequence = sources.group // PARTS
    offset = np.linalg.norm(sources.points - known.points[known.mainshocks[sequence]], axis=1)
    inside = sources.share * kernel_share(sources.width_km, offset, known.zones_km[sequence])
    totals = np.bincount(sources.group, inside, PARTS * len(known.mainshocks))
    return np.c_[totals.reshape(-1, PARTS)[:, :-1], np.ones(len(known.mainshocks))]
