"""The classifiers of the yearly experiment behind one interface, and its baselines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.base import BaseEstimator, clone

from quakecast.arrays import FloatArray
from quakecast.datamodules.indicators import RangeScaler
from quakecast.features.gain_ratio import feature_weights
from quakecast.features.indicators import as_inputs
from quakecast.models.ifn import IFN, MultiObjectiveIFN
from quakecast.models.indicator_networks import IndicatorNetwork
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import Optimization, TrainedNetwork

_HELD_OUT_SHARE = 0.2


@dataclass(frozen=True)
class NetworkRecipe:
    build: Callable[[int], IndicatorNetwork]
    optimization: Optimization
    stop_early: bool


class YearlyClassifier:
    """Fitted on creation to `records` in time order, which have the features and `label`.

    With `least_weight`, only features of at least that gain-ratio weight are used.
    """

    def __init__(
        self,
        recipe: BaseEstimator | NetworkRecipe,
        records: pd.DataFrame,
        features: Sequence[str],
        least_weight: float | None,
        fitter: Fitter,
        name: str,
    ) -> None:
        labels = records["label"].to_numpy(bool)
        weights = feature_weights(records[list(features)].to_numpy(float), labels)
        self.features = [
            feature
            for feature, weight in zip(features, weights, strict=True)
            if weight >= (least_weight or 0)
        ]
        inputs = as_inputs(records, self.features)
        self.scaler = RangeScaler.of(inputs)
        self.model: Any
        if isinstance(recipe, NetworkRecipe):
            held_out = int(_HELD_OUT_SHARE * len(labels)) * recipe.stop_early
            self.model = TrainedNetwork.fit(
                recipe.build, inputs, labels, held_out, recipe.optimization, fitter, name
            )
            return
        self.model, targets = clone(recipe), labels
        if "random_state" in recipe.get_params():
            self.model.set_params(random_state=fitter.seed)
        if isinstance(recipe, MultiObjectiveIFN) and not isinstance(recipe, IFN):
            counts = records["mainshocks"].to_numpy()
            targets = np.column_stack(
                [labels, np.searchsorted(np.quantile(counts, [1 / 3, 2 / 3]), counts)]
            )
        self.model.fit(self._inputs(records), targets)

    def __call__(self, records: pd.DataFrame) -> FloatArray:
        """The probability of reaching the median. An SVM's is only its margin, squashed."""
        inputs = self._inputs(records)
        if isinstance(self.model, TrainedNetwork):
            return self.model.predict(inputs)
        if not hasattr(self.model, "predict_proba"):
            return expit(self.model.decision_function(inputs))
        shares = self.model.predict_proba(inputs)
        return (shares[0] if isinstance(shares, list) else shares)[:, -1]

    def rules(self) -> pd.DataFrame | None:
        if not isinstance(self.model, MultiObjectiveIFN):
            return None
        rows = [
            (rule, records, shares[0][-1])
            for rule, records, shares in self.model.rules(self.features)
        ]
        return pd.DataFrame(rows, columns=["rule", "training_records", "probability"])

    def _inputs(self, records: pd.DataFrame) -> FloatArray:
        if isinstance(
            self.model, MultiObjectiveIFN
        ):  # its rules should read in the features' own units
            return records[self.features].to_numpy(float)
        inputs = as_inputs(records, self.features)
        return inputs if isinstance(self.model, TrainedNetwork) else self.scaler(inputs)


def baseline_forecasts(known: pd.DataFrame, records: pd.DataFrame) -> dict[str, FloatArray]:
    """The training share of positives; that share given last year's outcome; and Prob_Max(10)."""
    labels = known["label"].to_numpy(bool)
    last_year = known["last_year"].to_numpy(bool)
    given = np.array(
        [
            (labels[last_year == side].sum() + 0.5) / ((last_year == side).sum() + 1)
            for side in (False, True)
        ]
    )
    return {
        "base_rate": np.full(len(records), labels.mean()),
        "persistence": given[records["last_year"].to_numpy(int)],
        "gutenberg_richter": records["prob_max_10"].to_numpy(float),
    }
