"""Hydra: where the shipped configs are, composing them, and Hydra's errors in plain words."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from quakecast.errors import QuakecastError
from quakecast.runs.unread import warn_of_unread


def config_folder() -> Path:
    """conf/, which lies beside src/ in a checkout and inside the package in a wheel."""
    package = Path(__file__).parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


def compose_config(
    overrides: Sequence[str], config_dir: str | Path | None = None
) -> dict[str, Any]:
    """`config_dir` is a further folder of config groups."""
    if config_dir and not Path(config_dir).is_dir():
        raise QuakecastError(f"The folder of configs {config_dir} does not exist. Check the path.")
    search = [f"hydra.searchpath=['file://{Path(config_dir).resolve()}']"] if config_dir else []
    with (
        plain_errors(),
        _apart_from_other_hydras(),
        initialize_config_dir(str(config_folder()), version_base="1.3"),
    ):
        return resolved(compose("train", [*overrides, *search]))


def resolved(config: DictConfig) -> dict[str, Any]:
    with plain_errors():
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    warn_of_unread(plain, str(OmegaConf.to_container(config)), config_folder())
    return plain


@contextmanager
def _apart_from_other_hydras() -> Iterator[None]:
    """Hydra is a singleton, which the user's own Hydra program may hold."""
    theirs = GlobalHydra.instance()
    GlobalHydra.set_instance(object.__new__(GlobalHydra))
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.set_instance(theirs)


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if group.startswith("hydra/") and name in (
            "optuna",
            "joblib",
            "submitit_slurm",
            "submitit_local",
            "tpe",
        ):
            raise QuakecastError(
                f"Hydra's {name} plugin is not installed. In the quakecast checkout, run: pip"
                ' install ".[sweeps]"'
            ) from error
        options = f" Choose from: {', '.join(error.options)}." if error.options else ""
        raise QuakecastError(f"Unknown {group or 'config'} '{name}'.{options}") from error
    except (HydraException, OmegaConfBaseException) as error:
        message = str(error).strip()
        if unlisted := re.search(r"To append to your default list use (.*)", message):
            raise QuakecastError(
                f"The defaults list lacks that group. Write {unlisted[1]}."
            ) from error
        if unknown := re.match(r"Could not override '([^']+)'", message):
            raise QuakecastError(
                f"Unknown setting '{unknown[1]}'. Add --cfg job to the command to list the"
                " settings."
            ) from error
        unread = re.match(r"LexerNoViableAltException: ([^=\n]+)=(.*)", message)
        if unread and not unread[2].isascii():
            quoted = re.sub(r"[^\[\],]+", r"'\g<0>'", unread[2])  # each item of a list
            raise QuakecastError(
                f'Hydra takes characters beyond ASCII only in quotes. Write "{unread[1]}={quoted}".'
            ) from error
        if ambiguous := re.match(r"Ambiguous value for argument '([^']+)'", message):
            raise QuakecastError(
                f"{ambiguous[1]} has several values. Add -m to sweep with `quakecast train`, or"
                " write a list as [a,b]."
            ) from error
        raise QuakecastError("Bad setting: " + " ".join(message.splitlines()[:2])) from error
