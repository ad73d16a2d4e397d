"""From a model's config to a fitted yearly classifier."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import ParameterGrid

from quakecast.errors import QuakecastError
from quakecast.evaluation.alarms import probability_scores
from quakecast.experiments.settings import Config, factory, network_of, parse
from quakecast.features.indicators import BASIC_INDICATORS
from quakecast.features.yearly import FEATURES
from quakecast.forecasters.yearly import NetworkRecipe, YearlyClassifier
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import Optimization

FEATURE_SETS = {"basic": BASIC_INDICATORS, "all": FEATURES}


@dataclass(frozen=True)
class Plan:
    """`choice` picks among the `choices` in the model's config."""

    spec: Config
    features: Sequence[str]
    least_weight: float
    strict: bool
    choice: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, config: Config) -> Self:
        data = config["data"]
        return cls(
            config["model"],
            FEATURE_SETS[data["features"]],
            data["least_weight"],
            config["protocol"] == "strict",
        )

    def chosen(self, records: pd.DataFrame, fitter: Fitter) -> Self:
        """With the choice of the best ROC AUC on the validation years; the paper's, on the test."""
        plans = [
            replace(self, choice=each) for each in ParameterGrid(self.spec.get("choices") or {})
        ]
        if len(plans) == 1:
            return plans[0]
        split = "validation" if self.strict else "test"
        return max(
            plans, key=lambda plan: np.nan_to_num(plan.scores(records, split, fitter)["roc_auc"])
        )

    def scores(self, records: pd.DataFrame, split: str, fitter: Fitter) -> dict[str, float]:
        """On one period's records, after fitting on the earlier ones."""
        held = records[records["split"] == split]
        earlier = records[records["time"] < held["time"].min()]
        return probability_scores(self.fit(earlier, fitter.quiet())(held), held["label"].to_numpy())

    def fit(self, records: pd.DataFrame, fitter: Fitter) -> YearlyClassifier:
        weight = self.least_weight if self.spec.get("select_features") else None
        # These fits take a moment, so none is kept to resume from.
        fitter, name = replace(fitter, checkpoints=None), self.spec["name"]
        if "network" in self.spec:
            optimization = parse(Optimization, self.spec["optimizer"], "model.optimizer")
            recipe = NetworkRecipe(network_of(self.spec), optimization, stop_early=self.strict)
            return YearlyClassifier(recipe, records, self.features, weight, fitter, name)
        choice = dict(self.choice)
        if "n_neighbors" in choice:
            choice["n_neighbors"] = min(choice["n_neighbors"], len(records))
        try:
            estimator = _estimator({**self.spec["estimator"], **choice}, "model.estimator")
            return YearlyClassifier(estimator, records, self.features, weight, fitter, name)
        except ValueError as error:  # how scikit-learn refuses a setting
            raise QuakecastError(f"model.estimator: {error}") from error


def _estimator(spec: Config, section: str) -> BaseEstimator:
    if "estimator" in spec:  # another classifier within this one, as in boosting
        spec = {**spec, "estimator": _estimator(spec["estimator"], f"{section}.estimator")}
    return factory(spec, ClassifierMixin, section)()
