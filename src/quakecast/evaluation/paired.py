"""Paired differences between models over several seeds, with the noise of cases and of seeds.

A resampled score is (1 + resamples,) values: on the cases as they are, and then on each resample.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.evaluation.alarms import probability_scores, score_draws
from quakecast.evaluation.intervals import percentile_interval, resample_if_enough


def paired_difference(
    ours: Mapping[int, FloatArray], theirs: Mapping[int, FloatArray]
) -> tuple[float, float, float]:
    """Our mean score over the seeds minus theirs, and the ends of its 95% interval.

    Each seed has a resampled score, and all share their resamples. With one seed a side, the
    interval is the bootstrap's own.
    """
    own, other = (np.array([each[seed] for seed in sorted(each)]) for each in (ours, theirs))
    difference = own.mean(axis=0) - other.mean(axis=0)
    # The same seeds may move both sides alike, as they do a model and its control.
    samples = (
        [own[:, 0] - other[:, 0]] if ours.keys() == theirs.keys() else [own[:, 0], other[:, 0]]
    )
    rng, resampled = np.random.default_rng(0), difference[1:]
    for sample in samples:
        resampled = resampled + _errors_of_mean(sample, len(resampled), rng)
    return float(difference[0]), *percentile_interval(resampled)


def resampled_probability_scores(
    probability: FloatArray, labels: BoolArray, block: int = 1
) -> dict[str, FloatArray]:
    """The ROC AUC and Brier score, under the resamples of `compare_probabilities`."""
    scores, draws = probability_scores(probability, labels), score_draws(probability, labels, block)
    return {name: np.append(scores[name], each) for name, each in draws.items()}


def resampled_rmse(errors: FloatArray, groups: IntArray | None = None) -> FloatArray:
    """The RMSE under the resamples of `compare_errors`, which keep each of the `groups` whole."""
    group = np.arange(len(errors)) if groups is None else np.unique(groups, return_inverse=True)[1]
    sizes = np.bincount(group)
    weights = np.vstack([np.ones(len(sizes)), resample_if_enough(sizes)])
    return np.sqrt(weights @ np.bincount(group, errors**2) / (weights @ sizes))


def _errors_of_mean(sample: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """Student's t times the standard error. Resampling three seeds would be far too narrow."""
    if len(sample) < 2:
        return np.zeros(count)
    evenly = (rng.permutation(count) + 0.5) / count
    return stdtrit(len(sample) - 1, evenly) * sample.std(ddof=1) / np.sqrt(len(sample))
