"""The tables of Panakkat and Adeli (2007), each over several seeds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.alarms import alarm_scores
from quakecast.experiments.monthly.models import MonthlyModels, largest_alarm
from quakecast.experiments.monthly.task import MonthlyTask
from quakecast.limits import Count
from quakecast.runs.experiment import Job
from quakecast.runs.settings import Config, check
from quakecast.terminal import console

_ARCHITECTURES = {
    "feedforward": [[4], [8], [12], [4, 4], [8, 8], [12, 12]],
    "recurrent": [[4], [8], [12], [16]],
    "rbf": [[4], [8], [12], [4, 4], [8, 8], [12, 12]],
}
_SELECTION_MONTHS = 9  # the paper chose on January to September 2005, the end of its test period


@dataclass(frozen=True)
class Study:
    job: Job
    task: MonthlyTask
    models: MonthlyModels

    def table7(self) -> pd.DataFrame:
        """Every score at every threshold, for the three networks; `p0` is the Poisson null."""
        table = self._summary({"all": self.task}, None).drop(columns="case")
        null = self.models.predict(self.task.table)["poisson"][0]
        table.insert(
            2, "p0", table["magnitude"].map(dict(zip(self.task.thresholds, null, strict=True)))
        )
        return table

    def table8(self) -> pd.DataFrame:
        """One indicator left out at a time."""
        columns = self.task.indicators
        cases = {
            f"without {name}": replace(
                self.task, indicators=[each for each in columns if each != name]
            )
            for name in columns
        }
        return self._summary({"all": self.task, **cases}, ["r_score", "roc_auc"])

    def table9(self) -> pd.DataFrame:
        """Windows of more, smaller events and of fewer, larger ones."""
        task, cases = self.task, {}
        for share, shift in ((2, -1), (1, 0), (0.5, 1)):
            case = replace(
                task,
                window_events=max(2, int(share * task.window_events)),
                window_magnitude=task.window_magnitude + shift,
            )
            label = f"{case.window_events} events of M ≥ {case.window_magnitude:g}"
            try:
                case.check()
                cases[label] = case
            except QuakecastError as error:
                warn(f"The window of {label} is left out. {error}")
        return self._summary(cases, ["r_score", "roc_auc"])

    def table10(self) -> pd.DataFrame:
        """Each test month's largest earthquake, beside the run's own prediction."""
        task, models = self.task, self.models
        alarms = models.ladder.predict(task.table) > models.levels[models.name]
        listing = task.table.filter(like="observed_").assign(
            predicted_magnitude=largest_alarm(alarms, task.thresholds)
        )
        return listing[task.rows("test")].reset_index()

    def architectures(self) -> pd.DataFrame:
        """Each size's R at the lowest threshold, on the months that choose and on the test months.

        As in the paper, the search moves to a larger network as long as R rises by 0.01.
        """
        task = replace(self.task, thresholds=self.task.thresholds[:1])
        choosing = (
            task.rows("validation")
            if task.strict
            else np.arange(len(task.table)) >= len(task.table) - _SELECTION_MONTHS
        )
        rows = []
        for name, spec in self.job.rivals.items():
            for hidden in _ARCHITECTURES[name]:
                sized = {**spec, "network": {**spec["network"], "hidden": hidden}}
                for probability in self._repeats(task, sized, f"{name} {hidden}"):
                    alarms = probability[choosing, 0] > task.levels(probability)[0]
                    chosen_by = np.nan_to_num(
                        alarm_scores(alarms, task.labels[choosing, 0])["r_score"]
                    )
                    test = task.scores(probability).iloc[0]
                    rows.append(
                        {
                            "model": name,
                            "hidden": "-".join(map(str, hidden)),
                            "choosing_r_score": chosen_by,
                            **test[["r_score", "roc_auc"]],
                        }
                    )
        table = _over_seeds(pd.DataFrame(rows), ["model", "hidden"])
        rising = (
            (table.groupby("model")["choosing_r_score"].diff().fillna(1) >= 0.01)
            .groupby(table["model"])
            .cumprod()
        )
        return table.assign(
            chosen=table.index.isin(table[rising > 0].groupby("model").tail(1).index)
        )

    def _summary(self, cases: dict[str, MonthlyTask], scores: list[str] | None) -> pd.DataFrame:
        """With chosen `scores`, only every second threshold is trained, as in Tables 8 and 9."""
        parts = []
        for label, case in cases.items():
            task = (
                replace(case, thresholds=case.thresholds[1::2] or case.thresholds)
                if scores
                else case
            )
            for name, spec in self.job.rivals.items():
                for probability in self._repeats(task, spec, f"{name}, {label}"):
                    table = task.scores(probability)
                    parts.append(
                        table[scores or table.columns].reset_index().assign(case=label, model=name)
                    )
        return _over_seeds(pd.concat(parts), ["case", "model", "magnitude"])

    def _repeats(self, task: MonthlyTask, spec: Config, label: str) -> Iterator[np.ndarray]:
        console.print(f"Study: {label}")
        first = self.job.fitter.seed
        name = "study_" + "".join(filter(str.isalnum, label.replace(", ", "x")))
        for seed in range(first, first + check(self.job.config["repeats"], Count, "repeats")):
            fitter = replace(self.job.fitter.quiet(), seed=seed)
            yield task.fit(spec, fitter, f"{name}_{seed}").predict(task.table)


def _over_seeds(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Means and standard deviations over the seeds in which a score is defined."""
    groups = table.groupby(keys, sort=False)
    means, spreads = groups.mean(), groups.std().add_suffix("_sd")
    return means.join(spreads)[
        [name + suffix for name in means for suffix in ("", "_sd")]
    ].reset_index()


STUDIES: dict[str, Callable[[Study], pd.DataFrame]] = {
    "table7": Study.table7,
    "table8": Study.table8,
    "table9": Study.table9,
    "table10": Study.table10,
    "architectures": Study.architectures,
}
