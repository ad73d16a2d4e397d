"""Asks a model for as many catalogs as a forecast needs, and no more than fit in memory."""

from functools import partial

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.errors import QuakecastError
from quakecast.forecast.options import ForecastOptions
from quakecast.pointprocess.catalogs import SimulatedCatalogs, check_size

_PILOTS, _FEWEST, _MOST = (4, 100), 500, 10_000  # catalogs
_USUAL_EVENTS = 2_000_000  # in all catalogs together, unless the user sets their number
_EVENT_BYTES = 100  # at the peak of a simulation


def simulate_catalogs(
    model: AftershockModel, history: History, options: ForecastOptions
) -> SimulatedCatalogs:
    """The catalogs of `options.days` from the issue time."""
    simulate = partial(
        model.simulate,
        history,
        start_day=history.day,
        days=options.days,
        seed=options.seed,
        max_magnitude=options.largest_above(history.cut, model.max_magnitude),
        b_value=options.b_value,
    )
    count = options.simulations
    try:
        if count is None or count > _FEWEST or _may_be_vast(history):
            for pilot in _PILOTS:
                if (
                    each := len(simulate(count=pilot).events.days) / pilot + 1
                ) > _USUAL_EVENTS / 100:
                    break
            count = count or int(np.clip(_USUAL_EVENTS / each, _FEWEST, _MOST) // 100 * 100)
            check_size(each, count)
            np.empty(int(each * count) * _EVENT_BYTES, np.uint8)  # fails at once, or costs nothing
        return simulate(count=count)
    except MemoryError:
        raise QuakecastError(
            "The simulated catalogs do not fit in the memory. Lower --simulations or --days, or"
            " raise --min-magnitude."
        ) from None


def _may_be_vast(history: History) -> bool:
    recent = history.events.magnitude[history.events.days > history.end_day - 30]
    return bool(recent.max(initial=history.cut) - history.cut > 5)
