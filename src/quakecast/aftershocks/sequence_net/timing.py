"""When the listed events have their direct offspring, before the network scales them.

A sequence's rate has three parts: the mainshock's offspring, those of its other events, and a
steady rate where its events have been. Each is a rate within the sequence's zone.
"""

from typing import NamedTuple

import numpy as np

from quakecast.aftershocks.sequence_net.laws import omori_share
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import short_term_incompleteness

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


class Timing(NamedTuple):
    """For each sequence and step of time.

    `offspring` is (sequences, PARTS, steps). `log_age` is the mainshock's, less that a day after
    the issue time. `incompleteness` is how far above the cut the mainshock hides events.
    """

    offspring: FloatArray
    log_age: FloatArray
    incompleteness: FloatArray


def timing_of(known: Sequences, edges: FloatArray) -> Timing:
    """The usual offspring between the `edges`, which are in days from the issue time."""
    mainshocks, steps = known.mainshocks, np.diff(edges)
    offspring = known.productivity[:, None] * np.diff(omori_share(known.age[:, None] + edges))
    first = offspring[mainshocks]
    offspring[mainshocks] = 0
    others = np.column_stack([known.total(each) for each in offspring.T])
    rate = known.total(known.independence) / (known.span + 60)
    age = known.age[mainshocks, None]
    middle = age + edges[:-1] + steps / 2
    return Timing(
        np.stack([first, others, rate[:, None] * steps], axis=1),
        np.log(middle / (age + 1)),
        short_term_incompleteness(known.above_cut[mainshocks, None], np.log10(middle)),
    )


def steady_timing(events_per_day: float, edges: FloatArray) -> Timing:
    """That of one more sequence, which has only a steady rate and hides nothing."""
    offspring = np.zeros((1, PARTS, len(edges) - 1))
    offspring[0, -1] = events_per_day * np.diff(edges)
    return Timing(offspring, offspring[:, 0].copy(), offspring[:, 0] - 9)


def step_shares(edges: FloatArray) -> FloatArray:
    """(parents' steps, steps): the share of an event's direct offspring that falls in each step."""
    within = (np.arange(16) + 0.5) / 16
    times = edges[:-1, None] + np.diff(edges)[:, None] * within
    return np.diff(omori_share((edges - times[..., None]).clip(min=0))).mean(axis=1)
