"""Stores a module's constructor arguments as plain values, so that a checkpoint can rebuild it.

Lightning's `save_hyperparameters` would pickle the networks among them, and such a checkpoint
does not load with `weights_only=True`.
"""

import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, Self, get_type_hints

import numpy as np
from torch import Tensor, nn

from quakecast import models
from quakecast.errors import QuakecastError

_CLASSES: dict[str, type] = {}
_MOST_VALUES = 10_000  # a larger tensor is data, which does not belong in every checkpoint


class Rebuildable(nn.Module):
    """A module that remembers the arguments that it was built with."""

    _blueprint: dict[str, Any]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _CLASSES[_name(cls)] = cls

    def __new__(cls, /, *args: Any, **kwargs: Any) -> Self:
        module = super().__new__(cls)
        names = inspect.getfullargspec(cls.__init__).args[1:]
        unnamed = {"*args": object()} if len(args) > len(names) else {}
        arguments = {**dict(zip(names, args, strict=False)), **kwargs, **unnamed}
        vars(module)["_blueprint"] = _plain(arguments)
        return module


def rebuilt_arguments(kind: type, blueprint: Mapping[str, Any], within: str = "") -> dict[str, Any]:
    """The arguments that a `kind` was built with. It imports nothing from outside quakecast.

    `within` names the outermost module's argument that this one is a part of.
    """
    return {name: _rebuilt(value, kind, name, within or name) for name, value in blueprint.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Rebuildable):
        return {"_class_": _name(type(value)), "arguments": value._blueprint}
    if is_dataclass(value) and not isinstance(value, type):
        return {
            "_fields_": {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
        }
    if type(value) is dict and all(type(key) in (str, int) for key in value):
        return {key: _plain(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if type(value) is Tensor and value.numel() <= _MOST_VALUES:
        return value.detach()
    if value is None or type(value) in (bool, int, float, str):
        return value
    return {"_unstored_": type(value).__name__}


def _rebuilt(value: Any, owner: type, name: str, argument: str) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_rebuilt(each, owner, name, argument) for each in value)
    if not isinstance(value, dict):
        return value
    if "_class_" in value:
        kind = _class_named(value["_class_"], argument)
        return kind(**rebuilt_arguments(kind, value["arguments"], argument))
    if "_fields_" in value and (settings := _settings_class(owner, name)):
        return settings(**rebuilt_arguments(settings, value["_fields_"], argument))
    if value.keys() & {"_unstored_", "_fields_"}:
        raise QuakecastError(
            f"The checkpoint could not store {owner.__name__}'s argument {name}. Pass {argument}="
            " to load_from_checkpoint."
        )
    return {key: _rebuilt(each, owner, name, argument) for key, each in value.items()}


def _settings_class(owner: type, name: str) -> type | None:
    """The dataclass that a constructor annotates this argument with, if there is one."""
    for each in owner.__mro__:
        hint = get_type_hints(each.__init__).get(name)  # type: ignore[misc]
        if isinstance(hint, type) and is_dataclass(hint):
            return hint
    return None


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
