"""Checks the code that a stored run names, before any of it is imported.

Importing a module runs it, and a run folder may come from someone else.
"""

import hashlib
import os
import pkgutil
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from quakecast.errors import QuakecastError
from quakecast.storage import cache_folder

SOURCE_FOLDER = "source"  # a run's copy of its model's code
OWN_DEPENDENCIES = ("quakecast", "lightning", "sklearn", "torch")
_IF_TRUSTED = (
    "If you have read that code and trust it, pass --trust-code (trust_code=true with resume=, or"
    " trust_code=True in Python)."
)


def remember_own_code(config: Mapping[str, Any]) -> None:
    """Note the files that the user trains with, so that their runs open without `trust_code`."""
    for target in targets(config):
        for _, file in _files(target, sys.path):
            if not is_installed(file):
                with suppress(OSError):  # the cache may be read-only
                    _mark(file).mkdir(parents=True, exist_ok=True)


def check_imports(config: Mapping[str, Any], folder: Path, trusted: bool) -> None:
    """Unless the run is `trusted`, refuse code that the user has not installed, run or trained."""
    copies = folder.absolute() / SOURCE_FOLDER
    for target in dict.fromkeys(targets(config)):
        found = _files(target, [*sys.path, str(folder.absolute()), str(copies)])
        if not (modules := {name: file for name, file in found if name not in sys.modules}):
            continue
        module, files = list(modules)[-1], list(modules.values())
        loose = [file for file in files if not is_installed(file)]
        if not trusted and (unknown := [file for file in loose if not _mark(file).exists()]):
            raise QuakecastError(
                f"The run names {target}, and importing that would run {unknown[-1]}, which is"
                f" neither installed nor known from your own training here. {_IF_TRUSTED}"
            )
        if any(file.stem == "__main__" for file in files):
            raise QuakecastError(f"The run names {target}, which is a program, not a model.")
        if loose or target.partition(".")[0] not in OWN_DEPENDENCIES:
            print(f"Importing {module} from {files[-1]}, as the run asks.", file=sys.stderr)
        if any(file.is_relative_to(copies) for file in loose):
            sys.path.append(str(copies))
        elif any(file.is_relative_to(folder.absolute()) for file in loose):
            sys.path.append(str(folder.absolute()))
        elif not loose and not trusted:
            _import_apart_from(folder, target)


def _import_apart_from(folder: Path, target: str) -> None:
    """An installed module imports others, whose names a file beside the run could have taken."""
    whole, near = sys.path[:], (Path.cwd().resolve(), folder.resolve(), *folder.resolve().parents)
    sys.path[:] = [
        each for each in whole if Path(each).resolve() not in near or is_installed(Path(each))
    ]
    try:
        pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise QuakecastError(
            f"The run names {target}, which the installed packages do not provide ({error})."
        ) from error
    finally:
        sys.path[:] = whole


def targets(config: Mapping[str, Any]) -> Iterator[str]:
    """The dotted name in each `_target_`, at any depth."""
    for key, value in config.items():
        if key == "_target_":
            yield str(value)
        elif isinstance(value, Mapping):
            yield from targets(value)
        elif isinstance(value, list):
            yield from targets({str(place): each for place, each in enumerate(value)})


def _files(target: str, search: list[str]) -> Iterator[tuple[str, Path]]:
    """The name and file of each module along a dotted name, found without running any.

    A name may go on from a module into its attributes, so all of it is followed.
    """
    parts = target.partition(":")[0].split(".")
    for depth, part in enumerate(parts, 1):
        name = ".".join(parts[:depth])
        if module := sys.modules.get(name):
            origin, search = (
                getattr(module, "__file__", None),
                list(getattr(module, "__path__", ())),
            )
        elif (spec := PathFinder.find_spec(part, search)) is None:
            return
        elif origin := spec.origin:
            search = list(spec.submodule_search_locations or ())
        else:  # iterating a namespace package's path would search for it anew, as a top-level name
            search = [str(Path(entry, part)) for entry in search if Path(entry, part).is_dir()]
        if origin:
            yield name, Path(origin).absolute()


def is_installed(file: Path) -> bool:
    """Whether the file belongs to Python, to an installed package or to quakecast."""
    places = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return any(map(file.is_relative_to, [*places, str(Path(__file__).parents[1])]))


def _mark(file: Path) -> Path:
    return cache_folder() / "own-code" / hashlib.sha256(os.fsencode(file.resolve())).hexdigest()
