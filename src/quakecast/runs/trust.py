"""Checks the code that a stored run names, before any of it is imported.

Importing a module runs it, and a run folder may come from someone else.
"""

import sys
import sysconfig
from collections.abc import Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from quakecast.errors import QuakecastError

_OWN_DEPENDENCIES = ("quakecast", "lightning", "sklearn", "torch")


def check_imports(config: Mapping[str, Any], folder: Path, trusted: bool) -> None:
    """Refuse modules inside the run's `folder` unless it is `trusted`, and name outside ones."""
    for target in dict.fromkeys(_targets(config)):
        module = target.partition(":")[0] if ":" in target else target.rpartition(".")[0]
        if module in sys.modules:  # it has run already, at the user's own wish
            continue
        if target.startswith("quakecast.models."):
            continue
        # A name may go on from a module into its attributes, so all of it is followed.
        files = list(_files(target.partition(":")[0], [*sys.path, str(folder.absolute())]))
        inside = [file for file in files if _lies_in(file, folder)]
        if inside and not trusted:
            raise QuakecastError(
                f"The run names {target}, and importing that would run {inside[-1]}, which came"
                " with the run. If you have read that code and trust it, pass --trust-code"
                " (trust_code=true with resume=, or trust_code=True in Python)."
            )
        if any(file.stem == "__main__" for file in files):
            raise QuakecastError(f"The run names {target}, which is a program, not a model.")
        if inside:
            sys.path.append(str(folder.absolute()))
        if files and (
            inside or not module.startswith(tuple(f"{name}." for name in _OWN_DEPENDENCIES))
        ):
            print(f"Importing {module} from {files[-1]}, as the run asks.", file=sys.stderr)


def _targets(config: Mapping[str, Any]) -> Iterator[str]:
    for key, value in config.items():
        if key == "_target_":
            yield str(value)
        elif isinstance(value, Mapping):
            yield from _targets(value)
        elif isinstance(value, list):
            yield from _targets({str(place): each for place, each in enumerate(value)})


def _files(name: str, search: list[str]) -> Iterator[Path]:
    """The file of each module along a dotted name, found without running any."""
    for part in name.split("."):
        if (spec := PathFinder.find_spec(part, search)) is None:
            return
        if spec.origin:
            yield Path(spec.origin)
        # Iterating a namespace package's path would search for it anew, as a top-level name.
        search = [str(Path(entry, part)) for entry in search if Path(entry, part).is_dir()]
        if spec.origin:
            search = list(spec.submodule_search_locations or ())


def _lies_in(file: Path, folder: Path) -> bool:
    """Also through links. The environment is exempt, as a lone model.ckpt may lie above it."""
    installed = [Path(sysconfig.get_path(name)) for name in ("purelib", "platlib", "stdlib")]
    if any(file.is_relative_to(place) for place in installed):
        return False
    return any(
        each.resolve().is_relative_to(folder.resolve()) for each in (file, *file.absolute().parents)
    )
