"""A run folder's text files, config.yaml and metrics.json. Reading them needs no torch."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from quakecast.errors import QuakecastError
from quakecast.runs.migrations import upgrade_config
from quakecast.storage import write_text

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


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(_strict(content), indent=1, allow_nan=False) + "\n")


def _strict(value: Any) -> Any:
    """Plain values, with null for an undefined number."""
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        return _strict(value.tolist())
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
