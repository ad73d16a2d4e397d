"""The distribution of a count, given how many direct offspring the listed events are to have.

Each of those starts a cascade, so the count is compound Poisson. With these tables the loss scores
nearly what a simulation would give, and has gradients.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from quakecast.aftershocks.sequence_net.cascade import (
    BRANCHING_RATIOS,
    draw_offspring,
    is_detected,
    productivity,
)
from quakecast.aftershocks.sequence_net.laws import omori_share
from quakecast.arrays import FloatArray, IntArray
from quakecast.training.cache import cached_fit

TARGETS = (
    (1.0, 0.0),
    (1.0, 0.5),
    (7.0, 0.0),
    (7.0, 0.5),
    (7.0, 1.5),
    (7.0, 2.5),
    (30.0, 0.0),
    (30.0, 1.5),
    (365.0, 0.0),
    (365.0, 1.5),
    (7.0, 2.0),
    (30.0, 2.0),
    (7.0, -1.2),
)
"""The counts that are scored: the window in days, and the smallest magnitude above the cut."""

LARGER, SMALLER = slice(-3, -1), -1
"""Each case has its own magnitude for these: its mainshock's, and one below its cut."""

LOG_OFFSPRING = np.linspace(np.log(1e-4), np.log(1e4), 64)
COUNTS = np.unique(np.r_[np.arange(7), np.geomspace(7, 20_000, 29).round()]).astype(np.int64)
_LENGTH, _CASCADES = 2**17, 400_000


class CountTables(NamedTuple):
    """`at_most` is (targets, LOG_OFFSPRING, branching ratios, COUNTS) cumulative probabilities.

    The offspring are the direct ones that reach the target's magnitude.
    `later_share` is (targets, branching ratios): how much of a count is not the direct offspring.
    """

    at_most: Tensor
    later_share: Tensor


@cache
def count_tables() -> CountTables:
    """For b = 1. The loss allows for another b by scaling the number of offspring."""
    with cached_fit("count_tables", None, np.zeros(0), model=None, most=2) as stored:
        stored.update(stored or _tables()._asdict())
    return CountTables(**stored)


def _tables() -> CountTables:
    rng = np.random.default_rng(0)
    at_most = np.empty((len(TARGETS), len(LOG_OFFSPRING), len(BRANCHING_RATIOS), len(COUNTS)))
    later = np.empty((len(TARGETS), len(BRANCHING_RATIOS)))
    for target, (days, above_cut) in enumerate(TARGETS):
        for number, ratio in enumerate(BRANCHING_RATIOS):
            counts = _cascade_counts(days, above_cut, ratio, rng)
            direct = min(10**-above_cut, 1)
            later[target, number] = max(1 - direct / counts.mean(), 0)
            at_most[target, :, number] = list(_compound_poisson(counts, direct))
    # The transform's rounding errors would square to subnormal numbers, which slow a processor.
    return CountTables(
        torch.tensor(at_most.clip(0, 1).round(7)).float(), torch.tensor(later).float()
    )


def _compound_poisson(counts: IntArray, direct: float) -> Iterator[FloatArray]:
    """For each of the `LOG_OFFSPRING`, the chances of at most `COUNTS` events in all cascades.

    The share `direct` of the cascades begin with an event that is counted.
    """
    shares = np.bincount(counts) / len(counts)
    mean, transform = counts.mean(), cache(partial(np.fft.rfft, shares))
    for offspring in np.exp(LOG_OFFSPRING) / direct:
        # A shorter transform would fold the largest sums back onto the smallest.
        length = min(2 ** int(np.log2(2 * (offspring * mean + len(shares)) + 64) + 1), _LENGTH)
        chances = np.fft.irfft(np.exp(offspring * (transform(length) - 1)))
        yield chances.cumsum()[COUNTS.clip(max=length - 1)]


def _cascade_counts(days: float, least: float, ratio: float, rng: np.random.Generator) -> IntArray:
    """The listed events of each cascade. Most start early in the window, as aftershocks do.

    An event below the cut triggers nothing, so it is a cascade of one.
    """
    cascade, smaller = np.arange(_CASCADES), max(10**-least - 1, 0)
    left, survival = (days * (1 - rng.random(_CASCADES) ** 2.5), (cascade + 0.5) / _CASCADES)
    counts = (survival < 10**-least).astype(np.int64)
    above_cut = rng.random(_CASCADES) < 1 / (1 + smaller)
    cascade, left, survival = cascade[above_cut], left[above_cut], survival[above_cut]
    while len(cascade):
        expected = productivity(survival, ratio)
        np.add.at(counts, cascade, rng.poisson(smaller * expected * omori_share(left)))
        parent, delay = draw_offspring(expected, left, rng)
        parent_above_cut, survival = (-np.log10(survival[parent]), 1 - rng.random(len(parent)))
        cascade, left, magnitude = cascade[parent], left[parent] - delay, -np.log10(survival)
        listed = (magnitude >= least) & is_detected(magnitude, parent_above_cut, delay)
        counts += np.bincount(cascade[listed], minlength=_CASCADES)
    return counts
