"""provenance.json: what it takes to repeat a run, and what the run took."""

import hashlib
import json
import platform
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import torch

from quakecast.errors import QuakecastError, warn
from quakecast.runs.commands import command_line, without_secrets
from quakecast.runs.folder import RESUME_FOLDER
from quakecast.runs.model_source import model_source, source_hashes
from quakecast.runs.settings import Config, own_weights
from quakecast.storage import write_bytes, write_json

_FORMAT_VERSION = 2


class RunRecord:
    """The content of a run's provenance.json. The run's clock starts when this is made."""

    def __init__(self, command: Sequence[str], overrides: Sequence[str]) -> None:
        self._zero = time.monotonic()
        self.command, self.overrides = command_line(command), without_secrets(overrides)
        self.content: dict[str, Any] = {}

    @property
    def seconds(self) -> float:
        """How long the run has worked, without the pauses before it was resumed."""
        return time.monotonic() - self._zero

    @contextmanager
    def kept(self, config: Config, catalog_hash: str, resuming: bool) -> Iterator[None]:
        """Write the file and the model's source at the start, and the duration on a stop."""
        folder, source = Path(config["output_dir"]), model_source(config)
        self._path = folder / "provenance.json"
        self.content = {
            "format_version": _FORMAT_VERSION,
            "command": self.command,
            "overrides": self.overrides,
            "resumed_by": [],
            "duration_seconds": None,
            "parameters": None,
            "source": source_hashes(source),
            "seed": config["seed"],
            "catalog_hash": catalog_hash,
            **weights_record(config),
            **provenance(),
        }
        if resuming and self._path.exists():
            self._go_on()
        else:
            for name, text in source.items():
                write_bytes(folder / name, text)
        self.write()
        try:
            yield
        except BaseException:
            with suppress(QuakecastError):  # a full disk must not hide why the run stopped
                self.write()
            raise

    def write(self, **entries: Any) -> None:
        """Save the record, with these further entries and the duration so far."""
        self.content |= {**entries, "duration_seconds": round(self.seconds, 1)}
        write_json(self._path, self.content)

    def _go_on(self) -> None:
        """Take over from the record of the stopped run. An earlier release's has no command."""
        earlier, written = json.loads(self._path.read_bytes()), self._path.stat().st_mtime
        # A killed run could not note its time, but worked at least until its last checkpoint.
        points = (self._path.parent / RESUME_FOLDER).rglob("*.ckpt")
        unnoted = max([written, *(file.stat().st_mtime for file in points)]) - written
        self._zero -= earlier.get("duration_seconds", 0.0) + unnoted
        for name, then in earlier.get("source", {}).items():
            if self.content["source"].get(name, then) != then:
                warn(f"The model's code has changed since the run began. {name} is the earlier.")
        self.content |= {
            "command": earlier.get("command"),
            "overrides": earlier.get("overrides", []),
            "resumed_by": [*earlier.get("resumed_by", []), self.command],
            "source": earlier.get("source", {}),
        }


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
