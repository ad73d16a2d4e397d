"""Scores of yes-or-no forecasts over a table of cases."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor
from torchmetrics import MeanSquaredError, MetricCollection
from torchmetrics.classification import BinaryAUROC, BinaryStatScores

from quakecast.arrays import BoolArray, FloatArray
from quakecast.evaluation.intervals import Comparison, percentile_interval, resample_if_enough
from quakecast.evaluation.ranking import Ranking


class AlarmScores(BinaryStatScores):
    """The skill scores of yes-or-no alarms. A score whose denominator is zero is NaN.

    `pod` is the share of positives with an alarm, and `far` the share of alarms that are wrong.
    `r_score` is Panakkat and Adeli's R, `pod` - `far`, or 0 without any alarm. They name it after
    Hanssen and Kuipers, whose own score is `pod` minus the share of negatives with an alarm.
    `r_chance` is the mean R of as many random alarms.
    """

    def compute(self) -> dict[str, Tensor]:  # type: ignore[override]
        hits, false_alarms, quiet, misses, _ = super().compute().double()
        detection, ratio = hits / (hits + misses), false_alarms / (hits + false_alarms)
        bias = (hits + false_alarms) / (hits + misses)
        alarmed = (hits + false_alarms) / (hits + false_alarms + quiet + misses)
        negative = (false_alarms + quiet) / (hits + false_alarms + quiet + misses)
        return {
            "pod": detection,
            "far": ratio,
            "frequency_bias": bias.nan_to_num(nan=torch.nan, posinf=torch.nan),
            "r_score": detection - ratio.nan_to_num(),
            "r_chance": (alarmed - negative * (alarmed > 0)).where(hits + misses > 0, torch.nan),
            "hanssen_kuipers": detection - false_alarms / (false_alarms + quiet),
        }


def alarm_scores(alarms: BoolArray, labels: BoolArray) -> dict[str, float]:
    """Score yes-or-no alarms against what happened; see `AlarmScores`."""
    metric = AlarmScores()
    metric.update(torch.tensor(alarms).long(), torch.tensor(labels).long())
    return {name: float(value) for name, value in metric.compute().items()}


def probability_scores(probability: FloatArray, labels: BoolArray) -> dict[str, float]:
    """Score the probabilities of a yes-or-no outcome.

    Args:
        probability: (cases,) forecasts, from 0 to 1.
        labels: (cases,) booleans, true where the outcome occurred.

    Returns:
        `roc_auc`, which is 1 at best, 0.5 by chance, and NaN unless both outcomes occur; and
        `brier`, the mean squared error, which is 0 at best.

    Examples:
        >>> import numpy as np
        >>> from quakecast.experiments import probability_scores
        >>> probability_scores(np.array([0.75, 0.25]), np.array([True, False]))
        {'roc_auc': 1.0, 'brier': 0.0625}
    """
    metrics = MetricCollection({"brier": MeanSquaredError()}, compute_groups=False)
    metrics.set_dtype(torch.float64)
    if labels.any() and not labels.all():
        metrics.add_metrics({"roc_auc": BinaryAUROC()})
    # Within [0, 1], torchmetrics does not take the values for logits.
    metrics.update(torch.tensor(probability).clamp(0, 1), torch.tensor(labels).long())
    return {"roc_auc": np.nan} | {name: float(value) for name, value in metrics.compute().items()}


def score_draws(
    probability: FloatArray, labels: BoolArray, block: int = 1
) -> dict[str, FloatArray]:
    """Bootstrap the ROC AUC and Brier score. Forecasts of the same `labels` share resamples."""
    rarer = labels if labels.mean() <= 0.5 else ~labels
    weights = resample_if_enough(rarer, block)
    return {
        "roc_auc": Ranking.of_cases(probability, labels).pooled(weights).roc_auc(),
        "brier": weights @ np.square(probability - labels) / len(labels),
    }


def auc_with_interval(probability: FloatArray, labels: BoolArray) -> dict[str, float]:
    """Score probabilities as `probability_scores` does, with a 95% interval of the ROC AUC."""
    low, high = percentile_interval(score_draws(probability, labels)["roc_auc"])
    scores = probability_scores(probability, labels)
    return {"roc_auc": scores["roc_auc"], "roc_auc_low": low, "roc_auc_high": high} | scores


def compare_probabilities(
    forecasts: Mapping[str, FloatArray], labels: BoolArray, block: int = 1, suffix: str = ""
) -> list[Comparison]:
    """Compare a model's probabilities with each baseline's, by a paired bootstrap.

    Args:
        forecasts: Each name's (cases,) probabilities, in time order. The model comes first.
        labels: (cases,) booleans, true where the outcome occurred.
        block: How many cases in a row are resampled together. Raise it where neighbours depend on
            each other.
        suffix: Text to follow each score's name, such as " at M 5".

    Returns:
        For `Outcome.comparisons`: one in ROC AUC for each baseline, and then one in Brier score.
        Each has the model's score minus the baseline's as `difference`, its 95% interval as `low`
        and `high`, and a `verdict`. The interval is NaN unless the rarer outcome has 10 cases, in 5
        blocks.

    Examples:
        >>> import numpy as np
        >>> from quakecast.experiments import compare_probabilities
        >>> labels = np.arange(100) % 4 == 0
        >>> forecasts = {"oracle": np.where(labels, 0.9, 0.1), "constant": np.full(100, 0.25)}
        >>> auc, brier = compare_probabilities(forecasts, labels)
        >>> auc.difference, auc.verdict, brier.verdict
        (0.5, 'better', 'better')
    """
    model, *baselines = forecasts
    scores = {name: probability_scores(each, labels) for name, each in forecasts.items()}
    draws = {name: score_draws(each, labels, block) for name, each in forecasts.items()}
    return [
        Comparison(
            model,
            baseline,
            label + suffix,
            scores[model][metric] - scores[baseline][metric],
            *percentile_interval(draws[model][metric] - draws[baseline][metric]),
            higher_is_better=metric == "roc_auc",
        )
        for metric, label in (("roc_auc", "ROC AUC"), ("brier", "Brier score"))
        for baseline in baselines
    ]


def roc_points(probability: FloatArray, labels: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The ROC curve: false alarm and hit rates. Their greatest difference is Youden's index."""
    ranking = Ranking.of_cases(probability, labels).pooled()
    return np.append(0, ranking.false_alarm_rate()), np.append(0, ranking.recall())
