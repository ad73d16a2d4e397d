"""Earthquake forecasts from catalogs, scored without leakage against trusted baselines.

The names in `__all__` are the public API. They load on first use, so that work with catalogs
does not wait for torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from quakecast.version import __version__ as __version__

if TYPE_CHECKING:
    from quakecast.catalog.events import Catalog
    from quakecast.catalog.reading import read_catalog
    from quakecast.errors import QuakecastError, QuakecastWarning
    from quakecast.etas.demo import simulate_catalog
    from quakecast.experiments.location.models.frame_network import FrameNetwork
    from quakecast.forecast.api import simulate
    from quakecast.forecast.result import Forecast
    from quakecast.runs.trained import Run, load_run, train

_HOMES = {
    "Catalog": "catalog.events",
    "Forecast": "forecast.result",
    "FrameNetwork": "models",
    "QuakecastError": "errors",
    "QuakecastWarning": "errors",
    "Run": "runs.trained",
    "load_run": "runs.trained",
    "read_catalog": "catalog.reading",
    "simulate": "forecast.api",
    "simulate_catalog": "etas.demo",
    "train": "runs.trained",
}
__all__ = [
    "Catalog",
    "Forecast",
    "FrameNetwork",
    "QuakecastError",
    "QuakecastWarning",
    "Run",
    "load_run",
    "read_catalog",
    "simulate",
    "simulate_catalog",
    "train",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'quakecast' has no attribute '{name}'")
    return getattr(importlib.import_module(f"quakecast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
