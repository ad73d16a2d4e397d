"""Scores of gridded forecasts, and their intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torchmetrics import MeanSquaredError

from quakecast.arrays import BoolArray, Float32Array, FloatArray
from quakecast.evaluation.intervals import Comparison, percentile_interval, resample_if_enough
from quakecast.evaluation.ranking import RankCounts, Ranking
from quakecast.experiments.location.models.forecaster import log_likelihoods
from quakecast.experiments.location.task import LocationTask
from quakecast.terminal import progress

HEADLINE = (
    "roc_auc",
    "pr_auc",
    "information_gain",
    "information_gain_low",
    "information_gain_high",
    "expected",
    "observed",
    "brier",
    "area_skill",
)
REFERENCE = "smoothed"
ALARM_THRESHOLDS = (0.0001, 0.001, 0.01, 0.1, 0.3, 0.99)
_BIN_EDGES = np.array([0, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 0.99])
_COMPARED = {"information_gain": "information gain", "pr_auc": "PR AUC", "roc_auc": "ROC AUC"}
_BLOCK_DAYS = 180  # aftershocks tie forecasts together for longer than their windows overlap


@dataclass(frozen=True, eq=False)
class ForecastScores:
    """One forecast's scores, and what its intervals and figures are made from.

    `draws` holds each compared score under every bootstrap resample of the forecast dates.
    """

    scores: dict[str, float]
    draws: dict[str, FloatArray]
    ranking: Ranking
    reliability: pd.DataFrame
    gain_per_date: FloatArray


def score_forecasts(
    task: LocationTask, forecasts: Mapping[str, Float32Array], labels: BoolArray
) -> dict[str, ForecastScores]:
    """Score each (dates, rows, columns) forecast, all on the same bootstrap resamples.

    `forecasts` must include `smoothed`, the reference of the information gain.
    """
    block = max(
        math.ceil(task.window_days[1] / task.issue_every_days),
        min(math.ceil(_BLOCK_DAYS / task.issue_every_days), len(labels) // 8),
    )
    # One earthquake makes its cell positive in every window that holds it.
    windows = max(1, (task.window_days[1] - task.window_days[0]) / task.issue_every_days)
    weights = resample_if_enough(labels.sum(axis=(1, 2)) / windows, block)
    reference = forecasts[REFERENCE]
    baseline = log_likelihoods(reference, labels)
    return {
        name: _score(forecast, labels, reference, baseline, weights)
        for name, forecast in progress(forecasts.items(), "Scoring each model")
    }


def compare_forecasts(scored: Mapping[str, ForecastScores], model: str) -> list[Comparison]:
    """Compare the model with each other forecast, the strongest first."""
    ours, others = scored[model], [name for name in scored if name != model]
    others.sort(key=lambda name: -scored[name].scores["information_gain"])
    return [
        Comparison(
            model,
            name,
            label,
            ours.scores[metric] - scored[name].scores[metric],
            *percentile_interval(ours.draws[metric] - scored[name].draws[metric]),
        )
        for name in others
        for metric, label in _COMPARED.items()
    ]


def _score(
    forecast: Float32Array,
    labels: BoolArray,
    reference: Float32Array,
    baseline: FloatArray,
    weights: FloatArray,
) -> ForecastScores:
    counts = RankCounts(torch.tensor(forecast[labels]))
    brier = MeanSquaredError().set_dtype(torch.float64)
    binned = np.zeros((3, len(_BIN_EDGES)))
    dates = zip(forecast, labels, reference, strict=True)
    for chances, label, measure in progress(dates, "Dates", len(labels)):
        probability, truth = torch.tensor(chances).double(), torch.tensor(label)
        counts.update(probability.float(), truth, torch.tensor(measure))
        brier.update(probability, truth.double())
        bins = np.searchsorted(_BIN_EDGES, chances.ravel(), side="right") - 1
        summed = (None, label.ravel(), chances.ravel())
        binned += [np.bincount(bins, values, len(_BIN_EDGES)) for values in summed]
    by_date = counts.compute()
    ranking, resampled = by_date.pooled(), by_date.pooled(weights)
    gain, positives = log_likelihoods(forecast, labels) - baseline, labels.sum(axis=(1, 2))
    with np.errstate(invalid="ignore", divide="ignore"):
        draws = {
            "information_gain": weights @ gain / (weights @ positives),
            "pr_auc": resampled.pr_auc(),
            "roc_auc": resampled.roc_auc(),
        }
    low, high = percentile_interval(draws["information_gain"])
    scores = {
        "roc_auc": float(ranking.roc_auc()),
        "pr_auc": float(ranking.pr_auc()),
        "information_gain": float(gain.sum() / positives.sum()),
        "information_gain_low": low,
        "information_gain_high": high,
        "brier": float(brier.compute()),
        "area_skill": float(ranking.area_skill()),
    }
    cases, hits, expected = binned
    scores |= {"expected": float(expected.sum()), "observed": int(hits.sum())}
    for threshold in ALARM_THRESHOLDS:
        alarmed = threshold <= _BIN_EDGES
        scores[f"misses_at_{threshold:g}"] = int(hits[~alarmed].sum())
        scores[f"false_alarms_at_{threshold:g}"] = int((cases - hits)[alarmed].sum())
    reliability = pd.DataFrame({"cases": cases, "positives": hits, "expected": expected})[cases > 0]
    return ForecastScores(scores, draws, ranking, reliability, gain)
