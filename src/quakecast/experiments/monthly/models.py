"""Monthly forecasts for a ladder of magnitudes: a network per step, and three baselines."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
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


@dataclass(eq=False)
class MonthlyModels:
    """The networks, called `name`, with their baselines, and each one's alarm `levels`."""

    name: str
    ladder: NetworkLadder
    baselines: dict[str, Any]
    thresholds: list[float]
    levels: dict[str, list[float]] = field(default_factory=dict)

    def predict(self, table: pd.DataFrame) -> dict[str, FloatArray]:
        baselines = {name: _predict(each, table) for name, each in self.baselines.items()}
        return {self.name: self.ladder.predict(table), **baselines}

    def rows(self, times: pd.Index, forecasts: Mapping[str, FloatArray]) -> pd.DataFrame:
        """One for each time, model and threshold."""
        parts, steps = [], len(self.thresholds)
        for name, probability in forecasts.items():
            alarms = probability > self.levels[name]
            columns = {
                "time": times.repeat(steps),
                "model": name,
                "magnitude": np.tile(self.thresholds, len(times)),
                "probability": probability.ravel(),
                "alarm": alarms.ravel(),
                "predicted_magnitude": largest_alarm(alarms, self.thresholds).repeat(steps),
            }
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)

    def state(self) -> dict[str, Any]:
        networks = [network.state() for network in self.ladder.networks]
        return {"models": {**vars(self), "ladder": [networks, list(self.ladder.columns)]}}

    @classmethod
    def restore(cls, build: Callable[[int], IndicatorNetwork], state: dict[str, Any]) -> Self:
        networks, columns = state["models"]["ladder"]
        ladder = NetworkLadder([TrainedNetwork.restore(build, each) for each in networks], columns)
        return cls(**{**state["models"], "ladder": ladder})


def _predict(baseline: dict[str, Any], table: pd.DataFrame) -> FloatArray:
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
