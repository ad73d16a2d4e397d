"""scikit-learn's classifiers as yearly models, and fitting any model to the yearly records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.model_selection import ParameterGrid

from quakecast.arrays import FloatArray
from quakecast.catalog.indicators import as_inputs
from quakecast.errors import QuakecastError
from quakecast.evaluation.alarms import probability_scores
from quakecast.experiments.yearly.features import BASIC_INDICATORS, FEATURES, feature_weights
from quakecast.experiments.yearly.ifn import IFN, MultiObjectiveIFN
from quakecast.runs.settings import Config, factory
from quakecast.training.batch_norm import use_running_statistics
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import Classifier, RangeScaler

FEATURE_SETS = {"basic": BASIC_INDICATORS, "all": FEATURES}
_HELD_OUT_SHARE = 0.2


class EstimatorClassifier(Classifier):
    """Makes any scikit-learn classifier a model for `yearly`, with a YAML file alone.

    Each input's training range is scaled to between -1 and 1, except for an info-fuzzy network.

    Args:
        estimator: Builds the classifier, with no arguments. Its `random_state` is set to the run's
            seed.
        choices: Values to try for the classifier's parameters, by name. Those with the best ROC AUC
            on the validation years are used.
        select_features: Give it only the features whose weight reaches `data.least_weight`.

    Examples:
        >>> import pandas as pd
        >>> from sklearn.naive_bayes import GaussianNB
        >>> from quakecast.models import EstimatorClassifier
        >>> inputs = pd.DataFrame({"b": [0.7, 0.8, 1.1, 1.2]})
        >>> outcomes = pd.DataFrame({"label": [True, True, False, False]})
        >>> model = EstimatorClassifier(GaussianNB)
        >>> model.fit(inputs, outcomes, held_out=0, fitter=None, name="bayes")
        >>> model.predict(pd.DataFrame({"b": [0.75, 0.95]})).round(2)
        array([1. , 0.5])
    """

    def __init__(
        self,
        estimator: Callable[..., Any],
        choices: Mapping[str, Sequence[Any]] | None = None,
        select_features: bool = False,
    ) -> None:
        self.build, self.choices, self.select_features = estimator, choices or {}, select_features

    def fit(
        self,
        inputs: pd.DataFrame,
        outcomes: pd.DataFrame,
        *,
        held_out: int,
        fitter: Fitter,
        name: str,
    ) -> None:
        self.model, self.scaler = self.build(), RangeScaler.of(as_inputs(inputs))
        self.features, targets = list(inputs), outcomes["label"].to_numpy(bool)
        if isinstance(self.model, MultiObjectiveIFN) and not isinstance(self.model, IFN):
            counts = outcomes["mainshocks"].to_numpy()
            targets = np.c_[targets, np.searchsorted(np.quantile(counts, [1 / 3, 2 / 3]), counts)]
        choice = dict(self.choice)
        if "n_neighbors" in choice:
            choice["n_neighbors"] = min(choice["n_neighbors"], len(inputs))
        try:
            self.model = _with_parts(self.model)
            if "random_state" in self.model.get_params():
                choice["random_state"] = fitter.seed
            self.model.set_params(**choice).fit(self._values(inputs), targets)
        except ValueError as error:  # how scikit-learn refuses a setting
            raise QuakecastError(f"model.estimator: {error}") from error

    def predict(self, inputs: pd.DataFrame) -> FloatArray:
        """Predict by the classifier.

        Args:
            inputs: (rows, features), with the columns that `fit` had.

        Returns:
            (rows,) probabilities of a yes. For a classifier without `predict_proba`, such as an
            SVM, they are only its margins, mapped into 0 to 1.
        """
        if not hasattr(self.model, "predict_proba"):
            return expit(self.model.decision_function(self._values(inputs)))
        shares = self.model.predict_proba(self._values(inputs))
        return (shares[0] if isinstance(shares, list) else shares)[:, -1]

    def rules(self) -> pd.DataFrame | None:
        """Put an info-fuzzy network in words.

        Returns:
            Each leaf's `rule`, `training_records` and `probability`. None for any other classifier.
        """
        if not isinstance(self.model, MultiObjectiveIFN):
            return None
        rules = self.model.rules(self.features)
        rows = [(rule, count, shares[0][-1]) for rule, count, shares in rules]
        return pd.DataFrame(rows, columns=["rule", "training_records", "probability"])

    def _values(self, inputs: pd.DataFrame) -> FloatArray:
        """Unscaled for an IFN, whose rules should read in the features' own units."""
        unscaled = isinstance(self.model, MultiObjectiveIFN)
        return inputs.to_numpy(float) if unscaled else self.scaler(as_inputs(inputs))


def _with_parts(estimator: Any) -> Any:
    """Builds the classifiers within a classifier, as in boosting, which arrive as factories."""
    settings = estimator.get_params(deep=False)
    factories = {key: each for key, each in settings.items() if isinstance(each, partial)}
    return estimator.set_params(**{key: _with_parts(each()) for key, each in factories.items()})


class FittedModel(NamedTuple):
    """A classifier with the features that were selected for it."""

    classifier: Classifier
    features: list[str]

    def __call__(self, records: pd.DataFrame) -> FloatArray:
        """Each record's probability of reaching its area's median."""
        use_running_statistics(self.classifier)
        return self.classifier.predict(records[self.features])


@dataclass(frozen=True)
class ModelSelection:
    """Selects a model's features, and its settings: `choice` is one of its config's `choices`."""

    spec: Config
    features: Sequence[str]
    least_weight: float
    strict: bool
    choice: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, config: Config) -> Self:
        """The selection for a run's own model, with no choice made yet."""
        data, strict = config["data"], config["protocol"] == "strict"
        return cls(config["model"], FEATURE_SETS[data["features"]], data["least_weight"], strict)

    def chosen(self, records: pd.DataFrame, fitter: Fitter) -> Self:
        """Pick the settings with the best ROC AUC on the validation years.

        Under `protocol=paper`, the test years decide.
        """
        grid = ParameterGrid(dict(factory(self.spec, Classifier)().choices))
        options = [replace(self, choice=each) for each in grid]
        if len(options) == 1:
            return options[0]
        split = "validation" if self.strict else "test"
        aucs = [each.scores(records, split, fitter)["roc_auc"] for each in options]
        return options[int(np.nan_to_num(aucs).argmax())]

    def weights(self, records: pd.DataFrame) -> FloatArray:
        """Each feature's gain ratio on these records, stretched from 0 to 1."""
        inputs = records[list(self.features)].to_numpy(float)
        return feature_weights(inputs, records["label"].to_numpy(bool))

    def scores(self, records: pd.DataFrame, split: str, fitter: Fitter) -> dict[str, float]:
        """Score one period's records, after fitting on the earlier ones."""
        held = records[records["split"] == split]
        earlier = records[records["time"] < held["time"].min()]
        return probability_scores(self.fit(earlier, fitter.quiet())(held), held["label"].to_numpy())

    def fit(self, records: pd.DataFrame, fitter: Fitter) -> FittedModel:
        """Fit the model to records in time order. That is quick, so no checkpoint is kept."""
        model, features = factory(self.spec, Classifier)(), list(self.features)
        if model.select_features:
            features = list(compress(features, self.weights(records) >= self.least_weight))
        model.choice = self.choice
        model.fit(
            records[features],
            records[["label", "mainshocks"]],
            held_out=int(_HELD_OUT_SHARE * len(records)) * self.strict,
            fitter=replace(fitter, checkpoints=None),
            name=self.spec["name"],
        )
        return FittedModel(model, features)
