"""The one way from a catalog, as it was read, to what a model is told."""

from dataclasses import replace

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.aftershocks.rupture import Rupture
from quakecast.catalog.aftershocks import prominent
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading
from quakecast.catalog.regions import Region
from quakecast.catalog.times import Instant, to_days, to_time
from quakecast.errors import QuakecastError, remember
from quakecast.forecast.inputs.clock import CLOCK_SKEW, check_largest, check_west
from quakecast.forecast.inputs.coverage import near_if_beyond
from quakecast.forecast.inputs.cut import choose_cut
from quakecast.forecast.inputs.delays import from_now, is_live, with_delays
from quakecast.forecast.inputs.gaps import with_gaps_filled, without_sparse_start
from quakecast.forecast.inputs.given import given_mainshock, with_mainshock
from quakecast.forecast.inputs.mainshock import (
    check_mainshock,
    named_mainshock,
    zone_of,
)
from quakecast.forecast.inputs.screening import screened
from quakecast.forecast.inputs.zones import check_region, choose_region, reaching, recent_large
from quakecast.forecast.options import ForecastOptions


def prepare(
    model: AftershockModel, reading: Reading | None, at: Instant | None, options: ForecastOptions
) -> History:
    """Screen the catalog, derive what the options and the model leave open, and warn of doubts."""
    rupture = None if options.rupture is None else Rupture.parse(options.rupture)
    if rupture and not model.takes_rupture:
        raise QuakecastError("This model takes no --rupture. Leave out RUN for the shipped model.")
    if options.mainshock is None and (model.needs_mainshock or rupture):
        options = replace(options, mainshock="largest")
    if model.region and (options.bounds or options.min_magnitude is not None):
        raise QuakecastError(
            f"This model keeps its own region and its cut, M {model.cut:g}. Leave out --bounds and"
            " --min-magnitude. To count in a part of the region, give --circle or --polygon."
        )
    known, time, shock, scenario = _known(reading, at, options)
    area, circle = options.area, options.circle
    if shock and rupture:
        rupture.check(shock)
    if shock and not area:
        circle = zone_of(shock, known, rupture)
        area = Region.of_circle(*circle, name="The mainshock's aftershock zone")
    subject = shock or (prominent(known, float(to_days(time)), area=area) if area else None)
    near = near_if_beyond(known, subject) if subject and not model.region else None
    known = near or known
    used = without_sparse_start(known)
    region = _region(model, used, time, area, options.bounds)
    if options.bounds and not area and region.bounds != options.bounds:
        area = Region.of_bounds(options.bounds)  # the region grew to hold a zone; the counts do not
    given = options.min_magnitude if model.cut is None else model.cut
    cut, complete = choose_cut(
        used,
        time,
        region.bounds,
        area=area,
        shock=subject,
        is_beyond=bool(near),
        is_live=is_live(options, time),
        given=given,
    )
    if model.cut is not None:
        _check_smallest(region.select(used), model.cut)
    used = used[used.days >= complete.start_day]
    history = History(
        time=time,
        listed=known[known.days >= used.days[0]].within(region.bounds),
        # An outage is the whole network's, and shows best in all its events.
        events=with_gaps_filled(used, cut).within(region.bounds),
        start_day=float(used.days[0]),
        end_day=float(to_days(time)),
        cut=cut,
        completeness=max(cut, complete.magnitude),
        region=region,
        area=area,
        circle=circle,
        mainshock=shock,
        scenario=scenario or bool(shock and shock.time[0] > np.datetime64("now")),
        rupture=rupture,
        last=known[-1:],
        source=reading.source if reading else "None: only the mainshock was given",
    )
    largest = options.largest_above(cut, model.max_magnitude)
    history = with_delays(history, known, model, options)
    now, window = _next_minute("now"), max(options.days, ForecastOptions().days)
    if at is None and 0 < to_days(now) - to_days(time) < window:
        history = from_now(history, now)
    if shock and area:
        check_mainshock(shock, area.select(known), cut, largest)
    return history


def _known(
    reading: Reading | None, at: Instant | None, options: ForecastOptions
) -> tuple[Catalog, np.datetime64, Catalog | None, bool]:
    """The events that can be believed, the issue time, any mainshock, and whether it was added."""
    which, added = options.mainshock, False
    time = None if at is None else to_time(at, "--at")
    if reading and time is not None and str(at) == "now":  # the agency's clock may be ahead
        listed = reading.catalog.between(time, time + CLOCK_SKEW)
        time = _next_minute(listed.time[-1]) if len(listed) else time
    shock = given_mainshock(which, reading.catalog if reading else None)
    if shock and time is not None and shock.time[0] >= time:
        raise QuakecastError("--at must come after the mainshock. Both times are UTC.")
    if reading:
        remember(reading.warnings)
        known = screened(reading.catalog, time)
        if shock:
            known, shock, added = with_mainshock(known, shock)
    elif shock:
        known = shock
    else:
        raise QuakecastError(
            "This forecast needs the earthquakes up to its issue time: pass --catalog FILE, or"
            " --mainshock TIME LAT LON MAG."
        )
    if reading and reading.names_no_zone and options.complete_until is None:
        check_west(known, np.datetime64("now") if time is None else time)
    if time is None:
        time = _next_minute(known.time[-1])
    if shock is None and which is not None:
        within = Region.of_bounds(options.bounds) if options.bounds else None
        shock = named_mainshock(known, which, time, options.area or within)
        if (
            reading
            and reading.names_no_zone
            and which == "largest"
            and not (options.area or within)
        ):
            check_largest(shock, reading.catalog, time)
    return known, time, shock, added


def _region(
    model: AftershockModel,
    known: Catalog,
    time: np.datetime64,
    area: Region | None,
    bounds: Bounds | None,
) -> Region:
    if model.region:
        check_region(model.region, area, reaching(recent_large(known, time), model.region.bounds))
        return model.region
    chosen = choose_region(known, time, area, bounds)
    if bounds and not len(known.within(chosen)):
        raise QuakecastError(
            f"No event before the forecast lies within --bounds {bounds}: the catalog covers"
            f" {Bounds.around(known.latitude, known.longitude)}. The order is south, north, west,"
            " east."
        )
    return Region.of_bounds(chosen)


def _check_smallest(events: Catalog, cut: float) -> None:
    if len(events) >= 50 and (least := events.magnitude.min()) > cut + 0.25:
        raise QuakecastError(
            f"The catalog has nothing below M {least:g}, and this model needs the events from"
            f" M {cut:g}. Give a catalog that has them, or leave out RUN for the shipped model."
        )


def _next_minute(time: np.datetime64 | str) -> np.datetime64:
    return (np.datetime64(time).astype("datetime64[m]") + 1).astype("datetime64[us]")
