"""Where files go, and writing them whole or not at all."""

import atexit
import json
import math
import os
import shutil
import signal
import tempfile
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from quakecast.errors import QuakecastError

REFUSAL_FILE = "refused.txt"
_unfinished: list[Path] = []


def cache_folder() -> Path:
    """The home of downloads and derived caches: $QUAKECAST_CACHE, else the user's cache folder."""
    return Path(os.environ.get("QUAKECAST_CACHE") or user_cache_path("quakecast")).expanduser()


def writable_cache(name: str) -> Path:
    """A folder in the cache. Where that is read-only, one that lasts as long as this process."""
    folder = cache_folder() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="quakecast-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def fresh_folder(label: str) -> Path:
    """Name a new run folder. Its random ending keeps apart runs that start in one second."""
    return Path("runs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{label}_{uuid.uuid4().hex[:4]}")


def can_resume(folder: Path) -> bool:
    """Whether the folder holds a run that was neither finished nor refused."""
    ends = ("metrics.json", REFUSAL_FILE)
    return (folder / "config.yaml").exists() and not any((folder / end).exists() for end in ends)


def refuse_used(folder: Path) -> None:
    """Refuse an output folder that is not empty, so that no earlier result is overwritten."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        remedy = f", or go on with resume={folder}" if can_resume(folder) else ""
        raise QuakecastError(
            f"{folder} is not empty, and nothing is overwritten. Choose another output_dir{remedy}."
        )


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary path, with the same suffix, that replaces `path` if the block succeeds."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _removed_on_sigterm(temporary):
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
    except OSError as error:
        raise QuakecastError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def _removed_on_sigterm(path: Path) -> Iterator[None]:
    """SIGTERM ends Python without running any `finally`, unless the program handles it."""

    def stop(*_: object) -> None:
        for each in _unfinished:
            each.unlink(missing_ok=True)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)

    is_main = threading.current_thread() is threading.main_thread()  # no other may set a handler
    if is_ours := is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, stop)
    _unfinished.append(path)
    try:
        yield
    finally:
        _unfinished.remove(path)
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    """Write a file whole or not at all."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file whole or not at all."""
    # A file name that the locale could not decode holds its bytes as lone surrogates.
    write_bytes(path, text.encode(errors="surrogateescape").decode(errors="replace").encode())


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write strict JSON whole or not at all."""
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
