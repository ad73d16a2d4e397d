"""Lets a user's own config groups take precedence over shipped groups of the same name."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from quakecast.storage import writable_cache

LATER_GROUPS = ("callbacks", "optimizer", "scheduler", "debug")
LATER_FILES = ("model/gru.yaml", "model/etas_adaptive.yaml", "logger/tensorboard.yaml")


@contextmanager
def beside_own_groups(conf: Path, arguments: Sequence[str]) -> Iterator[tuple[Path, list[str]]]:
    """The folder of shipped configs to compose from, and Hydra's arguments to go with it.

    Hydra prefers our file to the user's of the same name, and refuses a group that both list under
    `defaults`. In either case, this yields a copy of `conf` without our conflicting entries.
    """
    folders = _config_folders(arguments)
    listed = {group for group in LATER_GROUPS if any(_lists(each, group) for each in folders)}
    later = [Path(group, path.name) for group in LATER_GROUPS for path in (conf / group).iterdir()]
    later += map(Path, LATER_FILES)
    hiding = {name for name in later if any((each / name).exists() for each in folders)}
    # Drop the + of `+debug=mine`, which Hydra refuses when our defaults already list the group.
    ours = "|".join({*LATER_GROUPS, "compile", "init_from"} - listed)
    arguments = [re.sub(rf"^\+(?=(?:{ours})=[^{{])", "", each) for each in arguments]
    if not (listed or hiding):
        yield conf, arguments
        return
    with TemporaryDirectory(dir=writable_cache("conf")) as copy:  # where Slurm's nodes find it
        for path in conf.rglob("*.yaml"):
            if (name := path.relative_to(conf)) not in hiding:
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy / name)
        text = (conf / "train.yaml").read_text("utf-8")
        for group in listed:
            text = text.replace(f"  - {group}: null\n", "")
        Path(copy, "train.yaml").write_text(text, "utf-8")
        yield Path(copy).absolute(), arguments


def without_own_sections(config: dict[str, Any], unresolved: str) -> dict[str, Any]:
    """The config without the sections that only feed the user's interpolations: `${optimizer}`."""

    def is_own(key: str) -> bool:
        names_a_class = "_target_" in str(config[key])
        return f"${{{key}}}" in unresolved or (f"${{{key}." in unresolved and not names_a_class)

    return {key: each for key, each in config.items() if not (key in LATER_GROUPS and is_own(key))}


def _config_folders(arguments: Sequence[str]) -> list[Path]:
    found = []
    for argument, following in zip(arguments, [*arguments[1:], ""], strict=False):
        name, _, value = argument.partition("=")
        if name in ("--config-dir", "-cd"):
            found.append(value or following)
        elif name == "hydra.searchpath":
            found += [each.strip(" '\"") for each in value.strip("[]").split(",")]
    return [Path(each.removeprefix("file://")) for each in found]


def _lists(folder: Path, group: str) -> bool:
    """Whether the folder has the group, and a file that adds it to the defaults list."""
    for path in folder.rglob("*.yaml") if (folder / group).is_dir() else ():
        # Hydra reports a bad file if it is used.
        with suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
            entries = yaml.safe_load(path.read_bytes())["defaults"]
            entry = rf"(optional )?/{'?' * (path.parent == folder)}{group}(@{group})?"
            keys = (key for each in entries if isinstance(each, dict) for key in each)
            if any(re.fullmatch(entry, key) for key in keys):
                return True
    return False
