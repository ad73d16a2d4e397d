"""Scores of forecasts of a number."""

from collections.abc import Mapping

import numpy as np
import torch
from torchmetrics.functional import mean_absolute_error, mean_squared_error

from quakecast.arrays import FloatArray, IntArray
from quakecast.evaluation.intervals import Comparison, percentile_interval, resample_if_enough


def crps(samples: FloatArray, observed: float) -> float:
    """The continuous ranked probability score of a forecast given as samples; 0 is perfect."""
    ordered, count = np.sort(samples), len(samples)
    half_spread = ordered @ (2 * np.arange(count) - count + 1) / (count * max(count - 1, 1))
    return float(np.abs(ordered - observed).mean() - half_spread)


def regression_scores(predicted: FloatArray, observed: FloatArray) -> dict[str, float]:
    """Score by RMSE, MAE and R², which is below zero where the mean would have done better."""
    pair = torch.tensor(predicted), torch.tensor(observed)
    square = float(mean_squared_error(*pair))
    r2 = 1 - square / observed.var() if np.ptp(observed) > 0 else np.nan
    return {"rmse": square**0.5, "mae": float(mean_absolute_error(*pair)), "r2": r2}


def relative_error(predicted: FloatArray, observed: FloatArray) -> float:
    """Spichak's mean of |error| / magnitude, which has no meaning for magnitudes near zero."""
    if not len(observed) or observed.min() < 0.5:
        return np.nan
    return float(np.mean(np.abs(predicted - observed) / observed))


def compare_means(
    values: Mapping[str, FloatArray],
    metric: str,
    groups: IntArray | None = None,
    root: bool = False,
    higher_is_better: bool = True,
) -> list[Comparison]:
    """Compare the first model's mean of `values` over the cases with each other model's.

    With `root`, the square roots of the means are compared. Cases in one of the `groups`, such as
    the events of a quarter, are resampled together.
    """
    model, *baselines = values
    groups = np.arange(len(values[model])) if groups is None else groups
    _, group = np.unique(groups, return_inverse=True)
    weights = np.vstack([np.ones(group.max() + 1), resample_if_enough(np.bincount(group))])
    sizes, power = weights @ np.bincount(group), 0.5 if root else 1
    means = {name: (weights @ np.bincount(group, values[name]) / sizes) ** power for name in values}
    comparisons = []
    for name in baselines:
        differences = means[model] - means[name]  # on all cases first, then on each resample
        difference, interval = float(differences[0]), percentile_interval(differences[1:])
        comparisons.append(Comparison(model, name, metric, difference, *interval, higher_is_better))
    return comparisons


def compare_errors(
    forecasts: Mapping[str, FloatArray],
    observed: FloatArray,
    metric: str = "RMSE",
    groups: IntArray | None = None,
) -> list[Comparison]:
    """Compare the first forecast's RMSE with each other's; `groups` are resampled whole."""
    squares = {name: np.square(each - observed) for name, each in forecasts.items()}
    return compare_means(squares, metric, groups, root=True, higher_is_better=False)
