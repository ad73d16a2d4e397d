"""Shows mkdocstrings the public names, which load on first use and so are not in the source."""

import importlib
from typing import Any

import griffe

MODULES = ("quakecast", "quakecast.models", "quakecast.lightning", "quakecast.experiments")


class PublicNames(griffe.Extension):
    def on_package(self, *, loader: griffe.GriffeLoader, **_: Any) -> None:
        known = loader.modules_collection
        for module in map(importlib.import_module, MODULES):
            shown = known[module.__name__]
            shown.exports = list(module.__all__)
            for name in module.__all__:
                value = getattr(module, name)
                target = known[f"{value.__module__}.{value.__qualname__}"]
                shown.set_member(name, griffe.Alias(name, target, parent=shown))
