"""Exact ranking scores of millions of cases with few positives.

Only the positives' scores can be corners of a ROC or PR curve. Counting the cases between them,
date by date, thus loses nothing, and lets a bootstrap rescore any choice of forecast dates at once.
torchmetrics' own AUROC sorts every case and counts in float32, which is inexact past 2^24 cases.
"""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torchmetrics import Metric

from quakecast.arrays import BoolArray, FloatArray


class Ranking(NamedTuple):
    """Counts of cases at each level of the forecast, from which ROC, PR and Molchan curves follow.

    Each array is (..., levels), with the highest forecast first. `reference` sums a reference
    forecast over the cases, by which the Molchan diagram measures the space and time under alarm.
    """

    positives: FloatArray
    negatives: FloatArray
    reference: FloatArray

    @classmethod
    def of_cases(cls, scores: FloatArray, labels: BoolArray) -> Self:
        """Rank a table of modest size, with one row of counts per case."""
        levels, level = np.unique(-scores, return_inverse=True)
        at_level = 1.0 * (level[:, None] == np.arange(len(levels)))
        return cls(at_level * labels[:, None], at_level * ~labels[:, None], at_level)

    def pooled(self, weights: FloatArray | None = None) -> Self:
        """Sum over the first axis, or with (resamples, first axis) weights for a bootstrap."""
        sums = (part.sum(axis=0) if weights is None else weights @ part for part in self)
        return type(self)(*sums)

    def roc_auc(self) -> FloatArray:
        """The chance that a positive outranks a negative; 0.5 is no skill."""
        return self._share_outranked(self.negatives)

    def area_skill(self) -> FloatArray:
        """The area above the Molchan trajectory (Zechar and Jordan, 2008); 0.5 is no skill."""
        return self._share_outranked(self.reference)

    def pr_auc(self) -> FloatArray:
        """The area under the precision-recall curve, as average precision."""
        return (_shares(self.positives) * self.precision()).sum(axis=-1)

    def precision(self) -> FloatArray:
        """The share of alarms that are hits, with alarms down to each level."""
        hits = self.positives.cumsum(axis=-1)
        return hits / np.maximum(hits + self.negatives.cumsum(axis=-1), 1)

    def recall(self) -> FloatArray:
        """The share of positives under alarm, with alarms down to each level."""
        return _shares(self.positives).cumsum(axis=-1)

    def false_alarm_rate(self) -> FloatArray:
        """The share of negatives under alarm, with alarms down to each level."""
        return _shares(self.negatives).cumsum(axis=-1)

    def alarm_share(self) -> FloatArray:
        """The share of the reference forecast under alarm, with alarms down to each level."""
        return _shares(self.reference).cumsum(axis=-1)

    def _share_outranked(self, mass: FloatArray) -> FloatArray:
        shares = _shares(mass)
        return (_shares(self.positives) * (1 - shares.cumsum(axis=-1) + shares / 2)).sum(axis=-1)


def _shares(counts: FloatArray) -> FloatArray:
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis=-1, keepdims=True)


class RankCounts(Metric):
    """Builds a `Ranking`, one `update` per forecast date. Scores are used as given, not as logits.

    Each odd level of the result is a score that some positive has. The even levels hold all the
    cases in between.
    """

    full_state_update = True
    tallies: Tensor

    def __init__(self, positive_scores: Tensor) -> None:
        super().__init__(sync_on_compute=False)
        self.levels = (-positive_scores).unique()
        self.add_state("tallies", torch.zeros(1, 3, 2 * len(self.levels) + 1, dtype=torch.float64))

    def update(self, scores: Tensor, labels: Tensor, reference: Tensor) -> None:
        falling, size = -scores.flatten(), 2 * len(self.levels) + 1
        level = torch.full(falling.shape, size - 1)
        if len(self.levels):
            ranked = (falling <= self.levels[-1]).nonzero()[:, 0]
            above = torch.searchsorted(self.levels, falling[ranked])
            level[ranked] = 2 * above + (self.levels[above] == falling[ranked])
        weights = (labels.flatten(), ~labels.flatten(), reference.flatten())
        counts = [level.bincount(weight.double(), size) for weight in weights]
        # One tensor that doubles: small ones for each date keep glibc from reusing the freed maps.
        if self.update_count > len(self.tallies):
            self.tallies = self.tallies.repeat(2, 1, 1)
        self.tallies[self.update_count - 1] = torch.stack(counts)

    def compute(self) -> Ranking:
        return Ranking(*self.tallies[: self.update_count].numpy().swapaxes(0, 1))
