"""Turns parts of a config into typed objects, and names the setting that does not fit."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

from lightning.pytorch.utilities.exceptions import MisconfigurationException
from sklearn.base import ClassifierMixin
from torch import nn

from quakecast.checking import checked
from quakecast.errors import QuakecastError

Config = dict[str, Any]
T = TypeVar("T")

# Keys of a model's file that describe it, rather than go to its constructor.
_LABELS = ("_target_", "name", "experiments")
_PARTS: Any = nn.Module | ClassifierMixin


def factory(spec: Mapping[str, Any], base: type[T], section: str = "model") -> Callable[..., T]:
    """The class that `_target_` names, with its settings bound.

    The class must derive from `base`, so that a checkpoint cannot name just any function. A
    setting with a `_target_` of its own, a network or a classifier, arrives as such a factory.
    """
    kind = named_class(spec, base, section)
    values = {
        key: (
            factory(value, _PARTS, f"{section}.{key}")
            if isinstance(value, dict) and "_target_" in value
            else value
        )
        for key, value in spec.items()
        if key not in _LABELS
    }
    return partial(kind, **checked(kind, values, section))


def component(spec: Any, base: type[T], section: str, **defaults: Any) -> T:
    """Build one of Lightning's objects. `defaults` fill the arguments that it takes and lacks.

    Unlike Hydra's `instantiate`, this calls nothing but a subclass of `base`, since `resume=` may
    be given someone else's config.
    """
    kind = named_class(spec, base, section)
    settings = {key: value for key, value in spec.items() if key != "_target_"}
    for key in defaults.keys() & inspect.signature(kind).parameters.keys():
        settings[key] = settings.get(key) or defaults[key]
    try:
        return kind(**settings)
    except (TypeError, ValueError, ImportError, MisconfigurationException) as error:
        reason = " ".join(str(error).split())
        raise QuakecastError(f"{section} cannot be built as {kind.__name__}: {reason}") from error


def named_class(spec: Any, base: type[T], section: str) -> type[T]:
    """The subclass of `base` that `_target_` names."""
    if not isinstance(spec, Mapping) or "_target_" not in spec:
        raise QuakecastError(f"{section} needs a _target_ that names its class.")
    target = spec["_target_"]
    try:
        kind = pkgutil.resolve_name(str(target))
    except (ImportError, AttributeError, ValueError) as error:
        remedy = "Install its package or add its folder to PYTHONPATH."
        if str(target).startswith("quakecast."):
            remedy = "The built-in classes are named quakecast.models.NAME."
        raise QuakecastError(
            f"{section}._target_={target} does not import ({error}). {remedy}"
        ) from error
    if not (inspect.isclass(kind) and issubclass(kind, base)):
        names = " or ".join(each.__name__ for each in get_args(base) or [base])
        raise QuakecastError(f"{section}._target_={target} must be a subclass of {names}.")
    return kind


def as_overrides(**data: Any) -> str:
    """Derived `data` settings, ready to paste and change."""
    return " ".join(f"data.{key}={value}".replace(" ", "") for key, value in data.items())


def own_weights(config: Config) -> Path | None:
    """The file from `quakecast pretrain` that the model starts from, if there is one."""
    model = config["model"]
    is_ours = model.get("_target_") in ("quakecast.models.EventNet", "quakecast.models.Pretrained")
    return Path(str(model["weights"])).expanduser() if is_ours and model.get("weights") else None
