"""Monthly forecasts at several magnitude thresholds, and the alarms that follow from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, FloatArray
from quakecast.experiments.monthly.baselines import predict_baseline
from quakecast.training.batch_norm import use_running_statistics
from quakecast.training.controls import Start
from quakecast.training.indicators import Classifier

_NETWORKS_KEY = "ladder"  # in stored checkpoints


def alarm_levels(probability: FloatArray, labels: BoolArray, strict: bool) -> FloatArray:
    """Choose, for each threshold, the probability above which a month is an alarm.

    The paper's is 0.5, which a calibrated forecast of a rare event never reaches. Under
    `protocol=strict`, it is the level that gave as many alarms as positive months before the test.
    """
    if not strict:
        return np.full(labels.shape[1], 0.5)
    ranked = np.vstack([-np.sort(-probability, axis=0), np.zeros(labels.shape[1])])
    return np.where(labels.any(axis=0), ranked[labels.sum(axis=0), np.arange(labels.shape[1])], 0.5)


def largest_alarm(alarms: BoolArray, thresholds: Sequence[float]) -> FloatArray:
    """The predicted largest magnitude: the last threshold before the first without an alarm."""
    return np.array([np.nan, *thresholds])[alarms.cumprod(axis=1).sum(axis=1)]


def nearest_start(start: Start, magnitude: float) -> Start:
    """Of an earlier run's networks, the one whose threshold is nearest to `magnitude`."""
    nearest = np.abs(np.array(start.state["thresholds"]) - magnitude).argmin()
    return replace(start, state=start.state[_NETWORKS_KEY][0][nearest])


class ThresholdNetworks(NamedTuple):
    """One classifier per magnitude threshold, and the indicators that they see."""

    classifiers: list[Classifier]
    columns: list[str]

    def predict(self, table: pd.DataFrame) -> FloatArray:
        """Forecast consecutive months: (months, thresholds) probabilities."""
        for each in self.classifiers:
            use_running_statistics(each)
        return np.column_stack([each.predict(table[self.columns]) for each in self.classifiers])


@dataclass(eq=False)
class MonthlyModels:
    """A run's fitted networks, called `name`, with the baselines and each one's alarm `levels`."""

    name: str
    networks: ThresholdNetworks
    baselines: dict[str, Any]
    thresholds: list[float]
    levels: dict[str, list[float]] = field(default_factory=dict)

    def predict(self, table: pd.DataFrame) -> dict[str, FloatArray]:
        """Forecast with the networks and each baseline: (months, thresholds) probabilities."""
        baselines = {name: predict_baseline(each, table) for name, each in self.baselines.items()}
        return {self.name: self.networks.predict(table), **baselines}

    def rows(self, times: pd.Index, forecasts: Mapping[str, FloatArray]) -> pd.DataFrame:
        """Lay forecasts out for predictions.csv: a row for each time, model and threshold."""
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
        """All that a forecast needs, as tensors and plain values."""
        stored = {name: value for name, value in vars(self).items() if name != "networks"}
        states = [each.state() for each in self.networks.classifiers]
        return {"models": {**stored, _NETWORKS_KEY: [states, list(self.networks.columns)]}}

    @classmethod
    def restore(cls, build: Callable[[], Classifier], state: dict[str, Any]) -> Self:
        """The inverse of `state`; `build` makes an untrained classifier."""
        stored = dict(state["models"])
        states, columns = stored.pop(_NETWORKS_KEY)
        classifiers = [build() for _ in states]
        for classifier, each in zip(classifiers, states, strict=True):
            classifier.restore(each)
        return cls(**stored, networks=ThresholdNetworks(classifiers, columns))
