"""Keeps slow results, such as fits, for later runs with the same settings, data and code."""

import hashlib
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.storage import cache_folder
from quakecast.training.checkpoints import load_checkpoint, save_checkpoint

_PACKAGE = Path(__file__).parents[1]
_IMPORTED_AT = time.time()


@contextmanager
def cached_fit(
    kind: str, settings: object, data: FloatArray, *, model: object, most: int | None = None
) -> Iterator[dict[str, Any]]:
    """An earlier result of the same code, `settings` and `data`, or an empty dict to fill and keep.

    The code is quakecast's source, and the files that define `model`'s class and its parents.
    The cache only saves time, so one that is damaged or read-only is no error. Of a large
    `kind`, only the `most` recent results are kept.
    """
    code = _hash_of_code(type(model))
    if code is None:
        yield {}
        return
    key = hashlib.sha256(repr((code, settings)).encode() + data.tobytes())
    path, fit = cache_folder() / kind / f"{key.hexdigest()[:24]}.ckpt", {}
    with suppress(QuakecastError):
        fit = load_checkpoint(path)["fit"]
    found = bool(fit)
    yield fit
    if not found:
        with suppress(QuakecastError, OSError):
            save_checkpoint({"fit": fit}, path)
            by_age = sorted(path.parent.glob("[!.]*.ckpt"), key=lambda each: each.stat().st_mtime)
            for old in by_age[:-most] if most else ():
                old.unlink()


def _hash_of_code(model: type) -> str | None:
    """None where the files cannot tell what code is running.

    That is so for a class from a notebook, and after an edit that this process may not have loaded.
    """
    files, digest = sorted(_PACKAGE.rglob("[!.]*.py")), hashlib.sha256()
    for each in model.__mro__:
        if each.__module__.partition(".")[0] not in sys.stdlib_module_names:
            if not (file := getattr(sys.modules.get(each.__module__), "__file__", None)):
                return None
            files.append(Path(file))
            digest.update(f"{each.__module__}.{each.__qualname__} ".encode())
    try:
        for path in files:
            digest.update(hashlib.sha256(path.read_bytes()).digest())
            if path.stat().st_mtime > _IMPORTED_AT:
                return None
    except OSError:
        return None
    return digest.hexdigest()
