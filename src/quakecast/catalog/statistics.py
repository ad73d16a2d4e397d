"""Completeness magnitudes and Gutenberg-Richter b-values."""

from typing import NamedTuple

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE

FEWEST_EVENTS = 50
"""Below this many events, a completeness magnitude is not estimated."""


class BValue(NamedTuple):
    """A b-value with its standard error (Shi and Bolt, 1982). NaN where undefined."""

    value: float
    error: float
    events: int


def magnitude_step(magnitudes: FloatArray) -> float:
    """The rounding of nearly all the magnitudes: 0.1, 0.01, or 0 if they are finer."""
    for step in (0.1, 0.01):
        if np.mean(np.abs(magnitudes / step - np.round(magnitudes / step)) < 1e-3) >= 0.95:
            return step
    return 0.0


def bin_magnitudes(magnitudes: FloatArray, step: float) -> FloatArray:
    """Round magnitudes to the nearest multiple of `step`; halves round up."""
    if not step:
        return magnitudes
    return np.round(np.floor(magnitudes / step + 0.5 + MAGNITUDE_TOLERANCE) * step, 6)


def b_value(magnitudes: FloatArray, completeness: float, step: float) -> BValue:
    """Estimate b by maximum likelihood (Aki, 1965), with Utsu's correction for bins of `step`."""
    binned = bin_magnitudes(magnitudes, step)
    excess = binned[binned >= completeness - MAGNITUDE_TOLERANCE] - completeness
    if len(excess) < 2 or np.ptp(excess) == 0:
        return BValue(np.nan, np.nan, len(excess))
    return _with_error(np.log10(np.e) / (excess.mean() + step / 2), excess)


def b_positive(magnitudes: FloatArray, completeness: float, step: float) -> BValue:
    """Estimate b from rises in magnitude (van der Elst, 2021), which gaps in detection spare.

    `magnitudes` are in time order. Rises of at least 0.1 count.
    """
    binned = bin_magnitudes(magnitudes, step)
    rises = np.diff(binned[binned >= completeness - MAGNITUDE_TOLERANCE]).round(6)
    excess = rises[rises >= 0.1] - 0.1
    if len(excess) < 2 or np.ptp(excess) == 0:
        return BValue(np.nan, np.nan, len(excess))
    beta = np.log1p(step / excess.mean()) / step if step else 1 / excess.mean()
    return _with_error(beta / np.log(10), excess)


def _with_error(value: float, excess: FloatArray) -> BValue:
    error = np.log(10) * value**2 * excess.std() / np.sqrt(len(excess) - 1)
    return BValue(float(value), float(error), len(excess))


def maximum_curvature(magnitudes: FloatArray, correction: float = 0.2) -> float:
    """Estimate completeness: the commonest magnitude + `correction` (Woessner and Wiemer, 2005)."""
    if len(magnitudes) < FEWEST_EVENTS:
        return np.nan
    bins, counts = np.unique(bin_magnitudes(magnitudes, 0.1), return_counts=True)
    return round(float(bins[counts.argmax()]) + correction, 1)


def trusted_magnitude(magnitudes: FloatArray, correction: float = 0.2) -> float:
    """A default cut-off: by maximum curvature, or with too few events for that, the smallest."""
    return float(np.fmax(maximum_curvature(magnitudes, correction), magnitudes.min()))


def b_stability(magnitudes: FloatArray) -> float:
    """Estimate completeness: the lowest cut-off whose b is within error of the next half unit's.

    After Cao and Gao (2002), as Woessner and Wiemer (2005) made it a test. NaN if none passes.
    """
    if len(magnitudes) < FEWEST_EVENTS:
        return np.nan
    binned = bin_magnitudes(magnitudes, 0.1)
    cutoffs = np.arange(binned.min(), binned.max(), 0.1).round(1)
    estimates = [b_value(binned, cutoff, 0.1) for cutoff in cutoffs]
    for index, estimate in enumerate(estimates[:-4]):
        plateau = np.mean([later.value for later in estimates[index : index + 5]])
        if estimate.events >= FEWEST_EVENTS and abs(plateau - estimate.value) <= estimate.error:
            return float(cutoffs[index])
    return np.nan
