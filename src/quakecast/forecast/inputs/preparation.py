"""The one way from a catalog, as it was read, to what a model is told."""

from dataclasses import replace

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading
from quakecast.catalog.regions import Region
from quakecast.catalog.times import Instant, to_days, to_time
from quakecast.errors import QuakecastError, remember
from quakecast.forecast.inputs.cut import choose_cut
from quakecast.forecast.inputs.delays import with_delays
from quakecast.forecast.inputs.gaps import with_gaps_filled, without_sparse_start
from quakecast.forecast.inputs.mainshock import (
    check_mainshock,
    given_mainshock,
    named_mainshock,
    with_mainshock,
    zone_of,
)
from quakecast.forecast.inputs.screening import screened
from quakecast.forecast.inputs.zones import check_region, choose_region, reaching, recent_large
from quakecast.forecast.options import ForecastOptions


def prepare(
    model: AftershockModel, reading: Reading | None, at: Instant | None, options: ForecastOptions
) -> History:
    """Screen the catalog, derive what the options and the model leave open, and warn of doubts."""
    if options.mainshock is None and model.needs_mainshock:
        options = replace(options, mainshock="largest")
    if model.region and (options.bounds or options.min_magnitude is not None):
        raise QuakecastError(
            f"This model keeps its own region and its cut, M {model.cut:g}. Leave out --bounds and"
            " --min-magnitude. To count in a part of the region, give --circle or --polygon."
        )
    known, time, shock, scenario = _known(reading, at, options)
    area, circle = options.area, options.circle
    if shock and not area:
        circle = zone_of(shock, known)
        area = Region.of_circle(*circle, name="The mainshock's aftershock zone")
    used = without_sparse_start(known)
    region = _region(model, used, time, area, options.bounds)
    if options.bounds and not area and region.bounds != options.bounds:
        area = Region.of_bounds(options.bounds)  # the region grew to hold a zone; the counts do not
    given = options.min_magnitude if model.cut is None else model.cut
    cut, complete = choose_cut(used, time, region.bounds, area, given)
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
        scenario=scenario,
        last=known[-1:],
        source=reading.source if reading else "None: only the mainshock was given",
    )
    largest = options.largest_above(cut, model.max_magnitude)
    history = with_delays(history, known, model, options)
    if shock and area:
        check_mainshock(shock, area.select(known), cut, largest)
    return history


def _known(
    reading: Reading | None, at: Instant | None, options: ForecastOptions
) -> tuple[Catalog, np.datetime64, Catalog | None, bool]:
    """The events that can be believed, the issue time, any mainshock, and whether it was added."""
    which, added = options.mainshock, False
    time, shock = None if at is None else to_time(at, "--at"), given_mainshock(which)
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
    if time is None:
        time = (known.time[-1].astype("datetime64[m]") + 1).astype("datetime64[us]")
    if shock is None and which is not None:
        within = Region.of_bounds(options.bounds) if options.bounds else None
        shock = named_mainshock(known, which, time, options.area or within)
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
