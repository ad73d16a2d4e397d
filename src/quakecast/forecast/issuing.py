"""Turns a model that is ready to simulate into a checked forecast."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError, collected_warnings
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.plausibility import check_plausible
from quakecast.forecast.result import Forecast
from quakecast.pointprocess.ensemble import Ensemble

_PILOT, _FEWEST, _MOST = 100, 500, 10_000  # catalogs
_USUAL_EVENTS = 2_000_000  # in all catalogs together, unless the user sets their number
_MOST_EVENTS = 60_000_000

Simulate = Callable[[int, int], Ensemble]
"""Gives so many catalogs, from a seed."""


def issue(
    simulate: Simulate,
    known: Catalog,
    time: np.datetime64,
    options: ForecastOptions,
    *,
    title: str,
    area: Region | None,
) -> Forecast:
    """The forecast, with the warnings given since the outermost `collected_warnings` began."""
    with collected_warnings() as warned:
        ensemble = simulate(_number_of_catalogs(simulate, options), options.seed)
        forecast = Forecast(title, time, area, options.seed, [], options, ensemble)
        check_plausible(forecast, known)
    return replace(forecast, warnings=list(warned))


def _number_of_catalogs(simulate: Simulate, options: ForecastOptions) -> int:
    count = options.simulations
    if count is not None and count <= _FEWEST:
        return count
    each = len(simulate(_PILOT, options.seed).events.days) / _PILOT + 1
    count = count or int(np.clip(_USUAL_EVENTS / each, _FEWEST, _MOST) // 100 * 100)
    if count * each > _MOST_EVENTS:
        raise QuakecastError(
            f"{count:,} catalogs would hold some {count * each:,.0f} events, above the limit of"
            f" {_MOST_EVENTS:,}. Lower --simulations or --days."
        )
    return count
