"""One table from many runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from quakecast.errors import QuakecastError, warn
from quakecast.runs.records import read_config, read_metrics

# What may differ between two runs that are repeats of one experiment.
_INCIDENTAL = (
    "seed",
    "output_dir",
    "data_dir",
    "resume",
    "trust_code",
    "logger",
    "catalog.path",
    "crust.path",
    "catalog.title",
)


_SHARED = (
    "catalog.name",
    "catalog.bounds",
    "catalog.polygon",
    "catalog.decluster",
    "protocol",
    "data.",
)
_TRAINING = ("model.", "trainer.", "optimizer.", "scheduler.", "callbacks.", "init_from", "compile")
_MUST_AGREE = {
    "catalog_hash": "catalogs",
    "cases": "splits, regions or targets",
    "protocol": "protocols",
}


def compare_runs(paths: Sequence[Path], metrics: Sequence[str] | None = None) -> pd.DataFrame:
    """A row per model and settings, with each score's mean and `_sd` over seeds; then baselines."""
    folders = dict.fromkeys(folder.resolve() for path in paths for folder in _runs_in(path))
    records = {folder: read_metrics(folder) for folder in folders}
    _check_comparable(records)
    settings = {folder: dict(_flatten(read_config(folder))) for folder in folders}
    table = pd.DataFrame(
        row
        for folder in folders
        for row in _rows(records[folder], settings[folder], [*settings.values()])
    )
    keys = ["model", "settings", "cases"]
    known = table.columns.drop([*keys, "seed", "trained", "validation_loss"])
    if unknown := [name for name in metrics or () if name not in known]:
        raise QuakecastError(f"Unknown score '{unknown[0]}'. Choose from: {', '.join(known)}.")
    headline = next(iter(records.values()))["headline"]
    columns = [
        "validation_loss",
        *(metrics or (name for name in headline if not name.endswith(("_low", "_high")))),
    ]

    table = table.sort_values("trained", ascending=False, kind="stable")
    table = table.drop_duplicates([*keys, "seed"]).astype(dict.fromkeys(columns, float))
    groups = table.groupby(keys, sort=False)[columns]
    parts = [groups.size().rename("seeds"), groups.mean(), groups.std().add_suffix("_sd")]
    summary = pd.concat(parts, axis=1).droplevel("cases").reset_index()
    return summary if summary["settings"].any() else summary.drop(columns="settings")


def _check_comparable(records: Mapping[Path, dict[str, Any]]) -> None:
    if len(experiments := sorted({each["experiment"] for each in records.values()})) > 1:
        raise QuakecastError(f"Compare one experiment at a time, not {' and '.join(experiments)}.")
    first = next(iter(records))
    for key, name in _MUST_AGREE.items():
        if odd := [folder for folder in records if records[folder][key] != records[first][key]]:
            warn(
                f"{first} and {odd[0]} differ in their {name}, so their scores are not comparable."
            )


def _rows(
    record: dict[str, Any], own: dict[str, Any], everyones: Sequence[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    """One for each model of a run, labelled with the settings in which the runs differ."""
    peers = [other for other in everyones if other["model.name"] == own["model.name"]]
    for name, scores in record["models"].items():
        trained = name == record["model"]
        label = _differences(own, everyones, _SHARED)
        if trained:
            # The same model may also stand as a baseline, with other settings.
            twin = {
                **own,
                **{
                    key.replace(f"baseline.{name}.", "model."): own[key]
                    for key in own
                    if key.startswith(f"baseline.{name}.")
                },
            }
            label += _differences(own, [*peers, twin], _TRAINING)
        else:
            label += _differences(own, everyones, (f"baseline.{name}.",))
        yield {
            "model": name,
            "settings": " ".join(label),
            "cases": json.dumps([record["catalog_hash"], record["cases"]]),
            "seed": record["seed"],
            "trained": trained,
            "validation_loss": record["validation_loss"] if trained else None,
            **scores,
        }


def _runs_in(path: Path) -> list[Path]:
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


def _flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        # Runs of earlier releases lack these two, which is the same as their being off.
        if prefix + key in _INCIDENTAL or (prefix + key in ("init_from", "compile") and not value):
            continue
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _differences(
    own: dict[str, Any], others: Sequence[dict[str, Any]], prefixes: tuple[str, ...]
) -> list[str]:
    """As overrides. A catalog's name stands for the region and splits that come with it."""
    near = [other for other in others if other["catalog.name"] == own["catalog.name"]]
    return [
        f"{key.removesuffix('.name').removesuffix('._target_')}={_short(value)}"
        for key, value in own.items()
        if key.startswith(prefixes)
        and any(other.get(key) != value for other in (others if key == "catalog.name" else near))
    ]


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value).replace(" ", "")
