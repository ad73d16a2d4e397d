"""Turns a model that is ready to simulate into a checked forecast."""

from collections.abc import Callable

import numpy as np

from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError, collected_warnings
from quakecast.forecast.basis import Basis
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.plausibility import check_plausible
from quakecast.forecast.result import Forecast
from quakecast.pointprocess.ensemble import Ensemble
from quakecast.threads import allow_forks

_PILOT, _FEWEST, _MOST = 100, 500, 10_000  # catalogs
_USUAL_EVENTS = 2_000_000  # in all catalogs together, unless the user sets their number
MOST_EVENTS = 60_000_000
"""In all the catalogs that are held in memory at once."""

Simulate = Callable[[int, int], Ensemble]
"""Gives so many catalogs, from a seed."""


def issue(
    simulator: Callable[[float], Simulate],
    basis: Basis,
    time: np.datetime64,
    options: ForecastOptions,
    *,
    title: str,
    area: Region | None,
) -> Forecast:
    """`simulator` is given the days. The warnings are those since `collected_warnings` began."""

    def ensemble(asked: ForecastOptions) -> Ensemble:
        simulate = simulator(asked.days)
        return simulate(_number_of_catalogs(simulate, asked), asked.seed)

    allow_forks()
    with collected_warnings() as warned:
        found = ensemble(options)
        lowest = min(options.thresholds, default=np.inf)
        if lowest < found.min_magnitude and not found.due_by:
            raise QuakecastError(
                f"--thresholds {lowest:g} lies below this model's cut, M {found.min_magnitude:g}."
            )
        forecast = Forecast(title, time, area, options.seed, [], options, basis, found, ensemble)
        check_plausible(forecast, basis.listed)
    forecast.warnings.extend(warned)
    return forecast


def _number_of_catalogs(simulate: Simulate, options: ForecastOptions) -> int:
    count = options.simulations
    if count is not None and count <= _FEWEST:
        return count
    each = len(simulate(_PILOT, options.seed).events.days) / _PILOT + 1
    count = count or int(np.clip(_USUAL_EVENTS / each, _FEWEST, _MOST) // 100 * 100)
    if count * each > MOST_EVENTS:
        raise QuakecastError(
            f"{count:,} catalogs would hold some {count * each:,.0f} events, above the limit of"
            f" {MOST_EVENTS:,}. Lower --simulations or --days."
        )
    return count
