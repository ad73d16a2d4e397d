"""Removing foreshocks and aftershocks."""

import importlib
import inspect
from typing import Any, Literal, get_args

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.terminal import working

Method = Literal["reasenberg", "gardner-knopoff", "daily-window"]
METHODS: tuple[Method, ...] = get_args(Method)


@working("Declustering")
def decluster(catalog: Catalog, method: Method, look_ahead: bool = True, **options: Any) -> Catalog:
    """Remove foreshocks and aftershocks by one of the methods, and return the mainshocks.

    All three methods, as published, drop an event because of a larger one that follows. Without
    `look_ahead` an event's fate depends on earlier events alone, as a forecast needs.
    """
    name = method.replace("-", "_")
    # Imported here, since numba takes a while to load and most commands do not need it.
    mainshocks = getattr(importlib.import_module(f"{__name__}.{name}"), name)
    parameters = list(inspect.signature(mainshocks).parameters.values())
    defaults = {each.name: each.default for each in parameters[2:]}
    for key, value in options.items():
        well_typed = key in defaults and isinstance(value, int | type(defaults[key]))
        if not well_typed or (value < 0 and key != "xmeff"):
            known = ", ".join(f"{each}={default}" for each, default in defaults.items()) or "none"
            raise QuakecastError(f"{method} cannot take {key}={value}. Its options are: {known}.")
    return catalog[mainshocks(catalog, look_ahead, **options)] if len(catalog) else catalog
