"""Monthly forecasts for a ladder of magnitudes: a network per step, and three baselines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE
from quakecast.features.indicators import INDICATORS, as_inputs
from quakecast.models.indicator_networks import IndicatorNetwork
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import Optimization, TrainedNetwork


def reached(table: pd.DataFrame, magnitude: float) -> BoolArray:
    return table["observed_magnitude"].to_numpy() >= magnitude - MAGNITUDE_TOLERANCE


def alarm_levels(probability: FloatArray, labels: BoolArray, strict: bool) -> FloatArray:
    """Per column, the probability above which a month is an alarm.

    The paper's is 0.5, which a calibrated forecast of a rare event never reaches. Strictly, it is
    the level that gave as many alarms as events before the test.
    """
    if not strict:
        return np.full(labels.shape[1], 0.5)
    ranked = np.vstack([-np.sort(-probability, axis=0), np.zeros(labels.shape[1])])
    return np.where(labels.any(axis=0), ranked[labels.sum(axis=0), np.arange(labels.shape[1])], 0.5)


def largest_alarm(alarms: BoolArray, thresholds: Sequence[float]) -> FloatArray:
    """The predicted largest magnitude: the last threshold before the first without an alarm."""
    return np.array([np.nan, *thresholds])[alarms.cumprod(axis=1).sum(axis=1)]


@dataclass(frozen=True, eq=False)
class NetworkLadder:
    networks: list[TrainedNetwork]
    columns: Sequence[str]

    @classmethod
    def fit(
        cls,
        build: Callable[[int], IndicatorNetwork],
        table: pd.DataFrame,
        columns: Sequence[str],
        thresholds: Sequence[float],
        held_out: int,
        optimization: Optimization,
        fitter: Fitter,
        name: str,
    ) -> Self:
        """Only the first threshold's training is shown and logged."""
        inputs, networks = as_inputs(table, columns), []
        for magnitude in thresholds:
            labels, label = reached(table, magnitude), f"{name}_M{magnitude:g}"
            networks.append(
                TrainedNetwork.fit(build, inputs, labels, held_out, optimization, fitter, label)
            )
            fitter = fitter.quiet()
        return cls(networks, columns)

    def predict(self, table: pd.DataFrame) -> FloatArray:
        """(months, thresholds), for consecutive months."""
        return np.column_stack(
            [network.predict(as_inputs(table, self.columns)) for network in self.networks]
        )


def fit_baselines(
    table: pd.DataFrame, thresholds: Sequence[float], events_per_month: Sequence[float]
) -> dict[str, Any]:
    """Each as a linear model of the logit: its columns, and (thresholds, 1 + columns) weights.

    `poisson` is the paper's null, 1 - exp(-rate). The others are logistic regressions.
    """
    null = logit((-np.expm1(-np.array(events_per_month))).clip(1e-9, 1 - 1e-9))
    baselines: dict[str, Any] = {"poisson": {"columns": [], "weights": null[:, None].tolist()}}
    for name, columns in (("logistic", list(INDICATORS)), ("omori", ["omori"])):
        inputs = as_inputs(table, columns)
        weights = [_logistic(inputs, reached(table, magnitude)) for magnitude in thresholds]
        baselines[name] = {"columns": columns, "weights": weights}
    return baselines


def predict_baseline(baseline: dict[str, Any], table: pd.DataFrame) -> FloatArray:
    inputs = as_inputs(table, baseline["columns"])
    return expit(np.column_stack([np.ones(len(table)), inputs]) @ np.array(baseline["weights"]).T)


def _logistic(inputs: FloatArray, labels: BoolArray) -> list[float]:
    if labels.all() or not labels.any():
        return [float(logit((labels.sum() + 0.5) / (len(labels) + 1))), *[0.0] * inputs.shape[1]]
    mean = inputs.mean(axis=0)
    spread = np.where(np.ptp(inputs, axis=0) > 0, inputs.std(axis=0), np.inf)
    model = LogisticRegression(max_iter=1000).fit((inputs - mean) / spread, labels)
    slopes = model.coef_[0] / spread
    return [float(model.intercept_[0] - slopes @ mean), *slopes.tolist()]
