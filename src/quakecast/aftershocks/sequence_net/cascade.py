"""The offspring of simulated events.

An event's survival probability S is the share of events that are larger, which is uniform between
0 and 1. Its productivity is S^-ALPHA, so the branching ratio is the same for every b, and below 1.
"""

import numpy as np

from quakecast.aftershocks.sequence_net.laws import ALPHA, omori_delay, omori_share
from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import short_term_incompleteness

BRANCHING_RATIOS = np.array([0.2, 0.45, 0.7, 0.95])
"""Direct offspring per event within ten years. Each simulated sequence has one of these."""

_RAREST = 1e-5  # a rarer event is no more productive, which bounds a catalog's size
_MEAN = (1 - ALPHA * _RAREST ** (1 - ALPHA)) / (1 - ALPHA)


def productivity(
    survival_probability: FloatArray, branching_ratio: FloatArray | float
) -> FloatArray:
    """The expected number of direct offspring within ten years."""
    return branching_ratio / _MEAN * np.maximum(survival_probability, _RAREST) ** -ALPHA


def draw_offspring(
    expected: FloatArray, days_left: FloatArray, rng: np.random.Generator
) -> tuple[IntArray, FloatArray]:
    """Each offspring's parent and delay, for parents of the `expected` productivity."""
    share = omori_share(days_left)
    parent = np.repeat(np.arange(len(share)), rng.poisson(expected * share))
    return parent, omori_delay(share[parent] * rng.random(len(parent)))


def is_detected(
    above_cut: FloatArray, parent_above_cut: FloatArray, delay_days: FloatArray
) -> BoolArray:
    """Whether an offspring is large or late enough to be listed. One that is not still triggers."""
    return above_cut >= short_term_incompleteness(parent_above_cut, np.log10(delay_days + 1e-9))
