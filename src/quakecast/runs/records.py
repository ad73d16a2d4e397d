"""A run folder's text files, config.yaml and metrics.json. Reading them needs no torch."""

import json
from pathlib import Path
from typing import Any

import yaml

from quakecast.errors import QuakecastError
from quakecast.runs.migrations import upgrade_config

FORMAT_VERSION = 1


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
