"""The folder of a watch. An issued forecast is a folder that appears whole, and never changes."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from filelock import FileLock, Timeout

from quakecast.catalog.events import Catalog
from quakecast.catalog.times import to_time
from quakecast.errors import QuakecastError
from quakecast.storage import write_json

FORMAT_VERSION = 1
STATE, UNFINISHED = "watch.json", ".unfinished"
Mode = Literal["live", "replay"]
MODES: tuple[Mode, ...] = ("live", "replay")


@dataclass
class Issue:
    """A forecast's `folder`, with its `record` from issue.json and its verified windows."""

    folder: Path
    record: dict[str, Any]
    scores: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Without the forecast itself, which is far larger."""
        scores = folder / "scores.json"
        return cls(folder, _read(folder / "issue.json"), _read(scores) if scores.exists() else {})

    @property
    def time(self) -> np.datetime64:
        """The issue time."""
        return np.datetime64(self.record["time"].removesuffix("Z"), "us")

    @property
    def mainshock(self) -> Catalog:
        """As it was listed then."""
        time, north, east, size, *depth = self.record["options"]["mainshock"]
        return Catalog.from_arrays([to_time(time)], [north], [east], [size], depth or None)


@dataclass
class Status:
    """How the last pass of a mode went. `ended` says why a sequence, by its name, stopped early."""

    last_pass: str | None = None
    last_data: str | None = None
    failed: list[str] = field(default_factory=list)
    ended: dict[str, str] = field(default_factory=dict)


class Watch:
    """What the `folder` holds: for each mode, its `status` and the `issues` of each sequence."""

    def __init__(self, folder: Path) -> None:
        state = _read(folder / STATE) if (folder / STATE).exists() else {}
        if state.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise QuakecastError(f"{folder} is from a later quakecast. Upgrade to use it.")
        self.folder = folder
        self.status = {mode: Status(**state.get(mode, {})) for mode in MODES}
        self.issues: dict[Mode, dict[str, list[Issue]]] = {mode: {} for mode in MODES}
        self.damaged: list[str] = []
        for mode in MODES:
            for path in sorted(folder.glob(f"{mode}/*/*Z")):
                try:
                    issue = Issue.read(path)
                    self.issues[mode].setdefault(path.parent.name, []).append(issue)
                except QuakecastError as error:
                    self.damaged.append(str(error))

    def save(self) -> None:
        """Write the status."""
        statuses = {str(mode): asdict(each) for mode, each in self.status.items()}
        write_json(self.folder / STATE, {"format_version": FORMAT_VERSION, **statuses})


@contextmanager
def opened(folder: Path) -> Iterator[Watch]:
    """Keep other passes out, and clear away what a killed one left."""
    is_new = not (folder / STATE).exists()
    if is_new and any((folder / name).exists() for name in ("index.html", "feed.xml")):
        raise QuakecastError(f"{folder} holds another site, which is kept. Choose a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", timeout=0, fallback_to_soft=False):
            watch = Watch(folder)
            if (folder / UNFINISHED).exists():
                shutil.rmtree(folder / UNFINISHED)
                for name in (STATE, "index.html", "feed.xml", "scores.json", "map-*.png"):
                    for temporary in folder.rglob(f".{'[0-9a-f]' * 8}.{name}"):
                        temporary.unlink()
            (folder / UNFINISHED).mkdir()
            if is_new:
                watch.save()
            yield watch
            shutil.rmtree(folder / UNFINISHED)
    except Timeout:
        raise QuakecastError(f"Another pass is working in {folder}.") from None
    except OSError as error:
        raise QuakecastError(f"Cannot write in {folder}: {error.strerror or error}.") from error


def stamp(time: np.datetime64, unit: Literal["s", "us"] = "s") -> str:
    """A time as the files state it."""
    return f"{np.datetime_as_string(time, unit)}Z"


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise QuakecastError(f"{path} is damaged. Restore it from a copy.") from None
