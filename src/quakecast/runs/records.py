"""A run folder's text files, config.yaml and metrics.json. Reading them needs no torch."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from quakecast.errors import QuakecastError
from quakecast.runs.migrations import upgrade_config
from quakecast.storage import cache_folder

FORMAT_VERSION = 1
_MAIN_FILES = ("config.yaml", "model.ckpt", "predictions.*", "provenance.json", "report.html")


def read_config(folder: Path) -> dict[str, Any]:
    try:
        config = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise QuakecastError(
            f"{folder} is not a run folder: it has no readable config.yaml."
        ) from error
    if not isinstance(config, dict) or "experiment" not in config:
        raise QuakecastError(f"{folder / 'config.yaml'} is not a quakecast config.")
    return upgrade_config(config)


def read_metrics(folder: Path) -> dict[str, Any]:
    path = folder / "metrics.json"
    try:
        metrics = json.loads(path.read_text("utf-8"))
        version = int(metrics["format_version"])
    except OSError as error:
        raise QuakecastError(f"{folder} is not a finished run: it has no metrics.json.") from error
    except (ValueError, LookupError, TypeError) as error:
        raise QuakecastError(f"{path} is damaged, or was not written by quakecast.") from error
    if version > FORMAT_VERSION:
        raise QuakecastError(f"{path} has format version {version}, which needs a newer quakecast.")
    return metrics


def run_files(path: Path) -> Iterator[Path]:
    """What training read and wrote, for a run, a sweep of runs, or a run's checkpoint.

    metrics.json is written last, so the newer files beside it are the user's own.
    """
    yield from (path, path / "model.ckpt")
    for record in (
        path.parent.glob("metrics.json") if path.is_file() else path.rglob("metrics.json")
    ):
        for file in record.parent.rglob("*"):
            is_older = file.is_file() and file.stat().st_mtime <= record.stat().st_mtime
            if is_older or any(map(file.match, _MAIN_FILES)):
                yield file
        with suppress(QuakecastError):
            config = read_config(record.parent)
            for section in filter(None, map(config.get, ("catalog", "crust"))):
                folder, name = config.get("data_dir") or cache_folder(), section.get("name")
                named = section.get("path") or Path(folder, f"{name}.csv.gz")
                yield from map(Path, named if isinstance(named, list) else [named])
