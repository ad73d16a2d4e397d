"""One table from many runs: each score's mean and spread over seeds, and paired differences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.intervals import Comparison
from quakecast.runs.pairing import FinishedRun, Score, UnpairedError
from quakecast.runs.rivals import Rival, pair
from quakecast.runs.rows import Row, rows_of, runs_in

_MUST_AGREE = {
    "catalog_hash": "catalogs",
    "cases": "splits, regions or targets",
    "protocol": "protocols",
}


@dataclass(frozen=True)
class Differences:
    """A column of paired differences in one `score`: each row minus the `rival`."""

    score: str
    rival: Rival
    by_row: Mapping[Row, Comparison]

    @property
    def name(self) -> str:
        return f"{self.score} vs {self.rival.name}"


@dataclass(frozen=True)
class RunTable:
    """The `rows`, the names of the `scores` that are shown, and any paired `differences`."""

    rows: Sequence[Row]
    scores: Sequence[str]
    differences: Sequence[Differences] = ()

    def means(self) -> pd.DataFrame:
        """A line for each row, with each score's mean and `_sd` over the seeds."""
        columns = ["validation_loss", *self.scores]
        lines = []
        for row in self.rows:
            seeds = pd.DataFrame(_scores(row), columns=columns, dtype=float)
            about = {key: getattr(row, key) for key in ("period", "catalog", "model", "settings")}
            spread = seeds.std().add_suffix("_sd")
            lines.append({**about, "seeds": len(seeds), **seeds.mean(), **spread})
        table = pd.DataFrame(lines)
        is_plain = {
            "period": table["period"].eq("test").all(),
            "catalog": table["catalog"].nunique() == 1,
            "settings": not table["settings"].any(),
        }
        return table.drop(columns=[name for name, plain in is_plain.items() if plain])

    def numbers(self) -> pd.DataFrame:
        """The `means`, and each difference with its `_low`, `_high` and `_verdict`."""
        table, parts = self.means(), {"": "difference", "_low": "low", "_high": "high"}
        for column in self.differences:
            found = [column.by_row.get(row) for row in self.rows]
            name = f"{column.score}_vs_{column.rival.name}"
            for suffix, part in parts.items():
                table[name + suffix] = [getattr(each, part, np.nan) for each in found]
            table[f"{name}_verdict"] = [
                each.verdict if each and np.isfinite(each.low) else None for each in found
            ]
        return table

    def verdicts(self) -> Iterator[str]:
        """A sentence for each difference of a trained model."""
        several = len({row.catalog for row in self.rows}) > 1
        for row in self.rows:
            where = [row.catalog] * several + [row.period] * (row.period != "test")
            for column in self.differences:
                if row.trained and row in column.by_row:
                    yield ": ".join([*where, str(column.by_row[row])])

    def cautions(self) -> list[str]:
        """What a reader of the table alone would have to know."""
        records = [run.metrics for row in self.rows for run in row.runs]
        warned = " ".join(each for record in records for each in record.get("warnings", []))
        cautions = {
            "Each catalog has its own cases, so rows are compared only within one.": (
                len({row.catalog for row in self.rows}) > 1
            ),
            "Rows of the validation period are a search's trials, and hold no test scores.": (
                any(row.period != "test" for row in self.rows)
            ),
            "Simulated data: the figures say nothing about real earthquakes.": (
                any(each["simulated"] for each in records)
            ),
            "Under protocol=paper, a run has seen test data.": (
                any(each["protocol"] == "paper" for each in records)
            ),
            "A model may have seen the test events; see its report.": "hindsight" in warned,
            "A debugging run is among these.": "debugging run" in warned,
        }
        return [text for text, holds in cautions.items() if holds]


def compare_runs(paths: Sequence[Path], metrics: Sequence[str] | None = None) -> pd.DataFrame:
    """A row per model and settings, with each score's mean and `_sd` over seeds; then baselines."""
    rows = rows_of(_read(paths))
    return RunTable(rows, _chosen(rows, metrics)).means()


def pair_runs(
    paths: Sequence[Path], metrics: Sequence[str] | None = None, against: Sequence[str] = ()
) -> RunTable:
    """The table, with every row paired against each model name or folder in `against`.

    Without any, two trained models are paired with each other. The differences are in those of the
    `metrics` that can be paired, or else in the experiment's main score.
    """
    origins = _read(paths, check=False)
    names = dict.fromkeys(name for run in origins for name in _models(run))
    folders = {each: _folder(each, [*names]) for each in against if each not in names}
    further = _read([*folders.values()], check=False)
    given = {run.folder.resolve() for run in further}
    origins = {
        run: at for run, at in origins.items() if run.folder.resolve() not in given
    } | further
    _check_comparable([*origins])
    rows = rows_of(origins, [*folders.values()])
    table = RunTable(rows, _chosen(rows, metrics))

    # The trials of a search are paired only with each other, and only if nothing has been tested.
    scored = [row for row in rows if row.scored and row.period == rows[0].period]
    if against and not scored:
        raise QuakecastError(
            "These runs are trials, with no scores to pair. Test the best one first."
        )

    def rival(name: str) -> Rival:
        if name not in folders:
            return Rival(name, "", [row for row in rows if row.model == name])
        held = [row for row in rows if row.trained and origins[row.runs[0]] == folders[name]]
        held = [row for row in held if row.period == held[0].period]
        if len({row.model for row in held}) != 1 or len({row.catalog for row in held}) < len(held):
            raise QuakecastError(
                f"{name} must hold one model with one choice of settings. Give --against a run's"
                " own folder, or a model's name."
            )
        return Rival(held[0].model, held[0].settings, held)

    if against:
        differences = _differences(scored, [*map(rival, dict.fromkeys(against))], metrics)
        shown = metrics or [*dict.fromkeys(each.score for each in differences)]
        return RunTable(rows, shown, differences)
    trained = [row for row in scored if row.trained]
    if len(groups := [*dict.fromkeys((row.model, row.settings) for row in trained)]) == 2:
        second = [row for row in trained if (row.model, row.settings) == groups[1]]
        try:
            differences = _differences(trained, [Rival(*groups[1], second)], metrics)
            return RunTable(rows, table.scores, differences)
        except UnpairedError as error:
            warn(str(error))
    return table


def _differences(
    rows: Sequence[Row], rivals: Sequence[Rival], metrics: Sequence[str] | None
) -> list[Differences]:
    """Says why a trained model is not paired, and fails if none of them is."""
    columns = []
    for rival in rivals:
        found, reasons = {}, {}
        for row in rows:
            try:
                if row not in rival.rows:
                    other = rival.row_for(row)
                    found[row] = pair(row, other, _paired(row.runs[0].resamples.scores, metrics))
            except UnpairedError as error:
                reasons[row] = f"{row.name} is not paired with {rival.name}: {error}"
        scores = dict.fromkeys(name for each in found.values() for name in each)
        of_trained = [reason for row, reason in reasons.items() if row.trained]
        told = of_trained or [*reasons.values()]
        if not scores or (of_trained and not any(row.trained for row in found)):
            raise UnpairedError(told[0] if told else f"No row shares a score with {rival.name}.")
        for reason in told[:3]:
            warn(reason)
        if len(told) > 3:
            warn(f"{len(told) - 3} more rows are not paired with {rival.name}.")
        columns += [
            Differences(
                name, rival, {row: each[name] for row, each in found.items() if name in each}
            )
            for name in scores
        ]
    return columns


def _paired(scores: Mapping[str, Score], metrics: Sequence[str] | None) -> list[str]:
    return [name for name in metrics or () if name in scores] or [next(iter(scores))]


def _read(paths: Sequence[Path], check: bool = True) -> dict[FinishedRun, Path]:
    """Each run once, with the path under which it was found."""
    found = {folder.resolve(): (folder, path) for path in paths for folder in runs_in(path)}
    origins = {FinishedRun.read(folder): path for folder, path in found.values()}
    if check:
        _check_comparable([*origins])
    return origins


def _folder(name: str, models: Sequence[str]) -> Path:
    if not name or not (folder := Path(name).expanduser()).is_dir():
        raise QuakecastError(
            f"--against '{name}' is neither a folder nor a model of these runs. Choose from:"
            f" {', '.join(models)}."
        )
    return folder


def _check_comparable(runs: Sequence[FinishedRun]) -> None:
    if len(experiments := sorted({run.metrics["experiment"] for run in runs})) > 1:
        raise QuakecastError(f"Compare one experiment at a time, not {' and '.join(experiments)}.")
    firsts = {(run.metrics["catalog"], run.period): run for run in reversed(runs)}
    for key, name in _MUST_AGREE.items():
        for run in runs:
            if (first := firsts[run.metrics["catalog"], run.period]).metrics[key] != run.metrics[
                key
            ]:
                warn(
                    f"{first.folder} and {run.folder} differ in their {name}, so their scores may"
                    " not be comparable."
                )
                break


def _models(run: FinishedRun) -> list[str]:
    return [run.metrics["model"], *run.metrics["models"]]


def _chosen(rows: Sequence[Row], metrics: Sequence[str] | None) -> list[str]:
    scores = (name for row in rows for each in _scores(row) for name in each)
    known = [name for name in dict.fromkeys(scores) if name != "validation_loss"]
    if unknown := [name for name in metrics or () if name not in known]:
        raise QuakecastError(f"Unknown score '{unknown[0]}'. Choose from: {', '.join(known)}.")
    headline = metrics or rows[0].runs[0].metrics["headline"]
    return [
        name for name in dict.fromkeys(headline) if metrics or not name.endswith(("_low", "_high"))
    ]


def _scores(row: Row) -> list[dict[str, Any]]:
    """Those of each seed. Only a run's own model has a validation loss."""
    records = [run.metrics for _, run in sorted(row.seeds.items())]
    return [
        each["models"].get(row.model, {})
        | {"validation_loss": each["validation_loss"] if each["model"] == row.model else None}
        for each in records
    ]
