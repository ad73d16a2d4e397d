"""Turns parts of a config into typed objects, and names the setting that does not fit."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, get_args, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError
from sklearn.base import ClassifierMixin
from torch import nn

from quakecast.errors import QuakecastError

Config = dict[str, Any]
T = TypeVar("T")

# Keys of a model's file that describe it, rather than go to its constructor.
_LABELS = ("_target_", "name", "experiments")
_PARTS: Any = nn.Module | ClassifierMixin


def parse(kind: type[T], values: Mapping[str, Any], section: str) -> T:
    """`kind(**values)`, once each value has been checked against its annotation."""
    return kind(**_checked(kind, values, section))


def factory(spec: Mapping[str, Any], base: type[T], section: str = "model") -> Callable[..., T]:
    """The class that `_target_` names, with its settings bound.

    The class must derive from `base`, so that a checkpoint cannot name just any function. A
    setting with a `_target_` of its own, a network or a classifier, arrives as such a factory.
    """
    target = spec.get("_target_")
    try:
        kind = pkgutil.resolve_name(str(target))
    except (ImportError, AttributeError, ValueError) as error:
        raise QuakecastError(
            f"{section}._target_={target} does not import ({error}). Install its package or add its"
            " folder to PYTHONPATH."
        ) from error
    if not (inspect.isclass(kind) and issubclass(kind, base)):
        names = " or ".join(each.__name__ for each in get_args(base) or [base])
        raise QuakecastError(f"{section}._target_={target} must be a subclass of {names}.")
    values = {
        key: (
            factory(value, _PARTS, f"{section}.{key}")
            if isinstance(value, dict) and "_target_" in value
            else value
        )
        for key, value in spec.items()
        if key not in _LABELS
    }
    return partial(kind, **_checked(kind, values, section))


def check(value: Any, annotation: Any, setting: str) -> Any:
    """`value` as the annotated type."""
    adapter = TypeAdapter(
        tuple[annotation], config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    )
    try:
        return adapter.validate_python((value,))[0]
    except ValidationError as error:
        fault = error.errors()[0]
        keys = [key for key in fault["loc"][1:] if isinstance(value, dict) and key in value]
        name = ".".join([setting, *map(str, keys)])
        raise QuakecastError(
            f"{name}={fault['input']}: {fault['msg'].replace('Input', 'it')}."
        ) from None


def _checked(kind: type, values: Mapping[str, Any], section: str) -> dict[str, Any]:
    annotations: dict[str, Any] = {}
    for ancestor in kind.__mro__[:-1]:  # a constructor with **options hands them to its parent
        constructor = ancestor.__init__  # type: ignore[misc]
        hints = get_type_hints(constructor, include_extras=True)
        parameters = list(inspect.signature(constructor).parameters.values())[1:]
        named = [
            parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD
        ]
        annotations = {**{name: hints.get(name, Any) for name in named}, **annotations}
        if len(named) == len(parameters):
            break
    if unknown := sorted(set(values) - set(annotations)):
        raise QuakecastError(f"{section}.{unknown[0]} is not a setting of {kind.__name__}.")
    return {
        key: check(value, annotations[key], f"{section}.{key}") for key, value in values.items()
    }


def as_overrides(**data: Any) -> str:
    """Derived `data` settings, ready to paste and change."""
    return " ".join(f"data.{key}={value}".replace(" ", "") for key, value in data.items())
