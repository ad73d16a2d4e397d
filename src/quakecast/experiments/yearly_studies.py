"""The tables of Last et al. (2016), and an evaluation over many more years than theirs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError
from quakecast.evaluation.alarms import probability_scores, score_draws
from quakecast.evaluation.intervals import percentile_interval
from quakecast.experiments.job import Job
from quakecast.experiments.yearly_task import FEATURE_SETS, YearlyTask
from quakecast.features.gain_ratio import feature_weights
from quakecast.features.indicators import period_starts
from quakecast.features.splits import TimeSplits, day_or_none
from quakecast.forecasters.yearly import baseline_forecasts
from quakecast.terminal import console


@dataclass(frozen=True)
class Study:
    job: Job
    task: YearlyTask

    def table2(self) -> pd.DataFrame:
        """The features by gain-ratio weight on the training records, the best first."""
        features, known = FEATURE_SETS[self.task.settings.features], self.task.known
        weights = feature_weights(known[list(features)].to_numpy(float), known["label"].to_numpy())
        table = pd.DataFrame(
            {
                "feature": features,
                "weight": weights,
                "selected": weights >= self.task.settings.least_weight,
            }
        )
        return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    def table3(self) -> pd.DataFrame:
        """Each classifier's test ROC AUC, with the 6 basic features and with all 26."""
        test, rows = self.task.test, []
        for name, spec in self.job.rivals.items():
            for label, features in FEATURE_SETS.items():
                classifier, *_ = self.task.fit(
                    spec, features, self.job.fitter.quiet(), f"study_{name}_{label}"
                )
                rows.append(
                    {
                        "model": name,
                        "features": len(features),
                        **auc_with_interval(classifier(test), test["label"].to_numpy()),
                    }
                )
        return pd.DataFrame(rows)

    def table4(self) -> pd.DataFrame:
        """The rules of the run's own IFN, or else of M-IFN."""
        spec = self.job.rivals["ifn" if self.job.model == "ifn" else "mifn"]
        classifier, *_ = self.task.fit(
            spec, FEATURE_SETS[self.task.settings.features], self.job.fitter.quiet(), "study_rules"
        )
        return classifier.rules()

    def rolling(self) -> pd.DataFrame:
        """Each test year is forecast with the models, areas and medians of the years before."""
        task, features = self.task, FEATURE_SETS[self.task.settings.features]
        if not task.strict:
            raise QuakecastError("study=rolling is a strict evaluation. Leave out protocol=paper.")
        last = day_or_none(task.settings.rolling_end, "data.rolling_end") or np.inf
        edges = (
            period_starts(
                task.splits.test_start, min(last, np.floor(task.catalog.days[-1]) + 1), "Y"
            )
            .astype("datetime64[D]")
            .astype(float)
        )
        held_days = task.splits.test_start - task.splits.validation_start
        parts = []
        for start, end in pairwise(edges):
            console.print(f"Study: forecasting {day_of(from_days(start))[:4]}")
            origin = replace(
                task,
                splits=TimeSplits(
                    task.splits.train_start, start - held_days + 2, start, end
                ).floored("Y"),
            )
            if len(origin.test):
                forecasts = {
                    name: origin.fit(
                        spec, features, self.job.fitter.quiet(), f"study_{name}_{start:.0f}"
                    )[0](origin.test)
                    for name, spec in self.job.rivals.items()
                }
                parts.append(
                    pd.DataFrame(
                        {
                            **forecasts,
                            **baseline_forecasts(origin.known, origin.test),
                            "label": origin.test["label"].to_numpy(),
                        }
                    )
                )
        if not parts:
            raise QuakecastError(
                "study=rolling finds no whole year between data.test_start and data.rolling_end."
            )
        pooled = pd.concat(parts)
        labels = pooled.pop("label").to_numpy()
        return pd.DataFrame(
            [
                {
                    "model": name,
                    "records": len(labels),
                    **auc_with_interval(column.to_numpy(), labels),
                }
                for name, column in pooled.items()
            ]
        )


def auc_with_interval(probability: FloatArray, labels: BoolArray) -> dict[str, float]:
    scores = probability_scores(probability, labels)
    low, high = percentile_interval(score_draws(probability, labels)["roc_auc"])
    return {
        "roc_auc": scores["roc_auc"],
        "roc_auc_low": low,
        "roc_auc_high": high,
        "brier": scores["brier"],
    }


STUDIES: dict[str, Callable[[Study], pd.DataFrame]] = {
    "table2": Study.table2,
    "table3": Study.table3,
    "table4": Study.table4,
    "rolling": Study.rolling,
}
