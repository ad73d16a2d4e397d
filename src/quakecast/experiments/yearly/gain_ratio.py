"""Ranks features by information gain ratio (Quinlan, 1993)."""

import numpy as np
from scipy.special import entr

from quakecast.arrays import BoolArray, FloatArray


def gain_ratio(values: FloatArray, labels: BoolArray) -> float:
    """Of the two-way split with the most gain: that gain, over the entropy of the split itself."""
    order = np.argsort(values, kind="stable")
    below = np.flatnonzero(np.diff(values[order]) > 0) + 1
    if not len(below):
        return 0.0
    positives, share = labels[order].cumsum()[below - 1], below / len(values)
    remaining = share * _entropy(positives / below) + (1 - share) * _entropy(
        (labels.sum() - positives) / (len(values) - below)
    )
    best = remaining.argmin()
    return float((_entropy(np.asarray(labels.mean())) - remaining[best]) / _entropy(share[best]))


def feature_weights(inputs: FloatArray, labels: BoolArray) -> FloatArray:
    """Gain ratios stretched to run from 0 to 1; all are 1 if they are equal."""
    ratios = np.array([gain_ratio(column, labels) for column in inputs.T])
    return (ratios - ratios.min()) / np.ptp(ratios) if np.ptp(ratios) > 0 else np.ones_like(ratios)


def _entropy(share: FloatArray) -> FloatArray:
    return entr(share) + entr(1 - share)
