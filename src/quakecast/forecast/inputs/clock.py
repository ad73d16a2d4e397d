"""Finds a file in local time, which shows against the clock or the issue time."""

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.words import rough_span, rows_in_words

CLOCK_SKEW, _EASTMOST = np.timedelta64(5, "m"), np.timedelta64(15, "h")  # of a clock, and of a zone
_HOUR = np.timedelta64(1, "h")
_OFF_THE_SUN = 2.5  # hours by which a zone may differ from the solar time


def check_east(catalog: Catalog) -> None:
    """Local times east of Greenwich put the latest events, which matter most, in the future."""
    now = np.datetime64("now")
    ahead = catalog.between(now + CLOCK_SKEW, now + _EASTMOST)
    # A simulated catalog may run on through the present.
    if len(ahead) and len(catalog.between(now + _EASTMOST, None)) <= max(3, len(catalog) // 100):
        raise QuakecastError(
            f"The catalog has {rows_in_words(len(ahead))} after the present, {now} UTC, up to"
            f" {np.datetime_as_string(ahead.time[-1], 's')}. Its times seem to be local. Name their"
            " zone with --timezone, such as Europe/Istanbul or +03:00. For an earthquake that has"
            " not happened, give --mainshock TIME LAT LON MAG in place of a row."
        )


def check_west(known: Catalog, time: np.datetime64) -> None:
    """West of Greenwich, they make a busy list seem to have stopped some hours ago."""
    latest, behind = known[-20:], (time - known.time[-1]) / _HOUR
    west = -((float(np.median(latest.longitude)) + 180) % 360 - 180) / 15
    is_busy = len(latest) == 20 and (latest.time[-1] - latest.time[0]) / _HOUR < behind
    is_live = abs(time - np.datetime64("now")) < _HOUR
    if is_live and is_busy and west > 1 and behind > 1 and abs(behind - west) < _OFF_THE_SUN:
        raise QuakecastError(
            f"The list stops in a busy sequence {rough_span(behind / 24)} ago, which is about how"
            " far its local time lies behind UTC. Name the zone of its times with --timezone, such"
            f" as -{int(behind):02d}:00. If they are UTC and the list has stalled, give"
            f" --complete-until {known.time[-1].astype('M8[m]') + 1}."
        )


def check_largest(shock: Catalog, catalog: Catalog, time: np.datetime64) -> None:
    """With an earlier issue time, a local time may hide the earthquake that was meant."""
    after = catalog.between(time, time + _EASTMOST).at_least(max(6.0, shock.magnitude[0] + 0.5))
    if not len(after):
        return
    row = after.magnitude.argmax()
    found = (
        f"The M {after.magnitude[row]:g} of {np.datetime_as_string(after.time[row], 'm')} comes"
        f" just after --at, so the largest is an M {shock.magnitude[0]:g}. If the file's times are"
        " local, name their zone with --timezone."
    )
    if time - shock.time[0] > 24 * _HOUR and after.magnitude[row] > shock.magnitude[0] + 1:
        raise QuakecastError(f"{found} If they are UTC, give --timezone UTC.")
    warn(found)
