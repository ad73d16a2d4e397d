"""Stores a module's constructor arguments as plain values, so that a checkpoint can rebuild it.

Lightning's `save_hyperparameters` would pickle the networks among them, and such a checkpoint
does not load with `weights_only=True`.
"""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, is_dataclass
from typing import Any, Self, get_type_hints

import numpy as np
from torch import Tensor, nn

from quakecast import models
from quakecast.errors import QuakecastError

_CLASSES: dict[str, type] = {}


class Rebuildable(nn.Module):
    """A module that remembers the arguments that it was built with."""

    _built_with: tuple[tuple[Any, ...], dict[str, Any]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _CLASSES[_name(cls)] = cls

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        module = super().__new__(cls)
        vars(module)["_built_with"] = args, kwargs
        return module


def plain_arguments(module: Rebuildable) -> dict[str, Any]:
    """The module's arguments by name, less those that cannot be put as plain values."""
    plain = {}
    for name, value in _arguments(module).items():
        with suppress(TypeError):
            plain[name] = _plain(value)
    return plain


def rebuilt_arguments(kind: type, plain: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `plain_arguments`. It imports nothing from outside quakecast."""
    arguments = {}
    for name, value in plain.items():
        if isinstance(value, dict) and "_class_" in value:
            part = _class_named(value["_class_"], name)
            arguments[name] = part(**rebuilt_arguments(part, value["arguments"]))
        elif isinstance(value, dict) and "_fields_" in value:
            hints = (get_type_hints(vars(each).get("__init__", _name)) for each in kind.__mro__)
            arguments[name] = next(each[name] for each in hints if name in each)(
                **value["_fields_"]
            )
        else:
            arguments[name] = value
    return arguments


def _arguments(module: Rebuildable) -> dict[str, Any]:
    args, kwargs = module._built_with
    names = list(inspect.signature(type(module).__init__).parameters)[1:]
    return {**dict(zip(names, args, strict=False)), **kwargs}


def _plain(value: Any) -> Any:
    if isinstance(value, Rebuildable):
        return {"_class_": _name(type(value)), "arguments": _plain(_arguments(value))}
    if is_dataclass(value) and not isinstance(value, type):
        return {"_fields_": _plain(asdict(value))}
    if type(value) is dict:
        return {_plain(key): _plain(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if value is None or type(value) in (bool, int, float, str, Tensor):
        return value
    raise TypeError(f"{type(value).__name__} is not a plain value.")


def _name(kind: type) -> str:
    """Built-in classes go by their name alone, wherever they lie in the source."""
    ours = kind.__module__.startswith("quakecast.")
    return kind.__name__ if ours else f"{kind.__module__}.{kind.__qualname__}"


def _class_named(name: str, argument: str) -> type:
    if name in models.__all__:
        getattr(models, name)  # which defines the class
    if name not in _CLASSES:
        raise QuakecastError(
            f"The checkpoint's {argument} is a {name}. Import that class first, or pass"
            f" {argument}= to load_from_checkpoint."
        )
    return _CLASSES[name]
