"""The tables of Last et al. (2016), and an evaluation over many more years than theirs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from quakecast.catalog.indicators import period_starts
from quakecast.catalog.splits import TimeSplits, day_or_none
from quakecast.catalog.times import day_of, from_days, to_days
from quakecast.errors import QuakecastError
from quakecast.evaluation.alarms import auc_with_interval
from quakecast.experiments.yearly.baselines import baseline_forecasts
from quakecast.experiments.yearly.models import FEATURE_SETS, FittedModel, ModelSelection
from quakecast.experiments.yearly.task import YearlyTask
from quakecast.runs.experiment import Job
from quakecast.terminal import console, progress


@dataclass(frozen=True)
class Study:
    """The tables that `study=` can ask for, one method each."""

    job: Job
    task: YearlyTask

    def table2(self) -> pd.DataFrame:
        """The features by gain-ratio weight on the training records, the best first."""
        selection = ModelSelection.of(self.job.config)
        weights = selection.weights(self.task.known)
        table = pd.DataFrame({"feature": selection.features, "weight": weights})
        table["selected"] = weights >= selection.least_weight
        return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    def table3(self) -> pd.DataFrame:
        """Each classifier's test ROC AUC, with the 6 basic features and with all 26."""
        test, rows = self.task.test, []
        for name in progress(self.job.rivals, "Models of the study"):
            for features in FEATURE_SETS.values():
                classifier = self._fit(replace(self._selection(name), features=features), self.task)
                scores = auc_with_interval(classifier(test), test["label"].to_numpy())
                rows.append({"model": name, "features": len(features), **scores})
        return pd.DataFrame(rows)

    def table4(self) -> pd.DataFrame:
        """The rules of the run's own IFN, or else of M-IFN."""
        selection = self._selection("ifn" if self.job.model == "ifn" else "mifn")
        return self._fit(selection, self.task).classifier.rules()

    def rolling(self) -> pd.DataFrame:
        """Each test year is forecast with the models, areas and medians of the years before."""
        task = self.task
        if not task.strict:
            raise QuakecastError("study=rolling is a strict evaluation. Leave out protocol=paper.")
        last = day_or_none(task.settings.rolling_end, "data.rolling_end") or np.inf
        last = min(last, np.floor(task.catalog.days[-1]) + 1)
        years = pairwise(to_days(period_starts(task.splits.test_start, last, "Y")))
        scored = (self._one_year(start, end) for start, end in progress(list(years), "Test years"))
        parts = [part for part in scored if part is not None]
        if not parts:
            raise QuakecastError(
                "study=rolling finds no whole year between data.test_start and data.rolling_end."
            )
        pooled = pd.concat(parts)
        labels = pooled.pop("label").to_numpy()
        scores = {name: auc_with_interval(pooled[name].to_numpy(), labels) for name in pooled}
        table = pd.DataFrame(scores).T.rename_axis("model").reset_index()
        return table.assign(records=len(labels))

    def _one_year(self, start: float, end: float) -> pd.DataFrame | None:
        console.print(f"Study: forecasting from {day_of(from_days(start))}")
        splits = self.task.splits
        held_from = start - (splits.test_start - splits.validation_start) + 2  # for leap days
        splits = TimeSplits(splits.train_start, held_from, start, end).floored("Y")
        task = replace(self.task, splits=splits)
        if task.test.empty:
            return None
        models = {name: self._fit(self._selection(name), task) for name in self.job.rivals}
        forecasts = {name: model(task.test) for name, model in models.items()}
        forecasts |= baseline_forecasts(task.known, task.test)
        return pd.DataFrame(forecasts).assign(label=task.test["label"].to_numpy())

    def _selection(self, name: str) -> ModelSelection:
        return replace(ModelSelection.of(self.job.config), spec=self.job.rivals[name])

    def _fit(self, selection: ModelSelection, task: YearlyTask) -> FittedModel:
        fitter = self.job.fitter.quiet()
        return selection.chosen(task.records, fitter).fit(task.known, fitter)


STUDIES: dict[str, Callable[[Study], pd.DataFrame]] = {
    "table2": Study.table2,
    "table3": Study.table3,
    "table4": Study.table4,
    "rolling": Study.rolling,
}
