"""Sorts the models of many runs into the rows of a table: one for each model and its settings."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from quakecast.errors import QuakecastError, warn
from quakecast.runs.defaults import flatten, with_defaults
from quakecast.runs.pairing import FinishedRun

_SHARED = ("catalog.bounds", "catalog.polygon", "catalog.decluster", "protocol", "data.")
_TRAINING = ("model.", "trainer.", "optimizer.", "scheduler.", "callbacks.", "init_from", "compile")
_SAME_SCORE = 1e-3  # a baseline's fit differs by less than this between machines


@dataclass(frozen=True)
class Row:
    """A model with one choice of `settings`, and the runs that scored it on the same cases.

    `runs` has first any that trained it, and then those that have it as a baseline.
    """

    model: str
    settings: str
    runs: tuple[FinishedRun, ...]

    @property
    def name(self) -> str:
        return f"{self.model} ({self.settings})" if self.settings else self.model

    @property
    def catalog(self) -> str:
        return str(self.runs[0].metrics["catalog"])

    @property
    def period(self) -> str:
        return self.runs[0].period

    @property
    def trained(self) -> bool:
        return bool(self.runs[0].metrics["model"] == self.model)

    @property
    def scored(self) -> bool:
        """False for a search's trial, which has nothing but its validation loss."""
        return bool(self.runs[0].metrics["models"].get(self.model))

    @property
    def seeds(self) -> dict[int, FinishedRun]:
        """The first run of each seed. Any others are repeats of it."""
        return {run.metrics["seed"]: run for run in reversed(self.runs)}


def runs_in(path: Path) -> list[Path]:
    """The finished runs in a run folder, a sweep or a benchmark."""
    if (path / "metrics.json").exists():
        return [path]
    found = [
        file.parent
        for file in sorted(path.rglob("config.yaml"))
        if (file.parent / "provenance.json").exists()
    ]
    finished = [folder for folder in found if (folder / "metrics.json").exists()]
    if not finished:
        raise QuakecastError(f"{path} holds no finished run: there is no metrics.json in it.")
    if len(finished) < len(found):
        warn(f"Left out {len(found) - len(finished)} unfinished runs in {path}.")
    return finished


def rows_of(origins: Mapping[FinishedRun, Path], apart: Sequence[Path] = ()) -> list[Row]:
    """By period and catalog, the trained models first.

    `origins` has the folder under which each run was found. The models that were trained in one of
    the folders `apart` do not share a row with those of other folders.
    """
    settings = _settings(origins)
    own = {run: _label(run.metrics["model"], run, settings) for run in origins}
    grouped: dict[tuple[str, ...], list[FinishedRun]] = defaultdict(list)
    for run in origins:
        grouped[run.period, run.metrics["catalog"], run.metrics["model"], own[run]].append(run)
    for run in origins:
        for model in run.metrics["models"]:
            if model != run.metrics["model"]:
                label = _label(model, run, settings)
                grouped[run.period, run.metrics["catalog"], model, label].append(run)

    def beside(run: FinishedRun) -> str:
        return f"beside {run.metrics['model']} {own[run]}".strip()

    rows = []
    for (_, _, model, label), runs in grouped.items():
        row = Row(model, label, tuple(runs))
        marks = [lambda run: f"run={origins[run]}", lambda run: f"run={run.folder}"]
        trained_in = {origins[run] for run in runs if run.metrics["model"] == model}
        if len(trained_in) > 1 and trained_in & set(apart):
            marks = [lambda run: f"run={origins[run]}" if origins[run] in apart else "", *marks]
        else:
            marks = [lambda run: "", *([] if row.trained else [beside]), *marks]
        rows += _parted(row, marks)
    catalogs = [row.catalog for row in rows]
    return sorted(
        rows, key=lambda row: (row.period != "test", catalogs.index(row.catalog), not row.trained)
    )


def _parted(row: Row, marks: Iterable[Callable[[FinishedRun], str]]) -> list[Row]:
    """Runs with the same settings may yet differ, in their code or files. Marks tell them apart."""
    for mark in marks:
        parts = defaultdict(list)
        for run in row.runs:
            parts[mark(run)].append(run)
        pairs = (pair for runs in parts.values() for pair in combinations(runs, 2))
        if all(_are_repeats(row.model, *pair) for pair in pairs):
            break
    return [
        replace(row, settings=f"{row.settings} {label}".strip(), runs=tuple(runs))
        for label, runs in parts.items()
    ]


def _are_repeats(model: str, *runs: FinishedRun) -> bool:
    """Whether two runs have the same cases, and either other seeds or the same result."""
    one, other = (run.metrics for run in runs)
    if any(one[key] != other[key] for key in ("catalog_hash", "cases")):
        return False
    if one["seed"] != other["seed"]:
        return True
    if not one["headline"]:
        return bool(one["validation_loss"] == other["validation_loss"])
    # Only the leading scores, since a later one may be relative to a baseline that a run lacks.
    names = [name for name in one["headline"] if name in other["headline"]][:2]
    ours, theirs = (
        np.array([each["models"].get(model, {}).get(name) for name in names], float)
        for each in (one, other)
    )
    tolerance = 1e-6 if one["model"] == other["model"] == model else _SAME_SCORE
    return np.allclose(ours, theirs, 0, tolerance, equal_nan=True)


def _settings(runs: Iterable[FinishedRun]) -> dict[FinishedRun, dict[str, Any]]:
    settings = {run: dict(flatten(run.config)) for run in runs}
    if len({frozenset(each) for each in settings.values()}) > 1:
        settings = {run: with_defaults(run.config) for run in settings}
    return {run: each | _own_code(run) for run, each in settings.items()}


def _own_code(run: FinishedRun) -> dict[str, str]:
    """A short hash of the user's model files, so that seeds of edited code are not averaged."""
    path = run.folder / "provenance.json"
    source = json.loads(path.read_bytes()).get("source") if path.exists() else None
    return {"model.code": "".join(each[:7] for each in source.values())} if source else {}


def _label(model: str, run: FinishedRun, settings: Mapping[FinishedRun, dict[str, Any]]) -> str:
    """The settings of this model in which the runs on its catalog differ, as overrides."""
    own, prefix = settings[run], f"baseline.{model}."
    near = [other for other in settings if other.metrics["catalog"] == run.metrics["catalog"]]
    label = [*_differences(own, [settings[other] for other in near], _SHARED)]
    if model != run.metrics["model"]:
        others = [settings[other] for other in near if model in other.metrics["models"]]
        # A baseline's newer settings are not among the defaults.
        return " ".join([*label, *_differences(own, [own | each for each in others], (prefix,))])
    peers = [settings[other] for other in near if other.metrics["model"] == model]
    # The same model may also stand as a baseline, with other settings.
    twin = own | {key.replace(prefix, "model."): own[key] for key in own if key.startswith(prefix)}
    return " ".join([*label, *_differences(own, [*peers, twin], _TRAINING)])


def _differences(
    own: dict[str, Any], others: Sequence[dict[str, Any]], prefixes: tuple[str, ...]
) -> Iterator[str]:
    for key, value in own.items():
        is_off = key in ("init_from", "compile") and not value
        if (
            key.startswith(prefixes)
            and not is_off
            and any(each.get(key) != value for each in others)
        ):
            yield f"{key.removesuffix('.name').removesuffix('._target_')}={_short(value)}"


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value).replace(" ", "")
