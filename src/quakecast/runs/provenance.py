"""What it takes to repeat a run: versions, the commit, and the machine's kind."""

import hashlib
import platform
import subprocess
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import torch

from quakecast.runs.settings import Config, own_weights


def provenance() -> dict[str, Any]:
    return {
        "python": platform.python_version(),
        "platform": platform.platform(),
        "threads": torch.get_num_threads(),
        "git": _git_state(),
        "packages": dict(
            sorted((package.name, package.version) for package in distributions() if package.name)
        ),
    }


def _git_state() -> dict[str, Any] | None:
    """Of the quakecast checkout; None for an installed wheel."""
    checkout = Path(__file__).parents[3]
    if not (checkout / ".git").exists():
        return None
    try:
        commit, changes = (
            subprocess.run(
                ["git", *command],
                cwd=checkout,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                check=True,
            ).stdout.strip()
            for command in (
                ["rev-parse", "HEAD"],
                ["--no-optional-locks", "status", "--porcelain", "-uno"],
            )
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return {"commit": commit, "modified": bool(changes)}


def weights_record(config: Config) -> dict[str, str]:
    """The hash of the user's own pretrained weights, if the model starts from such a file."""
    if not (weights := own_weights(config)) or not weights.is_file():
        return {}
    return {"weights_hash": hashlib.sha256(weights.read_bytes()).hexdigest()}
