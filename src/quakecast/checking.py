"""Checks settings against their type annotations, and names the one that does not fit."""

import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from quakecast.errors import QuakecastError, warn

T = TypeVar("T")


def parse(kind: type[T], values: Mapping[str, Any], section: str) -> T:
    """`kind(**values)`, once each value has been checked against its annotation."""
    return kind(**checked(kind, values, section))


def check(value: Any, annotation: Any, setting: str) -> Any:
    """`value` as the annotated type."""
    adapter = TypeAdapter(
        tuple[annotation], config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    )
    try:
        result = adapter.validate_python((value,))[0]
    except ValidationError as error:
        fault = error.errors()[0]
        keys = [key for key in fault["loc"][1:] if isinstance(value, dict) and key in value]
        name = ".".join([setting, *map(str, keys)])
        raise QuakecastError(
            f"{name}={fault['input']}: {fault['msg'].replace('Input', 'it')}."
        ) from None
    if isinstance(value, dict) and is_dataclass(result):
        for key in sorted(value.keys() - {each.name for each in fields(result)}):
            warn(f"Nothing reads the setting {setting}.{key}.")
    return result


def checked(kind: type, values: Mapping[str, Any], section: str) -> dict[str, Any]:
    """The `values`, each as the type that the constructor of `kind` annotates it with."""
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
