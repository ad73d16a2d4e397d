"""What it takes to repeat a run: versions, the commit, and the machine's kind."""

import platform
import subprocess
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import torch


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
