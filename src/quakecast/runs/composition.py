"""Hydra: where the shipped configs are, composing them, and Hydra's errors in plain words."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Quote, QuotedString, Transformer
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from quakecast.errors import QuakecastError
from quakecast.runs.commands import without_secrets
from quakecast.runs.spelling import LIST_THEM, remedy_for
from quakecast.runs.unread import warn_of_unread

_PATH_SETTING = (
    r"\+*([\w.]*(path|[._]dir|polygons?)|resume|init_from|best_of|(model|baseline\.\w+)\.weights)"
)
# A value that is written for Hydra: escaped, interpolated, a choice, or a mapping.
_FOR_HYDRA = r".*(\\[ ,=()\[\]]|\$\{).*|choice\(.*\)|\{.*:.*\}"
_QUOTED = r"""'(\\.|[^'])*'|"(\\.|[^"])*\""""
_ITEM = rf"{_QUOTED}|[^\[\],\s]([^\[\],]|\[[^\[\],]*\])*"  # of a list; a name may hold [brackets]


def config_folder() -> Path:
    """conf/, which lies beside src/ in a checkout and inside the package in a wheel."""
    package = Path(__file__).parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


def compose_config(
    overrides: Sequence[str], config_dir: str | Path | None = None
) -> dict[str, Any]:
    """`config_dir` is a further folder of config groups."""
    overrides = [*map(path_as_typed, overrides)]
    with plain_errors(overrides, config_dir), _hydra_with(config_dir) as search:
        config = compose("train", [*overrides, *search], return_hydra_config=True)
        refuse_shadowed(config.hydra.runtime)
        with open_dict(config):
            del config["hydra"]
        return resolved(config)


def refuse_shadowed(runtime: Any) -> None:
    """Refuse a choice of a user's file that a shipped one of the same name would replace.

    `runtime` is that section of Hydra's own config.
    """
    first, *others = (Path(each.path) for each in runtime.config_sources if each.schema == "file")
    if first.resolve() != config_folder().resolve():
        return
    for (group, choice), folder in product(runtime.choices.items(), others):
        name = f"{group.partition('@')[0]}/{choice}.yaml"
        shipped, own = first / name, folder / name
        if shipped.is_file() and own.is_file() and shipped.read_bytes() != own.read_bytes():
            raise QuakecastError(
                f"quakecast has its own {name}, which would be used in place of {own}. Give your"
                " file another name, and any `name:` in it too."
            )


def compose_with_hydra(overrides: Sequence[str], config_dir: str | Path | None) -> DictConfig:
    """The config with Hydra's own section, unresolved."""
    with _hydra_with(config_dir) as search:
        return compose("train", [*overrides, *search], return_hydra_config=True)


def one_job(overrides: Sequence[str]) -> list[str]:
    """A sweep's overrides, with the first value in place of each choice or range."""
    single = []
    for each in OverridesParser.create().parse_overrides([*overrides]):
        if isinstance(values := each.value(), IntervalSweep):
            single.append(f"{each.get_key_element()}={values.start}")
        elif each.is_sweep_override():
            first = next(iter(each.sweep_iterator(Transformer.str)), "null")
            single.append(f"{each.get_key_element()}={first}")
        else:
            single.append(str(each.input_line))
    return single


@contextmanager
def _hydra_with(config_dir: str | Path | None) -> Iterator[list[str]]:
    """Start Hydra on the shipped configs. Gives the overrides that add the user's folder."""
    if config_dir and not Path(config_dir).is_dir():
        raise QuakecastError(f"The folder of configs {config_dir} does not exist. Check the path.")
    folders = [quoted(f"file://{Path(config_dir).resolve()}")] if config_dir else []
    with (
        _apart_from_other_hydras(),
        initialize_config_dir(str(config_folder()), version_base="1.3"),
    ):
        yield [f"hydra.searchpath=[{folder}]" for folder in folders]


def path_as_typed(override: str, sweeping: bool = False) -> str:
    """Quote the paths in an override, so that Hydra takes a name such as `query (1).csv`.

    Commas part the paths of a [list], and those of a sweep, unless the whole names a file.
    """
    key, _, value = override.partition("=")
    if not value or not re.fullmatch(_PATH_SETTING, key):
        return override
    if value != "null" and _exists(value):
        return f"{key}={quoted(value)}"
    if re.fullmatch(_FOR_HYDRA, value):
        return override

    def item(found: re.Match[str]) -> str:
        path = found[0].strip()
        is_number = key.endswith(("polygon", "weights")) and re.fullmatch(r"[-+\d.e]+", path)
        return path if is_number or re.fullmatch(f"null|{_QUOTED}", path) else quoted(path)

    is_sweep = (sweeping or all(map(_exists, value.split(",")))) and "output_dir" not in key
    pattern = _ITEM if value[0] + value[-1] == "[]" else f"{_QUOTED}|[^,]+" if is_sweep else ".+"
    return f"{key}={re.sub(pattern, item, value)}"


def quoted(text: str) -> str:
    """As a value in an override, which Hydra takes letter for letter."""
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111, Path raises on odd names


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


def _remedy(key: str, overrides: Sequence[str], config_dir: str | Path | None) -> str:
    """Advice on an unknown key, from the settings that the chosen groups do have."""
    folders = [config_folder(), *([Path(config_dir)] if config_dir else [])]
    groups = [each.name for folder in folders for each in sorted(folder.iterdir()) if each.is_dir()]
    typed = dict(each.partition("=")[::2] for each in without_secrets(overrides))
    with suppress(HydraException, OmegaConfBaseException):
        chosen = [each for each in one_job(overrides) if re.split("[=@]", each)[0] in groups]
        config: Any = OmegaConf.to_container(compose_with_hydra(chosen, config_dir))
        if key.partition(".")[0] != "hydra":
            config["hydra"] = {"sweeper": config["hydra"]["sweeper"]}
        return remedy_for(key, typed.get(key, "VALUE"), config, groups)
    return LIST_THEM


@contextmanager
def plain_errors(
    overrides: Sequence[str] = (), config_dir: str | Path | None = None
) -> Iterator[None]:
    """Turn Hydra's errors into ours. The arguments let them name the nearest real setting."""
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
        if close := get_close_matches(name, error.options or (), 1):
            options = f" Did you mean {group}={close[0]}?{options}"
        raise QuakecastError(f"Unknown {group or 'config'} '{name}'.{options}") from error
    except (HydraException, OmegaConfBaseException) as error:
        message = str(error).strip()
        if unlisted := re.search(r"To append to your default list use (.*)", message):
            raise QuakecastError(
                f"The defaults list lacks that group. Write {unlisted[1]}."
            ) from error
        if unknown := re.match(r"Could not override '([^']+)'", message):
            remedy = _remedy(unknown[1], overrides, config_dir)
            raise QuakecastError(f"Unknown setting '{unknown[1]}'. {remedy}") from error
        if isinstance(error, OverrideParseException) and "=" in error.override:
            key, _, value = error.override.partition("=")
            is_list = value.startswith("[")
            text = re.sub(_ITEM, lambda each: quoted(each[0]), value) if is_list else quoted(value)
            raise QuakecastError(
                f'Hydra cannot read {error.override}. If the value is text, write "{key}={text}".'
            ) from error
        if re.search(r"(?s)^Sweep parameters.*interval\(|INTERVAL_SWEEP", message):
            raise QuakecastError("An interval is a range to search. Add sweep=optuna.") from error
        if ambiguous := re.match(r"Ambiguous value for argument '([^']+)'", message):
            raise QuakecastError(
                f"{ambiguous[1]} has several values. Add -m to sweep with `quakecast train`, or"
                " write a list as [a,b]."
            ) from error
        raise QuakecastError("Bad setting: " + " ".join(message.splitlines()[:2])) from error
