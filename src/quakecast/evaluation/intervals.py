"""Bootstrap intervals, and the verdict that follows from one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from quakecast.arrays import FloatArray, IntArray

Verdict = Literal["better", "worse", "not distinguishable"]

# With fewer, a bootstrap's interval is far too narrow: from one case, it has no width at all.
FEWEST_CASES, FEWEST_BLOCKS = 10, 5


@dataclass(frozen=True)
class Comparison:
    """A model's score minus a baseline's on the same cases, with its 95% interval.

    The interval's ends are NaN where the cases are too few for one.
    """

    model: str
    baseline: str
    metric: str
    difference: float
    low: float
    high: float
    higher_is_better: bool = True

    @property
    def verdict(self) -> Verdict:
        """Better or worse only if the interval leaves out zero."""
        if self.low > 0 or self.high < 0:
            return "better" if (self.low > 0) == self.higher_is_better else "worse"
        return "not distinguishable"

    def __str__(self) -> str:
        if np.isnan([self.difference, self.low, self.high]).any():
            return (
                f"The test is too weak to compare {self.model} with {self.baseline} in"
                f" {self.metric}: too few cases for an interval."
            )
        link = "from" if self.verdict == "not distinguishable" else "than"
        claim = f"{self.model} is {self.verdict} {link} {self.baseline} in {self.metric}"
        interval = f"95% interval {self.low:+.3g} to {self.high:+.3g}"
        return f"{claim}: {self.difference:+.3g} ({interval})."


def resample_cases(cases: int, block: int = 1, resamples: int = 1000) -> IntArray:
    """Draw the (resamples, cases) indices of a circular block bootstrap; blocks of 1 are plain.

    Cases that overlap in time need a block longer than the overlap. Fewer than three blocks
    cannot give an interval, and yield no resamples.
    """
    if cases < 3 * block:
        return np.empty((0, cases), np.int64)
    starts = np.random.default_rng(0).integers(cases, size=(resamples, -(-cases // block), 1))
    return (starts + np.arange(block)).reshape(resamples, -1)[:, :cases] % cases


def resample_counts(cases: int, block: int = 1, resamples: int = 1000) -> FloatArray:
    """Draw a bootstrap as weights: how often each resample holds each case, (resamples, cases)."""
    drawn = resample_cases(cases, block, resamples)
    counts = [np.bincount(rows, minlength=cases) for rows in drawn]
    return np.array(counts, float).reshape(-1, cases)


def enough_cases(counts: ArrayLike, block: int = 1) -> bool:
    """Whether there are enough cases for an interval, and they lie in enough blocks.

    `counts` has the number of cases, such as earthquakes, in each unit that is resampled, such as a
    forecast date. A block is `block` units in a row.
    """
    blocks = np.unique(np.flatnonzero(counts) // block)
    return bool(np.sum(counts) >= FEWEST_CASES and len(blocks) >= FEWEST_BLOCKS)


def resample_if_enough(counts: ArrayLike, block: int = 1) -> FloatArray:
    """Bootstrap weights for the units of `counts`; an empty array without `enough_cases`."""
    weights = resample_counts(np.size(counts), block)
    return weights if enough_cases(counts, block) else weights[:0]


def percentile_interval(draws: FloatArray) -> tuple[float, float]:
    """The central 95% of the draws that are defined; NaN if most are not."""
    defined = draws[np.isfinite(draws)]
    if len(defined) <= len(draws) / 2:
        return np.nan, np.nan
    low, high = np.quantile(defined, [0.025, 0.975])
    return float(low), float(high)
