"""`quakecast.simulate`: a forecast by a model that needs no training."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.fdsn import Client
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading, ReadOptions, read_events, reported
from quakecast.catalog.times import Instant, to_time
from quakecast.checking import check, parse
from quakecast.errors import QuakecastError
from quakecast.forecast.agency import fetch_event, fetch_history
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.request import Request, forecast_from
from quakecast.forecast.result import Forecast
from quakecast.forecast.updates import repeated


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
    weights: str | Path | None = None,
    event: str | None = None,
    service: str | None = None,
    until: Instant | None = None,
    every: float | None = None,
    **options: Any,
) -> Forecast:
    """A `Forecast` by the shipped model, from `at` or else the minute after the last event.

    `catalog` is anything that `read_catalog` takes, and may have one row. `min_magnitude` and
    `bounds`, as [south, north, west, east], are derived from it unless they are given.

    `mainshock` is "largest" (of the last 30 days), an event's id, or (time, latitude, longitude,
    magnitude[, depth]), with which the catalog may be None. The area is then its aftershock zone.
    In place of both, `event` is an id at an FDSN `service` ("usgs"), and `at` defaults to now.

    `real_time` says that recent events may not be listed yet. It is the default within two days of
    the clock. After `complete_until`, nothing is known: the time up to `at` is simulated. With
    `until`, the forecast is repeated `every` so many days (1), and the last one is returned.

    The options are `days` (30), `simulations` (up to 10,000, and fewer in a large sequence),
    `seed`, `b_value`, `max_magnitude` (9.5), `cell_degrees`, and further `thresholds` of magnitude
    for the table. To count only some events, give a `circle` of (latitude, longitude, km), or a
    `polygon` as [[latitude, longitude], ...] or GeoJSON. `model` may be "reasenberg_jones", with a
    tectonic `regime`, or "pretrained", with a `device`. `weights` from `quakecast pretrain` take
    the place of those of "pretrained".
    """
    request = Request(
        parse(ForecastOptions, options, "simulate"),
        mainshock,
        check(real_time, bool | None, "real_time"),
        None if complete_until is None else to_time(complete_until, "--complete-until"),
        check(min_magnitude, float | None, "min_magnitude"),
        None if bounds is None else Bounds.parse(bounds, "bounds"),
        check(regime, str | None, "regime"),
        None if weights is None else str(weights),
    )
    if event is None and service is not None:
        raise QuakecastError("--service is for --event, an earthquake's id at that service.")
    if event is not None:
        if catalog is not None or mainshock is not None:
            raise QuakecastError(
                "--event fetches the mainshock and the catalog, so leave out --catalog and"
                " --mainshock. For an id in your own file, give --mainshock ID."
            )
        at = np.datetime64("now") if at is None else at
        catalog, shock = _fetched(str(event), service or "usgs", to_time(until or at, "--at"))
        request = replace(request, mainshock=shock)
    return repeated(partial(forecast_from, _reading_of(catalog), request=request), at, until, every)


def _fetched(event: str, service: str, until: np.datetime64) -> tuple[Reading, tuple[Any, ...]]:
    client = Client.named(service)
    shock = fetch_event(client, event)
    if shock.time[0] >= until:
        raise QuakecastError(f"--at must come after the event '{event}', at {shock.time[0]} UTC.")
    reading = fetch_history(client, shock, until) or Reading(shock, 1)
    reading.source = f"The event {event} and its surroundings, from {client.service.url}"
    values = [each.item() for each in (shock.latitude, shock.longitude, shock.magnitude)]
    return reading, (shock.time[0], *values, *shock.depth[~np.isnan(shock.depth)])


def _reading_of(source: Any) -> Reading | None:
    if source is None or isinstance(source, Reading):
        return source
    if not isinstance(source, Catalog):
        return reported(read_events(source, ReadOptions()))
    if not len(source):
        raise QuakecastError("The catalog holds no earthquakes.")
    return Reading(source, len(source))
