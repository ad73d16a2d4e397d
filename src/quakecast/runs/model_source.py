"""Copies the files that define the user's own model into the run folder."""

import hashlib
import inspect
import pkgutil
import sys
from contextlib import suppress
from pathlib import Path

from quakecast.runs.settings import Config
from quakecast.runs.trust import OWN_DEPENDENCIES, SOURCE_FOLDER, is_installed, targets


def model_source(config: Config) -> dict[str, bytes]:
    """The modules of the model's classes and of their parents, by their place in a run folder.

    A class from a notebook has no file. A model that does not import is refused when it is built.
    """
    modules = []
    for target in targets(config["model"]):
        with suppress(ImportError, AttributeError, ValueError):
            named = pkgutil.resolve_name(target)
            modules.append(named.__module__)
            for parent in inspect.getmro(named)[1:] if inspect.isclass(named) else ():
                if (file := _file(parent.__module__)) and not is_installed(file):
                    modules.append(parent.__module__)
    source = {}
    for module in modules:
        if (file := _file(module)) and module.partition(".")[0] not in OWN_DEPENDENCIES:
            packages = module.split(".")[: None if file.stem == "__init__" else -1]
            source["/".join([SOURCE_FOLDER, *packages, file.name])] = file.read_bytes()
    return source


def source_hashes(source: dict[str, bytes]) -> dict[str, str]:
    """The SHA-256 of each file."""
    return {name: hashlib.sha256(content).hexdigest() for name, content in source.items()}


def _file(module: str) -> Path | None:
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "").absolute()
    return file if file.suffix == ".py" and file.is_file() else None
