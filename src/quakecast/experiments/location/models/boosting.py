"""Gradient boosting on per-cell features, the classical baselines of Kail et al. (2020)."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
import torch
from annotated_types import MinLen
from scipy.special import expit
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier

from quakecast.arrays import BoolArray, Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import GridEvents
from quakecast.catalog.splits import Split
from quakecast.experiments.location.features.precursors import event_indicators, rtl
from quakecast.experiments.location.models.boosted_trees import BoostedTrees
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count, NonNegative, Positive
from quakecast.terminal import progress
from quakecast.training.fitter import FitSummary, Fitter

_NEGATIVES = 150_000


class BoostingForecaster(Forecaster):
    """Boosted trees on a cell's `features`, fitted to all positives and a sample of negatives."""

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        trees: Count = 150,
        depth: Count = 4,
        learning_rate: Positive = 0.1,
        l2_penalties: Annotated[Sequence[NonNegative], MinLen(1)] = (100.0,),
    ) -> None:
        super().__init__(task, fitter)
        self.l2_penalties = l2_penalties
        self.learner = HistGradientBoostingClassifier(
            max_iter=trees,
            max_depth=depth,
            learning_rate=learning_rate,
            early_stopping=True,
            tol=0.0,
            random_state=fitter.seed,
        )

    @abstractmethod
    def features(self, events: GridEvents, issue_day: float) -> tuple[IntArray, Float32Array]:
        """Compute one date's features.

        Args:
            events: Those of the input magnitude or more, of which only the earlier ones are used.
            issue_day: The issue time, in days since 1970.

        Returns:
            The (cells,) numbers of some cells, and their (cells, features). Other cells have zeros.
        """

    def fit(self, events: GridEvents) -> FitSummary:
        rng = np.random.default_rng(self.fitter.seed)
        rows, labels, weights = self._sample(events, "train", rng)
        held_rows, held_labels, held_weights = self._sample(events, "validation", rng)
        validation = {"X_val": held_rows, "y_val": held_labels, "sample_weight_val": held_weights}
        fits = []
        # With rare positives, a weak penalty lets Newton steps overshoot, and a strong one stalls.
        for penalty in self.l2_penalties:
            learner = clone(self.learner).set_params(l2_regularization=penalty)
            learner.fit(rows, labels, weights, **validation)
            losses = {
                "train/loss": -learner.train_score_ / np.average(labels, weights=weights),
                "val/loss": -learner.validation_score_
                / np.average(held_labels, weights=held_weights),
            }
            fits.append((pd.DataFrame(losses).iloc[1:], penalty, learner))
        history, penalty, learner = min(fits, key=lambda fit: fit[0]["val/loss"].min())
        best = int(history["val/loss"].idxmin())
        self.trees = BoostedTrees.from_sklearn(learner, best)
        details = {"trees": best, "l2_penalty": penalty}
        return FitSummary(float(history["val/loss"].min()), history, details)

    def predict(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        inputs = events.at_least(self.task.input_magnitude)
        maps = np.empty((len(issue_days), self.task.grid.size), np.float32)
        for probability, issue_day in zip(maps, progress(issue_days, "Dates"), strict=True):
            cells, rows = self.features(inputs, issue_day)
            probability[:] = expit(self.trees.logits(np.zeros((1, rows.shape[1]), np.float32)))
            probability[cells] = expit(self.trees.logits(rows))
        return maps.reshape(-1, *self.task.grid.shape)

    def state(self) -> dict[str, Any]:
        return {name: torch.from_numpy(array) for name, array in self.trees._asdict().items()}

    def restore(self, state: dict[str, Any]) -> None:
        self.trees = BoostedTrees(**{name: tensor.numpy() for name, tensor in state.items()})

    def _sample(
        self, events: GridEvents, split: Split, rng: np.random.Generator
    ) -> tuple[Float32Array, BoolArray, FloatArray]:
        # Windows that do not overlap hold every target event once.
        task, (start, end) = self.task, self.task.window_days
        every = max(end - start, task.issue_every_days)
        issue_days = task.issue_days_between(*task.splits.span(split), every)
        inputs, parts = events.at_least(task.input_magnitude), []
        for issue_day in progress(issue_days, f"Features of the {split} dates"):
            cells, rows = self.features(inputs, issue_day)
            labels = task.labels(events, np.array([issue_day])).ravel()
            negative_chance = min(1, _NEGATIVES / len(issue_days) / max(len(cells), 1))
            chance = np.where(labels[cells], 1, negative_chance)
            kept = rng.random(len(cells)) < chance
            parts.append((rows[kept], labels[cells][kept], 1 / chance[kept]))
            # The cells without features are alike, so two weighted rows stand for them all.
            quiet = np.bincount(np.delete(labels, cells), minlength=2)
            zeros = np.zeros((2, rows.shape[1]), np.float32)
            parts.append((zeros, np.array([False, True]), quiet.astype(float)))
        rows, labels, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
        return rows, labels, weights


class IndicatorBoosting(BoostingForecaster):
    """`model=boosting_indicator`: boosted trees on when the cell last had earthquakes.

    Args:
        task: As in `Forecaster`.
        fitter: As in `Forecaster`.
        frames: The number of past frames. Each gives one feature: whether the cell had an
            earthquake in it.
        frame_days: The days that a frame covers.
        **boosting: `trees`, the most to grow (150); their `depth` (4); the `learning_rate` (0.1);
            and `l2_penalties`, of which the one with the lowest validation loss is kept (100
            alone).

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "catalog.bounds=[-1,0,-138,-137]", "baselines=[]"]
        >>> run = quakecast.train("model=boosting_indicator", "model.frames=30", *small)
        >>> print(run.scores.loc["boosting_indicator", "roc_auc"] > 0.5)
        True
    """

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        frames: Count = 150,
        frame_days: Positive = 1,
        **boosting: Any,
    ) -> None:
        super().__init__(task, fitter, **boosting)
        self.frames, self.frame_days = frames, frame_days

    @property
    def memory_days(self) -> float:
        return self.frames * self.frame_days

    def features(self, events: GridEvents, issue_day: float) -> tuple[IntArray, Float32Array]:
        return event_indicators(events, issue_day, self.frames, self.frame_days)


class RtlBoosting(BoostingForecaster):
    """`model=boosting_rtl`: boosted trees on the region-time-length (RTL) product.

    There is one feature for each pair of a radius and a span.

    Args:
        task: As in `Forecaster`.
        fitter: As in `Forecaster`.
        radii_km: The distances over which an event's weight fades. It counts up to twice as far.
        spans_days: The ages over which it fades. It counts for twice as long.
        **boosting: The trees' settings, as in `IndicatorBoosting`.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "catalog.bounds=[-1,0,-138,-137]", "baselines=[]"]
        >>> run = quakecast.train("model=boosting_rtl", "model.radii_km=[10,25]", *small)
        >>> print(run.scores.loc["boosting_rtl", "roc_auc"] > 0.5)
        True
    """

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        radii_km: Sequence[Positive] = (25, 50, 100),
        spans_days: Sequence[Positive] = (20, 45, 90),
        **boosting: Any,
    ) -> None:
        super().__init__(task, fitter, **boosting)
        self.radii_km, self.spans_days = radii_km, spans_days

    @property
    def memory_days(self) -> float:
        return 2 * max(self.spans_days)

    def features(self, events: GridEvents, issue_day: float) -> tuple[IntArray, Float32Array]:
        return rtl(self.task.grid, events, issue_day, self.radii_km, self.spans_days)
