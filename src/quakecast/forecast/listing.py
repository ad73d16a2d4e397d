"""How far a list of earthquakes can be taken at its word. Silence in one that lags is not quiet."""

from typing import NamedTuple

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError, warn

MINUTE = 1 / 1440
_LIVE_DAYS = 2.0
_MATTERS = 1.5  # magnitude units above the cut


class Listing(NamedTuple):
    """Nothing is known from `until_day` on. In `real_time`, events just before may be missing."""

    until_day: float
    real_time: bool


def listing_of(
    known: Catalog,
    time: np.datetime64,
    large: Catalog,
    *,
    real_time: bool | None,
    complete_until: np.datetime64 | None,
    ends_unlisted: bool,
) -> Listing:
    """`large` are the events that the forecast must not ignore, whenever they came.

    With `ends_unlisted`, the last event was added to the list, which so lacks its aftershocks.
    """
    day = float(to_days(time))
    if real_time is None:
        real_time = bool(abs(day - to_days(np.datetime64("now"))) < _LIVE_DAYS)
    if complete_until is not None:
        until = min(float(to_days(complete_until)), day)
        if until <= known.days[0] and not len(large):
            raise QuakecastError(
                f"--complete-until {complete_until.astype('datetime64[s]')} comes before the"
                " catalog's first event, so nothing would be known."
            )
        if len(later := large[large.days >= until]):
            row = later.magnitude.argmax()
            until = min(later.days[row] + MINUTE, day)
            warn(
                f"The M {later.magnitude[row]:g} of {np.datetime_as_string(later.time[row], 'm')}"
                " comes after --complete-until. The catalog is used up to it, and may lack some"
                " events before it."
            )
        return Listing(float(until), real_time)
    if len(known) > 1 and not ends_unlisted:
        return Listing(day, real_time)
    if (since := day - known.days[-1]) > 1 / 24:
        warn(
            f"Nothing is known of the {span_in_words(since)} since the M {known.magnitude[-1]:g},"
            " so that time is simulated. A catalog of its aftershocks would sharpen the forecast."
        )
    return Listing(min(float(known.days[-1]) + MINUTE, day), real_time)


def events_that_matter(events: Catalog, cut: float, mainshock: Catalog | None) -> Catalog:
    """The mainshock, and any event that is far above the cut."""
    large = events.at_least(cut + _MATTERS)
    return large if mainshock is None else Catalog.joined([large, mainshock])


def span_in_words(days: float) -> str:
    """Such as `3 hours`."""
    count, unit = next(
        (round(days * each), name)
        for each, name in ((1, "days"), (24, "hours"), (1440, "minutes"))
        if days * each >= 2 or name == "minutes"
    )
    return f"{count:,} {unit}"
