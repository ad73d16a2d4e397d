"""Asks a model for as many catalogs as a forecast needs, and no more than fit in memory."""

from functools import partial

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError
from quakecast.forecast.options import ForecastOptions
from quakecast.pointprocess.catalogs import SimulatedCatalogs

_PILOT, _FEWEST, _MOST = 100, 500, 10_000  # catalogs
_USUAL_EVENTS = 2_000_000  # in all catalogs together, unless the user sets their number
MOST_EVENTS = 60_000_000
"""In all the catalogs that are held in memory at once."""


def simulate_catalogs(
    model: AftershockModel, history: History, options: ForecastOptions
) -> SimulatedCatalogs:
    """The catalogs of `options.days` from the issue time."""
    simulate = partial(
        model.simulate,
        history,
        start_day=float(to_days(history.time)),
        days=options.days,
        seed=options.seed,
        max_magnitude=options.largest_above(history.cut, model.max_magnitude),
        b_value=options.b_value,
    )
    count = options.simulations
    if count is None or count > _FEWEST:
        each = len(simulate(count=_PILOT).events.days) / _PILOT + 1
        count = count or int(np.clip(_USUAL_EVENTS / each, _FEWEST, _MOST) // 100 * 100)
        if count * each > MOST_EVENTS:
            raise QuakecastError(
                f"{count:,} catalogs would hold some {count * each:,.0f} events, above the limit of"
                f" {MOST_EVENTS:,}. Lower --simulations or --days."
            )
    return simulate(count=count)
