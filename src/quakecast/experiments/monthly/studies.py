"""The tables of Panakkat and Adeli (2007), each over several seeds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quakecast.checking import check
from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.alarms import alarm_scores
from quakecast.experiments.monthly.models import MonthlyModels, largest_alarm
from quakecast.experiments.monthly.task import MonthlyTask
from quakecast.limits import Count
from quakecast.runs.experiment import Job
from quakecast.runs.settings import Config
from quakecast.terminal import console, progress

_ARCHITECTURES = {
    "feedforward": [[4], [8], [12], [4, 4], [8, 8], [12, 12]],
    "recurrent": [[4], [8], [12], [16]],
    "rbf": [[4], [8], [12], [4, 4], [8, 8], [12, 12]],
}
_BRIEF = ["r_score", "r_chance", "hanssen_kuipers", "roc_auc"]
_SELECTION_MONTHS = 9  # the paper chose on January to September 2005, the end of its test period


@dataclass(frozen=True)
class Study:
    """The tables that `study=` can ask for, one method each."""

    job: Job
    task: MonthlyTask
    models: MonthlyModels

    def table7(self) -> pd.DataFrame:
        """Every score at every threshold, for the three networks; `p0` is the Poisson null."""
        table = self._summary({"all": self.task}, None).drop(columns="case")
        null = self.models.predict(self.task.table)["poisson"][0]
        by_threshold = dict(zip(self.task.thresholds, null, strict=True))
        table.insert(2, "p0", table["magnitude"].map(by_threshold))
        return table

    def table8(self) -> pd.DataFrame:
        """The scores with one indicator left out at a time."""
        cases = {"all": self.task}
        for name in self.task.indicators:
            others = [each for each in self.task.indicators if each != name]
            cases[f"without {name}"] = replace(self.task, indicators=others)
        return self._summary(cases, _BRIEF)

    def table9(self) -> pd.DataFrame:
        """The scores with indicators from more, smaller events, and from fewer, larger ones."""
        task, cases = self.task, {}
        for share, shift in ((2, -1), (1, 0), (0.5, 0.5)):
            events = max(2, int(share * task.window_events))
            magnitude = task.window_magnitude + shift
            case = replace(task, window_events=events, window_magnitude=magnitude)
            label = f"{events} events of M ≥ {magnitude:g}"
            try:
                case.check()
                cases[label] = case
            except QuakecastError as error:
                warn(f"The window of {label} is left out. {error}")
        return self._summary(cases, _BRIEF)

    def table10(self) -> pd.DataFrame:
        """Each test month's largest earthquake, beside the run's own prediction."""
        task, models = self.task, self.models
        alarms = models.networks.predict(task.table) > models.levels[models.name]
        predicted = largest_alarm(alarms, task.thresholds)
        listing = task.table.filter(like="observed_").assign(predicted_magnitude=predicted)
        return listing[task.rows("test")].reset_index()

    def architectures(self) -> pd.DataFrame:
        """Each network size's R at the lowest threshold, where it is chosen and on the test.

        As in the paper, the search moves to a larger network as long as R rises by 0.01.
        """
        task = replace(self.task, thresholds=self.task.thresholds[:1])
        last_months = np.arange(len(task.table)) >= len(task.table) - _SELECTION_MONTHS
        choosing = task.rows("validation") if task.strict else last_months
        rows = []
        for name, spec in self.job.rivals.items():
            for hidden in progress(_ARCHITECTURES[name], f"Architectures of {name}"):
                sized = {**spec, "network": {**spec["network"], "hidden": hidden}}
                for probability in self._repeats(task, sized, f"{name} {hidden}"):
                    alarms = probability[choosing, 0] > task.levels(probability)[0]
                    r_score = alarm_scores(alarms, task.labels[choosing, 0])["r_score"]
                    test = task.scores(probability).iloc[0][_BRIEF]
                    size = {"model": name, "hidden": "-".join(map(str, hidden))}
                    rows.append({**size, "choosing_r_score": np.nan_to_num(r_score), **test})
        table = _over_seeds(pd.DataFrame(rows), ["model", "hidden"])
        improves = table.groupby("model")["choosing_r_score"].diff().fillna(1) >= 0.01
        reached = table[improves.groupby(table["model"]).cumprod() > 0]
        return table.assign(chosen=table.index.isin(reached.groupby("model").tail(1).index))

    def _summary(self, cases: dict[str, MonthlyTask], scores: list[str] | None) -> pd.DataFrame:
        """Train each network on each case. Given `scores`, keep those, at every second threshold.

        As in the paper, a seed without any alarm has a false alarm ratio of 0. `no_alarm` is the
        share of such seeds.
        """
        parts = []
        for label, case in progress(cases.items(), "Cases of the study"):
            every_second = case.thresholds[1::2] or case.thresholds
            task = replace(case, thresholds=every_second) if scores else case
            for name, spec in self.job.rivals.items():
                for probability in self._repeats(task, spec, f"{name}, {label}"):
                    table = task.scores(probability)
                    silent = table["far"].isna()
                    table = table.fillna({"far": 0, "band_far": 0})[scores or table.columns]
                    table = table.assign(no_alarm=silent, case=label, model=name)
                    parts.append(table.reset_index())
        return _over_seeds(pd.concat(parts), ["case", "model", "magnitude"])

    def _repeats(self, task: MonthlyTask, spec: Config, label: str) -> Iterator[np.ndarray]:
        console.print(f"Study: {label}")
        first = self.job.fitter.seed
        name = "study_" + "".join(filter(str.isalnum, label.replace(", ", "x")))
        for seed in range(first, first + check(self.job.config["repeats"], Count, "repeats")):
            fitter = replace(self.job.fitter.quiet(), seed=seed)
            yield task.fit(spec, fitter, f"{name}_{seed}").predict(task.table)


def _over_seeds(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Means and standard deviations over the seeds."""
    groups = table.groupby(keys, sort=False)
    means, spreads = groups.mean(), groups.std().add_suffix("_sd")
    paired = [name + suffix for name in means for suffix in ("", "_sd")]
    return means.join(spreads)[paired].reset_index()


STUDIES: dict[str, Callable[[Study], pd.DataFrame]] = {
    "table7": Study.table7,
    "table8": Study.table8,
    "table9": Study.table9,
    "table10": Study.table10,
    "architectures": Study.architectures,
}
