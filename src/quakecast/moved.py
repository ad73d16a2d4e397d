"""Module paths that earlier releases showed in their configs and docs, which still import."""

import importlib
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_LOCATION = "experiments.location.models"
_MOVED = {
    "catalog.demo": "etas.demo",
    "experiments.events.models": "pointprocess.models",
    "experiments.events.models.process": "pointprocess.models.process",
    "forecasters": "models",
    "forecasters.frequency": "experiments.location.baselines",
    "forecasters.interface": f"{_LOCATION}.forecaster",
    **{
        f"forecasters.{name}": f"{_LOCATION}.{name}"
        for name in ("boosting", "etas", "etas_net", "network")
    },
    **{
        f"models.{name}": f"{_LOCATION}.{name}"
        for name in ("cnn", "cnn_lstm", "frame_network", "unet")
    },
    "models.ifn": "experiments.yearly.ifn",
    "models.indicator_networks": "training.indicator_networks",
}


class MovedModules(MetaPathFinder, Loader):
    """Makes each earlier path a module that hands on the names of the present one."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        moved = package == "quakecast" and rest in _MOVED
        return ModuleSpec(name, self, is_package=True) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        home = importlib.import_module(f"quakecast.{_MOVED[module.__name__.partition('.')[2]]}")
        vars(module)["__getattr__"] = lambda name: getattr(home, name)
