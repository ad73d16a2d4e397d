"""Forecasts by `sequence_net`, the shipped model."""

from functools import partial

import numpy as np

from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days, warn_if_stale
from quakecast.catalog.regions import Region
from quakecast.catalog.times import DAYS_PER_YEAR, from_days, to_days
from quakecast.errors import warn
from quakecast.forecast.basis import Basis
from quakecast.forecast.issuing import issue
from quakecast.forecast.listing import MINUTE, Listing, span_in_words
from quakecast.forecast.options import SEQUENCE_TITLE, ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.situation import Situation
from quakecast.pointprocess.sequences.laws import reported_share
from quakecast.pointprocess.sequences.model import load_model
from quakecast.pointprocess.sequences.past import Past
from quakecast.pointprocess.sequences.simulation import SequenceSimulator
from quakecast.pointprocess.sphere import to_points

_LONGEST_TRAINED_DAYS = 366
_TRIALS = 200
_SWARM_EVENTS, _STANDS_OUT = 20, 0.4  # in a week, and in magnitude units
# The chance of the list's final silence, below which it is doubted. A live list often stalls.
_STALLED, _OUT_OF_DATE = 0.1, 0.02


def forecast_by_sequences(
    situation: Situation,
    basis: Basis,
    time: np.datetime64,
    options: ForecastOptions,
    area: Region | None,
) -> Forecast:
    """The time from `basis.until_day` to the issue time is simulated too."""
    day = float(to_days(time))
    if options.days > _LONGEST_TRAINED_DAYS:
        warn("The model has learned from, and was tested on, forecasts of up to one year only.")
    _warn_of_swarm((area or situation.region).select(situation.events), situation.cut, day)
    listing = Listing(basis.until_day, basis.real_time)
    simulator = partial(_simulator, situation, listing, options, area, day)
    return issue(simulator, basis, time, options, title=SEQUENCE_TITLE, area=area)


def _simulator(
    situation: Situation,
    listing: Listing,
    options: ForecastOptions,
    area: Region | None,
    start_day: float,
    days: float,
) -> SequenceSimulator:
    return SequenceSimulator(
        load_model(),
        Past(situation.events, situation.cut, situation.start_day, *listing),
        start_day=start_day,
        days=days,
        region=situation.region,
        area=area,
        max_magnitude=options.largest_above(situation.cut),
        b_value=options.b_value,
    )


def _warn_of_swarm(events: Catalog, cut: float, day: float) -> None:
    """Most of the week's events lie in one place, where none of the year's stands out."""
    year = events[events.days > day - DAYS_PER_YEAR].at_least(cut)
    if (week := year.days > day - 7).sum() < _SWARM_EVENTS:
        return
    points = to_points(year.latitude, year.longitude)
    distance = np.linalg.norm(points - np.median(points[week], axis=0), axis=1)
    near = distance < 2 * zone_km(year.magnitude[week].max())
    usual_largest = cut + np.log10(near.sum() + 1)  # by Gutenberg-Richter, with b = 1
    if near[week].mean() > 0.8 and year.magnitude[near].max() < usual_largest + _STANDS_OUT:
        warn(
            "This looks like a swarm: many earthquakes, and none that stands out as a mainshock."
            " Fluids or magma may drive it, which the model knows nothing of. It may flare up again"
            " or stop, so the ranges may be too narrow."
        )


def last_sure_day(
    situation: Situation, known: Catalog, listing: Listing, options: ForecastOptions
) -> float:
    """The listing's end, unless a live list has been silent for longer than the Earth would be.

    `known` is the whole catalog, also beyond the situation's region.
    """
    day, real_time = listing
    last = float(known.days[-1]) + MINUTE
    if (silence := day - last) < (10 if real_time else 60) * MINUTE:
        return day
    usual, ended = usual_silence_days(known), np.datetime_as_string(known.time[-1], "m")
    if silence > usual and not real_time:
        warn_if_stale(known, from_days(day), usual)
        return day
    chance = 0.0
    if silence <= usual:
        since = _simulator(situation, Listing(last, real_time), options, None, last, silence)
        chance = _chance_of_none(since, day)
    if real_time and chance < _STALLED:
        warn(
            f"The list seems to have stalled: it has nothing in the {span_in_words(silence)} since"
            f" {ended}, when more earthquakes were due. That time is taken as unknown, not as"
            " quiet. If the list is right, give --complete-until with the issue time."
        )
        return last
    if chance < _OUT_OF_DATE:
        warn(
            f"The catalog has nothing in the {span_in_words(silence)} since {ended}, when more"
            " earthquakes were due. If it is not up to date, the forecast is too low: give"
            " --complete-until with the time up to which it is."
        )
    return day


def _chance_of_none(simulator: SequenceSimulator, day: float) -> float:
    """That a sound list would show none of the simulated events by `day`."""
    events, past = simulator(_TRIALS).events, simulator.past
    shown = np.ones(len(events.days))
    if past.real_time:
        shown = reported_share(events.magnitude - past.cut, day - events.days)
    log_chance = np.bincount(events.catalog, np.log1p(-shown.clip(max=1 - 1e-9)), _TRIALS)
    return float(np.exp(log_chance).mean())
