"""One table from many runs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from quakecast.errors import QuakecastError, warn
from quakecast.experiments.records import read_config, read_metrics

# What may differ between two runs that are repeats of one experiment.
_INCIDENTAL = (
    "seed",
    "output_dir",
    "data_dir",
    "resume",
    "logger",
    "catalog.path",
    "crust.path",
    "catalog.title",
)


def compare_runs(paths: Sequence[Path], metrics: Sequence[str] | None = None) -> pd.DataFrame:
    """A row per model and settings, with each score's mean and `_sd` over seeds; then baselines."""
    folders = list(dict.fromkeys(folder.resolve() for path in paths for folder in _runs_in(path)))
    records = [read_metrics(folder) for folder in folders]
    if len(experiments := {record["experiment"] for record in records}) > 1:
        raise QuakecastError(
            f"The runs are of different experiments ({', '.join(sorted(experiments))}). Compare one"
            " at a time."
        )
    for key, difference in (
        ("catalog_hash", "catalogs"),
        ("cases", "splits, regions or targets"),
        ("protocol", "protocols"),
    ):
        if odd := [
            folder
            for folder, record in zip(folders, records, strict=True)
            if record[key] != records[0][key]
        ]:
            warn(
                f"{folders[0]} and {odd[0]} differ in their {difference}, so their scores are not"
                " comparable."
            )
    known = list(
        dict.fromkeys(
            name for record in records for scores in record["models"].values() for name in scores
        )
    )
    if unknown := [name for name in metrics or () if name not in known]:
        raise QuakecastError(f"Unknown score '{unknown[0]}'. Choose from: {', '.join(known)}.")
    metrics = metrics or [
        name for name in records[0]["headline"] if not name.endswith(("_low", "_high"))
    ]

    settings = [dict(_flatten(read_config(folder))) for folder in folders]
    rows = []
    for record, own in zip(records, settings, strict=True):
        peers = [other for other in settings if other["model.name"] == own["model.name"]]
        shared = _differences(
            own,
            settings,
            ("catalog.name", "protocol", "data.", "catalog.decluster", "catalog.bounds"),
        )
        for name, scores in record["models"].items():
            trained = name == record["model"]
            label = [*shared, *_differences(own, peers, ("model.", "trainer.") if trained else ())]
            label += _differences(own, settings, (f"baseline.{name}.",)) if not trained else []
            loss = record["validation_loss"] if trained else None
            cases = json.dumps([record["catalog_hash"], record["cases"]])
            rows.append(
                {
                    "model": name,
                    "settings": " ".join(label),
                    "cases": cases,
                    "seed": record["seed"],
                    "trained": trained,
                    "validation_loss": loss,
                    **{key: scores.get(key) for key in metrics},
                }
            )
    table = pd.DataFrame(rows).sort_values("trained", ascending=False, kind="stable")
    table = table.drop_duplicates(["model", "settings", "cases", "seed"])
    columns = ["validation_loss", *metrics]
    groups = table.astype(dict.fromkeys(columns, float)).groupby(
        ["model", "settings", "cases"], sort=False
    )[columns]
    summary = pd.concat(
        [groups.size().rename("seeds"), groups.mean(), groups.std().add_suffix("_sd")], axis=1
    )
    summary = summary.droplevel("cases").reset_index()
    return summary if summary["settings"].any() else summary.drop(columns="settings")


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
        if prefix + key in _INCIDENTAL:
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
        f"{key.removesuffix('.name')}={_short(value)}"
        for key, value in own.items()
        if key.startswith(prefixes)
        and any(other.get(key) != value for other in (others if key == "catalog.name" else near))
    ]


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value).replace(" ", "")
