"""One forecast by a shipped model: from the catalog as it was read to the model that is asked."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days, warn_if_stale
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading
from quakecast.catalog.regions import Region
from quakecast.catalog.times import Instant, day_of, from_days, to_days, to_time
from quakecast.errors import QuakecastError, collected_warnings, remember
from quakecast.forecast.basis import Basis
from quakecast.forecast.cells import check_cell_size
from quakecast.forecast.listing import Listing, events_that_matter, listing_of
from quakecast.forecast.mainshock import (
    check_mainshock,
    given_mainshock,
    named_mainshock,
    prominent,
    with_mainshock,
    zone_of,
)
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.screening import screened
from quakecast.forecast.second_opinion import forecast_by_reasenberg_jones
from quakecast.forecast.sequences import forecast_by_sequences, last_sure_day
from quakecast.forecast.situation import Situation, situation_of
from quakecast.terminal import console

MODELS = ("sequence_net", "reasenberg_jones", "pretrained")


@dataclass(frozen=True)
class Request:
    """`quakecast.simulate` explains the fields."""

    options: ForecastOptions
    mainshock: Any
    real_time: bool | None
    complete_until: np.datetime64 | None
    min_magnitude: float | None
    bounds: Bounds | None
    regime: str | None
    weights: str | None = None

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise QuakecastError(
                f"quakecast has no model '{self.model}'. Choose from: {', '.join(MODELS)}."
            )
        if self.weights and self.model != "pretrained":
            raise QuakecastError(f"--weights are for pretrained. Leave out --model {self.model}.")
        if self.regime and self.model != "reasenberg_jones":
            raise QuakecastError("--regime is for --model reasenberg_jones.")
        if self.options.b_value is not None and self.model == "reasenberg_jones":
            raise QuakecastError("reasenberg_jones has a b-value of 1, so leave out --b-value.")
        if (self.real_time or self.complete_until is not None) and self.model == "pretrained":
            raise QuakecastError(
                "pretrained takes a catalog as complete. For --real-time or --complete-until, leave"
                " out --model and --weights."
            )

    @property
    def model(self) -> str:
        """One of `MODELS`."""
        return self.options.model or ("pretrained" if self.weights else MODELS[0])


def forecast_from(reading: Reading | None, at: Instant | None, request: Request) -> Forecast:
    """The `reading` may be None if the request gives a mainshock."""
    options, limits = request.options, request.bounds
    with collected_warnings():
        known, time, shock, scenario = _known(reading, at, request)
        area, circle = options.area, options.circle
        if shock and not area:
            circle = zone_of(shock, known)
            area = Region.of_circle(*circle, name="The mainshock's aftershock zone")
        situation = situation_of(
            known, time, area, min_magnitude=request.min_magnitude, bounds=limits
        )
        check_cell_size(options.cell_degrees, situation.region.bounds)
        if limits and not area and situation.region.bounds != limits:
            area = Region.of_bounds(limits)  # the region grew to hold a zone, but the counts do not
        listing = Listing(float(to_days(time)), real_time=False)
        if request.model != "pretrained":
            large = events_that_matter(situation.events, situation.cut, shock)
            listing = listing_of(
                known,
                time,
                large,
                real_time=request.real_time,
                complete_until=request.complete_until,
                ends_unlisted=bool(shock and scenario and known.days[-1] <= shock.days[0]),
            )
            if request.complete_until is None and listing.until_day == to_days(time):
                until = last_sure_day(situation, known, listing, options)
                listing = listing._replace(until_day=until)
        if shock and area:
            largest = options.largest_above(situation.cut)
            check_mainshock(shock, area.select(known), situation.cut, largest)
        listed = known[known.days >= situation.start_day].within(situation.region.bounds)
        source = reading.source if reading else "None: only the mainshock was given"
        basis = Basis(
            listed, known[-1:], situation.completeness, *listing, shock, scenario, circle, source
        )
        console.print(_account(situation, basis, time, hint=area is None))
        if request.model == "pretrained":
            from quakecast.forecast.fitted import forecast_by_pretrained  # which loads Lightning

            warn_if_stale(known, time, usual_silence_days(known))
            return forecast_by_pretrained(situation, basis, time, options, area, request.weights)
        if request.model == "reasenberg_jones" and area:
            return forecast_by_reasenberg_jones(
                situation, basis, time, options, zone=area, regime=request.regime
            )
        return forecast_by_sequences(situation, basis, time, options, area)


def _known(
    reading: Reading | None, at: Instant | None, request: Request
) -> tuple[Catalog, np.datetime64, Catalog | None, bool]:
    """The events that can be believed, the issue time, any mainshock, and whether it was added."""
    which, added = request.mainshock, False
    if which is None and request.model == "reasenberg_jones":
        which = "largest"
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
        within = Region.of_bounds(request.bounds) if request.bounds else None
        shock = named_mainshock(known, which, time, request.options.area or within)
    return known, time, shock, added


def _account(situation: Situation, basis: Basis, time: np.datetime64, hint: bool) -> str:
    """What was derived, as the options that would set it."""
    edges = " ".join(f"{edge:g}" for edge in astuple(situation.region.bounds))
    count = len(basis.listed.at_least(situation.cut))
    account = (
        f"Using {count:,} event{'s' * (count != 1)} from {day_of(from_days(situation.start_day))}:"
        f" --min-magnitude {situation.cut:g} --bounds {edges}"
    )
    if shock := basis.mainshock:
        depth = "taken as shallow" if np.isnan(shock.depth[0]) else f"{shock.depth[0]:g} km deep"
        zone = " The area is --circle {:g} {:g} {:g}".format(*basis.circle) if basis.circle else ""
        return (
            f"{account}\nThe mainshock is the M {shock.magnitude[0]:g} of"
            f" {np.datetime_as_string(shock.time[0], 's')} UTC at {shock.latitude[0]:g},"
            f" {shock.longitude[0]:g}, {depth}.{zone}"
        )
    if hint and (shock := prominent(basis.listed, time, situation.cut)):
        return (
            f"{account}\nHint: for the aftershocks of the M {shock.magnitude[0]:g} of"
            f" {day_of(shock.time[0])}, and the chance of a larger one, add --mainshock largest."
        )
    return account
