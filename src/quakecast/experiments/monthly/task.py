"""The monthly task: its settings, its table, and training and scoring one network on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from annotated_types import Ge, MinLen

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.indicators import INDICATORS, period_starts
from quakecast.catalog.splits import SPLITS, TimeSplits
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.errors import QuakecastError
from quakecast.evaluation.alarms import alarm_scores, probability_scores
from quakecast.experiments.monthly.features import monthly_inputs, monthly_largest, reached
from quakecast.experiments.monthly.models import (
    ThresholdNetworks,
    alarm_levels,
    largest_alarm,
    nearest_start,
)
from quakecast.runs.catalogs import SplitSettings
from quakecast.runs.settings import Config, factory
from quakecast.training.fitter import Fitter
from quakecast.training.indicators import Classifier

Indicator = Literal["T", "mean_magnitude", "sqrt_energy_rate", "b", "eta", "delta_m", "mu", "c"]
_FEWEST_MONTHS = 6


@dataclass(frozen=True)
class MonthlySettings(SplitSettings):
    """The `data` section of the config, which conf/experiment/monthly.yaml explains."""

    thresholds: Annotated[list[float], MinLen(1)] | None
    window_events: Annotated[int, Ge(2)] | None
    window_magnitude: float | None
    indicators: Annotated[list[Indicator], MinLen(1)]
    rbf_hidden: list[int]


@dataclass(frozen=True, eq=False)
class MonthlyTask:
    """The months to forecast, with their indicators and labels, and how a model is scored."""

    catalog: Catalog
    splits: TimeSplits
    thresholds: list[float]
    window_events: int
    window_magnitude: float
    strict: bool
    indicators: Sequence[str] = INDICATORS

    @classmethod
    def derive(cls, settings: MonthlySettings, catalog: Catalog, strict: bool) -> Self:
        """Build the task, choosing what the settings leave open from the years before the test."""
        splits = settings.splits(catalog).floored("M")
        known = splits.known(catalog)
        thresholds = settings.thresholds or _default_thresholds(known, splits)
        magnitude = settings.window_magnitude
        if magnitude is None:
            complete = trusted_magnitude(known.magnitude)
            steps = np.arange(min(thresholds), complete, -0.5).tolist()
            enough = (step for step in steps if len(known.at_least(step)) >= 500)
            magnitude = next(enough, min(complete, *thresholds))
        usual_events = int(np.clip(len(known.at_least(magnitude)) // 5, 10, 100))
        events, thresholds = settings.window_events or usual_events, sorted(set(thresholds))
        task = cls(catalog, splits, thresholds, events, magnitude, strict, settings.indicators)
        task.check()
        return task

    @cached_property
    def table(self) -> pd.DataFrame:
        """The indicators and outcome of every month that has a full window of events before it."""
        edges = period_starts(self.splits.train_start, self.splits.end, "M")
        table = monthly_inputs(self.catalog, edges[:-1], self.window_events, self.window_magnitude)
        split = self.splits.of(table.index.to_numpy())
        return table.join(monthly_largest(self.catalog, edges)).assign(split=split)

    def rows(self, split: str) -> BoolArray:
        """Which rows of the table lie in one period."""
        return self.table["split"].to_numpy() == split

    @property
    def labels(self) -> BoolArray:
        """Whether each month reached each threshold: (months, thresholds)."""
        return np.column_stack([reached(self.table, magnitude) for magnitude in self.thresholds])

    def check(self) -> None:
        """Refuse a period with too few months, or training months that all have one label."""
        for split in SPLITS:
            if (months := self.rows(split).sum()) < _FEWEST_MONTHS:
                raise QuakecastError(
                    f"The {split} period has {months} months with {self.window_events} earlier"
                    f" events of M ≥ {self.window_magnitude:g}, and needs {_FEWEST_MONTHS}. Lower"
                    " data.window_events or data.window_magnitude, or move the splits."
                )
        lowest = self.labels[self.rows("train"), 0]
        if lowest.all() or not lowest.any():
            raise QuakecastError(
                f"{'Every' if lowest.all() else 'No'} training month reaches M"
                f" {self.thresholds[0]:g}, so there is nothing to learn. Change data.thresholds."
            )

    def fit(self, spec: Config, fitter: Fitter, name: str) -> ThresholdNetworks:
        """Train a model at each threshold. Only the first one's training is shown and logged.

        The paper trains on all months before the test, with nothing held out to stop on.
        """
        held_out = int(self.rows("validation").sum()) if self.strict else 0
        known, columns, networks = self.table[~self.rows("test")], list(self.indicators), []
        for magnitude in self.thresholds:
            network, label = factory(spec, Classifier)(), f"{name}_M{magnitude:g}"
            outcomes = pd.DataFrame({"label": reached(known, magnitude)}, known.index)
            own = replace(fitter, start=fitter.start and nearest_start(fitter.start, magnitude))
            network.fit(known[columns], outcomes, held_out=held_out, fitter=own, name=label)
            networks.append(network)
            fitter = fitter.quiet()
        return ThresholdNetworks(networks, columns)

    def levels(self, probability: FloatArray) -> FloatArray:
        """The probability above which a model's forecast is an alarm, for each threshold."""
        known = ~self.rows("test")
        return alarm_levels(probability[known], self.labels[known], self.strict)

    def scores(self, probability: FloatArray) -> pd.DataFrame:
        """Score the test months of a (months, thresholds) forecast, in a row per threshold.

        The `band_` scores are those of the paper's Table 7. There, a hit needs the predicted
        largest magnitude to lie between the same two thresholds as the observed one.
        """
        rows = self.rows("test")
        alarms = (probability > self.levels(probability))[rows]
        labels = self.labels[rows]
        predicted = largest_alarm(alarms, self.thresholds)
        observed = largest_alarm(labels, self.thresholds)
        scores = []
        for step, magnitude in enumerate(self.thresholds):
            row = probability_scores(probability[rows, step], labels[:, step])
            row |= alarm_scores(alarms[:, step], labels[:, step])
            band = alarm_scores(predicted == magnitude, observed == magnitude)
            scores.append(row | {f"band_{name}": value for name, value in band.items()})
        return pd.DataFrame(scores, pd.Index(self.thresholds, name="magnitude"))


def _default_thresholds(known: Catalog, splits: TimeSplits) -> list[float]:
    """Up to six steps of 0.5, from the one that a third of the months reach."""
    months = period_starts(splits.train_start, splits.test_start, "M")
    largest = monthly_largest(known, months)["observed_magnitude"].fillna(known.magnitude.min())
    lowest = np.round(2 * np.quantile(largest, 2 / 3)) / 2
    highest = max(lowest, min(lowest + 2.5, known.magnitude.max()))
    return np.arange(lowest, highest + 0.01, 0.5).tolist()
