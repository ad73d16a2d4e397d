"""The finished trials of a search, and the best of them. Reading them needs no torch."""

import json
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from quakecast.errors import QuakecastError, warn
from quakecast.runs.records import read_config, read_metrics
from quakecast.storage import write_text
from quakecast.terminal import console

SETTINGS_FILE = "best.txt"
STUDY_FILE = "optimization_results.yaml"  # Hydra writes it when an Optuna search ends


@dataclass(frozen=True, eq=False)
class Trial:
    """A finished run with `trial=true`, and the content of its metrics.json."""

    folder: Path
    metrics: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.folder}, with validation_loss {self.validation_loss:.6g}"

    @property
    def validation_loss(self) -> float:
        return float(self.metrics["validation_loss"])

    @property
    def overrides(self) -> list[str]:
        """Those that the job was started with, which include the searched ones."""
        return list(json.loads((self.folder / "provenance.json").read_bytes())["overrides"])


def ranked_trials(folders: Sequence[Path]) -> list[Trial]:
    """The trials in or under these folders that have a validation loss, from the least."""
    records = (file for folder in folders for file in sorted(folder.rglob("provenance.json")))
    runs = dict.fromkeys(file.parent for file in records if file.with_name("metrics.json").exists())
    trials = [Trial(run, read_metrics(run)) for run in runs if read_config(run).get("trial")]
    validated = (each for each in trials if each.metrics["validation_loss"] is not None)
    return sorted(validated, key=lambda each: each.validation_loss)


def best_trial(folders: Sequence[Path]) -> Trial:
    """The trial with the least validation loss, among trials that answer the same question."""
    for folder in folders:
        if not ranked_trials([folder]):
            raise QuakecastError(
                f"{folder} holds no finished trial with a validation_loss. Give the output_dir of"
                " a search, such as one by sweep=optuna."
            )
    best, *others = ranked_trials(folders)
    for other in others:
        if any(other.metrics[key] != best.metrics[key] for key in ("experiment", "catalog")):
            raise QuakecastError(
                f"{best.folder} and {other.folder} differ in their experiment or catalog, so their"
                " losses cannot be ranked. Give best_of the folder of one search, or of one trial."
            )
    for other in others:
        if any(other.metrics[key] != best.metrics[key] for key in ("catalog_hash", "cases")):
            warn(
                f"{best.folder} and {other.folder} differ in their events, splits or targets, so"
                " their losses are not comparable."
            )
            break
    return best


def announce_best(sweep: Path) -> Path | None:
    """Name a sweep's best trial, and save its searched settings. Returns what `best_of` takes.

    That is None if the sweep has no trials, or if an earlier sweep of its study has a better one.
    """
    if not (trials := ranked_trials([sweep])):
        return None
    best, results = trials[0], sweep / STUDY_FILE
    study = yaml.safe_load(results.read_bytes()) if results.exists() else {}
    searched = study.get("best_params", {})
    if earlier := study.get("best_value", best.validation_loss) < best.validation_loss:
        settings = [f"{key}={value}" for key, value in searched.items()]
        console.print(
            f"The best trial is of an earlier sweep: validation_loss {study['best_value']:.6g}."
            " To score it on the test, give that sweep's folder as best_of=FOLDER."
        )
    else:
        settings = _searched_settings(trials, searched)
        console.print(f"The best trial is {best}", style="bold")
    write_text(sweep / SETTINGS_FILE, "".join(f"{each}\n" for each in settings))
    console.print(f"Its settings, also in {sweep / SETTINGS_FILE}: {' '.join(settings)}")
    return None if earlier else sweep


def _searched_settings(trials: Sequence[Trial], known: Container[str]) -> list[str]:
    """The first trial's overrides that another does not share, or whose keys are `known`."""
    own, *others = (each.overrides for each in trials)
    return [
        override
        for override in own
        if (key := override.partition("=")[0]) not in ("output_dir", "seed")
        and (key in known or any(override not in each for each in others))
    ]
