"""How far a list of earthquakes can be taken at its word. Silence in one that lags is not quiet."""

from dataclasses import replace

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.catalog.aftershocks import reported_share
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import holes, usual_silence_days
from quakecast.catalog.times import from_days, to_days
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.lag import judged_lag
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.words import rough_span
from quakecast.pointprocess.catalogs import SimulatedEvents

MINUTE = 1 / 1440
LIVE_DAYS = 2.0
_MATTERS = 1.5  # magnitude units above the cut
_TRIALS, _LONGEST_UNKNOWN_DAYS, _HOLES_DAYS = 200, 30.0, 10.0
# The chance of the list's final silence, below which it is doubted. A live list often stalls.
_STALLED, _OUT_OF_DATE = 0.1, 0.02


def is_live(options: ForecastOptions, time: np.datetime64) -> bool:
    """Whether the latest events may not be listed yet."""
    if options.real_time is None:
        return bool(abs(to_days(time) - to_days(np.datetime64("now"))) < LIVE_DAYS)
    return options.real_time


def with_delays(
    history: History, known: Catalog, model: AftershockModel, options: ForecastOptions
) -> History:
    """Set `end_day` and `lag`. `known` is the whole catalog, also beyond the region."""
    day = history.end_day
    if is_live(options, history.time) and len(known) > 1:
        history = replace(history, lag=judged_lag(known, day, history.completeness))
    recent, shock = known[known.days > day - _HOLES_DAYS], history.mainshock
    for row in holes(recent.days):
        history = _with_hole_filled(history, recent[row : row + 2], model, options)
    if options.complete_until is not None:
        end = _complete_until(history, known, options.complete_until)
    elif len(known) == 1 or (shock and history.scenario and known.days[-1] <= shock.days[0]):
        _warn_of_unknown_time(history, day - known.days[-1])
        end = min(float(known.days[-1]) + MINUTE, day)
    else:
        end = _last_sure_day(history, known, model, options)
    return replace(history, end_day=end)


def from_now(history: History, now: np.datetime64) -> History:
    """Issue at the present a forecast whose catalog ends earlier, and says nothing of the rest."""
    _warn_of_unknown_time(history, float(to_days(now)) - history.end_day)
    return replace(history, time=now)


def _warn_of_unknown_time(history: History, days: float) -> None:
    if days > 1 / 24:
        warn(
            f"Nothing is known of the {rough_span(days)} since the M {history.last.magnitude[0]:g},"
            " so that time is simulated. A catalog up to the issue time would sharpen the"
            " forecast."
        )


def _complete_until(history: History, known: Catalog, time: np.datetime64) -> float:
    """The mainshock, and any event that is far above the cut, count whenever they came."""
    large, day = history.events.at_least(history.cut + _MATTERS), history.end_day
    if history.mainshock:
        large = Catalog.joined([large, history.mainshock])
    until = min(float(to_days(time)), day)
    if until <= known.days[0] and not len(large):
        raise QuakecastError(
            f"--complete-until {time.astype('datetime64[s]')} comes before the catalog's first"
            " event, so nothing would be known."
        )
    if not len(later := large[large.days >= until]):
        return until
    row = later.magnitude.argmax()
    warn(
        f"The M {later.magnitude[row]:g} of {np.datetime_as_string(later.time[row], 'm')} comes"
        " after --complete-until. The catalog is used up to it, and may lack some events before it."
    )
    return float(min(later.days[row] + MINUTE, day))


def _last_sure_day(
    history: History, known: Catalog, model: AftershockModel, options: ForecastOptions
) -> float:
    """The issue time, unless the list has been silent for longer than the Earth would be."""
    day, real_time, last = history.end_day, history.lag > 0, float(known.days[-1]) + MINUTE
    if (silence := day - last) < (10 if real_time else 60) * MINUTE:
        return day
    ended, usual = np.datetime_as_string(known.time[-1], "m"), usual_silence_days(known)
    if silence > max(usual, _LONGEST_UNKNOWN_DAYS):
        raise QuakecastError(
            f"The catalog is stale: it ends at {ended}, {rough_span(silence)} before the issue"
            f" time. Give a newer one, or --complete-until {ended} to simulate the time since. If"
            " nothing has happened since, give --complete-until with the issue time."
        )
    chance = 0.0 if silence > usual else _chance_of_silence(history, last, model, options)
    if chance >= (_STALLED if real_time else _OUT_OF_DATE):
        return day
    warn(
        f"The list seems to have stalled: it has nothing in the {rough_span(silence)} since"
        f" {ended}, when more earthquakes were due. That time is taken as unknown, not as quiet. If"
        " the list is right, give --complete-until with the issue time. If its times are local,"
        " give --timezone."
    )
    return last


def _with_hole_filled(
    history: History, edges: Catalog, model: AftershockModel, options: ForecastOptions
) -> History:
    """If events were sure to come between the two `edges`, those of a typical simulation."""
    (since, until), (first, last) = edges.days, np.datetime_as_string(edges.time, "m")
    before = history.events[history.events.days <= since]
    if not len(before) or (history.mainshock and history.mainshock.days[0] > since):
        return history
    earlier = replace(history, time=edges.time[1], events=before, lag=0.0)
    due = _due(earlier, since + MINUTE, until, model, options)
    counts = np.bincount(due.catalog, minlength=_TRIALS)
    if counts.min() == 0 or np.median(counts) < 10:
        return history
    warn(
        f"The catalog has a gap from {first} to {last}, in which some {np.median(counts):.0f}"
        f" earthquakes of M ≥ {history.cut:g} were due. It is filled with simulated ones. If a"
        " large earthquake fell in it, the forecast is too low."
    )
    rows = due.catalog == np.argsort(counts)[_TRIALS // 2]
    rows &= due.magnitude < before.magnitude[before.days > since - _HOLES_DAYS].max(initial=0) - 1
    filling = Catalog.from_arrays(
        from_days(due.days[rows]), due.latitude[rows], due.longitude[rows], due.magnitude[rows]
    )
    return replace(history, events=Catalog.joined([history.events, filling]))


def _due(
    history: History, since: float, until: float, model: AftershockModel, options: ForecastOptions
) -> SimulatedEvents:
    return model.simulate(
        replace(history, end_day=since),
        start_day=since,
        days=until - since,
        count=_TRIALS,
        max_magnitude=options.largest_above(history.cut, model.max_magnitude),
        b_value=options.b_value,
    ).events


def _chance_of_silence(
    history: History, since: float, model: AftershockModel, options: ForecastOptions
) -> float:
    """That a sound list would show none of the events that the model expects `since` that day."""
    day = history.end_day
    events = _due(history, since, day, model, options)
    shown = reported_share(events.magnitude - history.cut, day - events.days, history.lag)
    log_chance = np.bincount(events.catalog, np.log1p(-shown.clip(max=1 - 1e-9)), _TRIALS)
    return float(np.exp(log_chance).mean())
