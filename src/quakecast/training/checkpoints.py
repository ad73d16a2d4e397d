"""Versioned files of tensors and plain values, which load without running any code."""

import hashlib
import io
import pickle
import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import torch

from quakecast.errors import QuakecastError
from quakecast.storage import write_bytes

# Version 2 names built-in models by their stable names; runs/migrations.py upgrades version 1.
FORMAT_VERSION = 2
_DAMAGE = (
    *(RuntimeError, EOFError, OSError, ValueError, LookupError, OverflowError),
    *(pickle.UnpicklingError, zipfile.BadZipFile, zlib.error, struct.error),
)


def save_checkpoint(content: dict[str, Any], path: Path) -> None:
    """Write tensors and plain values with the format's version, whole or not at all."""
    # In memory first, since torch reports a full disk as an obscure stream error.
    buffer = io.BytesIO()
    torch.save({**content, "format_version": FORMAT_VERSION}, buffer)
    write_bytes(path, buffer.getbuffer())


def load_checkpoint(path: Path) -> dict[str, Any]:
    """Read a checkpoint without running any code, refusing a damaged or newer one."""
    try:
        stored = path.read_bytes()
    except OSError as error:
        raise QuakecastError(f"Cannot read {path}: {error.strerror}.") from error
    content = load_undamaged(io.BytesIO(stored), str(path))
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise QuakecastError(f"{path} is not a quakecast checkpoint: it has no format version.")
    if version > FORMAT_VERSION:
        raise QuakecastError(
            f"{path} has format version {version}, and this quakecast reads up to {FORMAT_VERSION}."
            " Upgrade quakecast."
        )
    return content


def load_undamaged(file: IO[bytes], name: str) -> Any:
    """`torch.load` without running code. Its files are zips, whose checksums torch never reads."""
    start = file.tell()
    try:
        with zipfile.ZipFile(file) as archive:
            # All are zero after torch.serialization.set_crc32_options(False).
            if any(each.CRC for each in archive.infolist()) and (member := archive.testzip()):
                raise zipfile.BadZipFile(f"{member} fails its checksum")
        file.seek(start)
        return torch.load(file, map_location="cpu", weights_only=True)
    except _DAMAGE as error:
        raise QuakecastError(
            f"{name} is truncated, damaged or not a quakecast checkpoint. Restore it from a copy,"
            " or train again."
        ) from error


def fingerprint(content: Any) -> str:
    """A SHA-256 of tensors and plain values, which is the same wherever they are stored."""
    if isinstance(content, torch.Tensor):
        parts = [content.detach().cpu().numpy().tobytes()]
    elif isinstance(content, dict):
        parts = [f"{key}{fingerprint(content[key])}".encode() for key in sorted(content, key=str)]
    elif isinstance(content, list | tuple):
        parts = [fingerprint(each).encode() for each in content]
    else:
        parts = [repr(content).encode()]
    return hashlib.sha256(b"".join(parts)).hexdigest()
