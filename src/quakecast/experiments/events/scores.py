"""Mean log-likelihoods per event, and gains with intervals from a block bootstrap over time."""

from collections.abc import Mapping

import numpy as np

from quakecast.arrays import BoolArray, FloatArray
from quakecast.evaluation.intervals import (
    Comparison,
    enough_cases,
    percentile_interval,
    resample_counts,
)
from quakecast.pointprocess.intensity import EventScores

REFERENCE = "etas"
HEADLINE = ("temporal_ll", "spatial_ll", "gain", "gain_low", "gain_high", "expected_over_observed")
# A sequence ties its events together, so runs of time are resampled, each a 40th of the period.
_STEPS, _BLOCK = 240, 6


class Gains:
    """Differences between models' scores on the same events, all under the same resamples."""

    def __init__(self, days: FloatArray, span: tuple[float, float]) -> None:
        self.step = (
            ((days - span[0]) / (span[1] - span[0]) * _STEPS).astype(int).clip(0, _STEPS - 1)
        )
        self.weights = resample_counts(_STEPS, _BLOCK)

    def __call__(
        self, difference: FloatArray, chosen: BoolArray | slice = slice(None)
    ) -> tuple[float, float, float]:
        """The mean over the `chosen` events, and its 95% interval unless they are too few."""
        totals, counts = (
            np.bincount(self.step[chosen], each, _STEPS) for each in (difference[chosen], None)
        )
        weights = self.weights if enough_cases(counts, _BLOCK) else self.weights[:0]
        with np.errstate(invalid="ignore", divide="ignore"):
            draws = weights @ totals / (weights @ counts)
            return float(totals.sum() / counts.sum()), *percentile_interval(draws)


def summarise(scored: Mapping[str, EventScores], gains: Gains) -> dict[str, dict[str, float]]:
    """Each model's scores. `gain` is its log-likelihood above that of `etas`."""
    table = {}
    for name, each in scored.items():
        gain = gains(each.total - scored[REFERENCE].total) if REFERENCE in scored else [np.nan] * 3
        values = each.temporal.mean(), each.spatial.mean(), *gain, each.expected.mean()
        table[name] = {
            **dict(zip(HEADLINE, map(float, values), strict=True)),
            "log_likelihood": float(each.total.mean()),
        }
    return table


def compare_models(scored: Mapping[str, EventScores], gains: Gains) -> list[Comparison]:
    """The first model against each other, the strongest first: in all, in time and in space."""
    model, *others = scored
    parts = {
        "total": "log-likelihood",
        "temporal": "temporal log-likelihood",
        "spatial": "spatial log-likelihood",
    }
    return [
        Comparison(
            model, name, label, *gains(getattr(scored[model], part) - getattr(scored[name], part))
        )
        for name in sorted(others, key=lambda name: -scored[name].total.mean())
        for part, label in parts.items()
    ]
