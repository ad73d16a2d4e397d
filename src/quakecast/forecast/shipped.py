"""Forecasts from a catalog that no run has seen, by a model that needs no training."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days, warn_if_stale
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading, read_catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import Instant, day_of, from_days, to_time
from quakecast.checking import check, parse
from quakecast.errors import QuakecastError, collected_warnings, remember
from quakecast.forecast.listing import events_that_matter, listing_of
from quakecast.forecast.mainshock import given_mainshock, named_mainshock, with_mainshock, zone_of
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.screening import screened
from quakecast.forecast.second_opinion import forecast_by_reasenberg_jones
from quakecast.forecast.sequences import forecast_by_sequences
from quakecast.forecast.situation import Situation, situation_of
from quakecast.terminal import console

MODELS = ("sequence_net", "reasenberg_jones", "pretrained")


def simulate(
    catalog: Any = None,
    at: Instant | None = None,
    *,
    mainshock: str | Sequence[Any] | None = None,
    real_time: bool | None = None,
    complete_until: Instant | None = None,
    min_magnitude: float | None = None,
    bounds: Sequence[float] | None = None,
    regime: str | None = None,
    **options: Any,
) -> Forecast:
    """A `Forecast` by the shipped model, from `at` or else the minute after the last event.

    `catalog` is anything that `read_catalog` takes, and may have one row. `min_magnitude` and
    `bounds`, as [south, north, west, east], are derived from it unless they are given.

    `mainshock` is "largest" (of the last 30 days), an event's id, or (time, latitude, longitude,
    magnitude[, depth]), with which the catalog may be None. The area is then its aftershock zone.

    `real_time` says that recent events may not be listed yet. It is the default within two days of
    the clock. After `complete_until`, nothing is known: the time up to `at` is simulated.

    The options are `days` (30), `simulations` (up to 10,000, and fewer in a large sequence),
    `seed`, `b_value`, `max_magnitude` (9.5) and `cell_degrees`. To count only some events, give a
    `circle` of (latitude, longitude, km), or a `polygon` as [[latitude, longitude], ...] or
    GeoJSON. `model` may be "reasenberg_jones", with a tectonic `regime`, or "pretrained", with a
    `device`.
    """
    asked = parse(ForecastOptions, options, "simulate")
    real_time = check(real_time, bool | None, "real_time")
    cut = check(min_magnitude, float | None, "min_magnitude")
    limits = None if bounds is None else Bounds.parse(bounds, "bounds")
    until = None if complete_until is None else to_time(complete_until, "--complete-until")
    model = _model(asked.model, regime, lags=bool(real_time) or until is not None)
    if model == "reasenberg_jones" and mainshock is None:
        mainshock = "largest"
    with collected_warnings():
        known, time, shock = _known(catalog, at, mainshock, asked.area)
        area = asked.area or (None if shock is None else zone_of(shock))
        situation = situation_of(known, time, area, min_magnitude=cut, bounds=limits)
        console.print(_account(situation, shock))
        if limits and not area and situation.region.bounds != limits:
            area = Region.of_bounds(limits)  # the region grew to hold a zone, but the counts do not
        if model == "pretrained":
            from quakecast.forecast.fitted import forecast_by_pretrained  # which loads Lightning

            warn_if_stale(known, time, usual_silence_days(known))
            return forecast_by_pretrained(situation, time, asked, area)
        large = events_that_matter(situation.events, situation.cut, shock)
        listing = listing_of(known, time, large, real_time=real_time, complete_until=until)
        if model == "reasenberg_jones" and shock and area:
            return forecast_by_reasenberg_jones(
                situation, shock, listing, time, asked, zone=area, regime=regime
            )
        return forecast_by_sequences(situation, known, listing, time, asked, area)


def _model(name: str | None, regime: str | None, lags: bool) -> str:
    if (name := name or MODELS[0]) not in MODELS:
        raise QuakecastError(f"quakecast has no model '{name}'. Choose from: {', '.join(MODELS)}.")
    if check(regime, str | None, "regime") and name != "reasenberg_jones":
        raise QuakecastError("--regime is for --model reasenberg_jones.")
    if lags and name == "pretrained":
        raise QuakecastError(
            "pretrained takes a catalog as complete. For --real-time or --complete-until, leave out"
            " --model."
        )
    return name


def _known(
    source: Any, at: Instant | None, mainshock: Any, area: Region | None
) -> tuple[Catalog, np.datetime64, Catalog | None]:
    """The events that can be believed, the issue time, and the mainshock if one was asked for."""
    time, shock = None if at is None else to_time(at, "--at"), given_mainshock(mainshock)
    if shock and time is not None and shock.time[0] >= time:
        raise QuakecastError("--at must come after the mainshock. Both times are UTC.")
    if source is not None:
        known = screened(_catalog_of(source), time)
        if shock:
            known, shock = with_mainshock(known, shock)
    elif shock:
        known = shock
    else:
        raise QuakecastError(
            "This forecast needs the earthquakes up to its issue time: pass --catalog FILE, or"
            " --mainshock TIME LAT LON MAG."
        )
    if time is None:
        time = (known.time[-1].astype("datetime64[m]") + 1).astype("datetime64[us]")
    if shock is None and mainshock is not None:
        shock = named_mainshock(known, mainshock, time, area)
    return known, time, shock


def _catalog_of(source: Any) -> Catalog:
    if isinstance(source, Reading):
        remember(source.warnings)
        return source.catalog
    catalog = source if isinstance(source, Catalog) else read_catalog(source)
    if not len(catalog):
        raise QuakecastError("The catalog holds no earthquakes.")
    return catalog


def _account(situation: Situation, shock: Catalog | None) -> str:
    """What was derived, as the options that would set it."""
    edges = " ".join(f"{edge:g}" for edge in astuple(situation.region.bounds))
    count = len(situation.events.at_least(situation.cut))
    account = (
        f"Using {count:,} event{'s' * (count != 1)} from {day_of(from_days(situation.start_day))}:"
        f" --min-magnitude {situation.cut:g} --bounds {edges}"
    )
    if shock is None:
        return account
    depth = "taken as shallow" if np.isnan(shock.depth[0]) else f"{shock.depth[0]:g} km deep"
    return (
        f"{account}\nThe mainshock is the M {shock.magnitude[0]:g} of"
        f" {np.datetime_as_string(shock.time[0], 's')} UTC at {shock.latitude[0]:g},"
        f" {shock.longitude[0]:g}, {depth}. Its aftershock zone has a radius of"
        f" {zone_km(shock.magnitude[0]):.0f} km."
    )
