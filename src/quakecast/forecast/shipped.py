"""Forecasts from a catalog that no run has seen, by a model that needs no training."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days, warn_if_stale
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading, read_catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import Instant, day_of, from_days, to_time
from quakecast.checking import check, parse
from quakecast.errors import QuakecastError, collected_warnings, remember
from quakecast.forecast.fitted import forecast_by_pretrained
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.screening import screened
from quakecast.forecast.situation import Situation, situation_of
from quakecast.terminal import console


def simulate(
    catalog: Any,
    at: Instant | None = None,
    *,
    min_magnitude: float | None = None,
    bounds: Sequence[float] | None = None,
    **options: Any,
) -> Forecast:
    """A `Forecast` by the shipped model, from `at` or else the minute after the last event.

    `catalog` is anything that `read_catalog` takes. `min_magnitude` and `bounds`, as [south, north,
    west, east], are derived from it unless they are given.

    The options are `days` (30), `simulations` (up to 10,000, and fewer in a large sequence),
    `seed`, `b_value`, `max_magnitude` (9.5), `cell_degrees` and `device`. To count only some
    events, give a `circle` of (latitude, longitude, km), or a `polygon` as [[latitude, longitude],
    ...] or GeoJSON.
    """
    asked = parse(ForecastOptions, options, "simulate")
    if asked.model not in (None, "pretrained"):
        raise QuakecastError(f"quakecast has no model '{asked.model}'. Choose from: pretrained.")
    cut = check(min_magnitude, float | None, "min_magnitude")
    limits = None if bounds is None else Bounds.parse(bounds, "bounds")
    time = None if at is None else to_time(at, "--at")
    with collected_warnings():
        known = screened(_catalog_of(catalog), time)
        time = _minute_after(known) if time is None else time
        warn_if_stale(known, time, usual_silence_days(known))
        situation = situation_of(known, time, asked.area, min_magnitude=cut, bounds=limits)
        console.print(_account(situation))
        area = asked.area
        if limits and not area and situation.region.bounds != limits:
            area = Region.of_bounds(limits)  # the region grew to hold a zone, but the counts do not
        return forecast_by_pretrained(situation, time, asked, area)


def _catalog_of(source: Any) -> Catalog:
    if isinstance(source, Reading):
        remember(source.warnings)
        return source.catalog
    catalog = source if isinstance(source, Catalog) else read_catalog(source)
    if not len(catalog):
        raise QuakecastError("The catalog holds no earthquakes.")
    return catalog


def _minute_after(catalog: Catalog) -> np.datetime64:
    return (catalog.time[-1].astype("datetime64[m]") + 1).astype("datetime64[us]")


def _account(situation: Situation) -> str:
    """What was derived, as the options that would set it."""
    edges = " ".join(f"{edge:g}" for edge in astuple(situation.region.bounds))
    return (
        f"Using {len(situation.events.at_least(situation.cut)):,} events from"
        f" {day_of(from_days(situation.start_day))}: --min-magnitude {situation.cut:g} --bounds"
        f" {edges}"
    )
