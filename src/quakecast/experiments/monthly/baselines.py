"""The baselines of the monthly experiment: the Poisson null and two logistic regressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.indicators import INDICATORS, as_inputs
from quakecast.experiments.monthly.features import reached


def fit_baselines(
    table: pd.DataFrame, thresholds: Sequence[float], events_per_month: Sequence[float]
) -> dict[str, Any]:
    """Fit the baselines. Each is its input columns, and its (thresholds, 1 + columns) weights.

    The weights give the log-odds. `poisson` is the paper's null hypothesis, the constant
    probability 1 - exp(-rate). The others are logistic regressions.
    """
    null = logit((-np.expm1(-np.array(events_per_month))).clip(1e-9, 1 - 1e-9))
    baselines: dict[str, Any] = {"poisson": {"columns": [], "weights": null[:, None].tolist()}}
    for name, columns in (("logistic", list(INDICATORS)), ("omori", ["omori"])):
        inputs = as_inputs(table[columns])
        weights = [_logistic(inputs, reached(table, magnitude)) for magnitude in thresholds]
        baselines[name] = {"columns": columns, "weights": weights}
    return baselines


def predict_baseline(baseline: dict[str, Any], table: pd.DataFrame) -> FloatArray:
    """One fitted baseline's (months, thresholds) probabilities."""
    inputs = as_inputs(table[baseline["columns"]])
    return expit(np.column_stack([np.ones(len(table)), inputs]) @ np.array(baseline["weights"]).T)


def _logistic(inputs: FloatArray, labels: BoolArray) -> list[float]:
    if labels.all() or not labels.any():
        return [float(logit((labels.sum() + 0.5) / (len(labels) + 1))), *[0.0] * inputs.shape[1]]
    mean = inputs.mean(axis=0)
    spread = np.where(np.ptp(inputs, axis=0) > 0, inputs.std(axis=0), np.inf)
    model = LogisticRegression(max_iter=1000).fit((inputs - mean) / spread, labels)
    slopes = model.coef_[0] / spread
    return [float(model.intercept_[0] - slopes @ mean), *slopes.tolist()]
