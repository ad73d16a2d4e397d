"""`quakecast.simulate`, and the same forecast by a run's model."""

from dataclasses import replace
from functools import partial
from typing import Any

from quakecast.aftershocks.interface import AftershockModel
from quakecast.aftershocks.reasenberg_jones import ReasenbergJones
from quakecast.aftershocks.sequence_net.weights import shipped_model
from quakecast.aftershocks.usgs_etas import UsgsEtas
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import Reading, ReadOptions, read_events, reported
from quakecast.catalog.times import Instant, to_time
from quakecast.errors import QuakecastError
from quakecast.forecast.inputs.agency import fetch
from quakecast.forecast.issuing import issue
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.updates import repeated

USGS_MODELS = {"reasenberg_jones": ReasenbergJones, "usgs_etas": UsgsEtas}


def simulate(catalog: Any = None, at: Instant | None = None, **options: Any) -> Forecast:
    """Forecast earthquakes by the shipped model, or by one of USGS's.

    Args:
        catalog: Anything that `read_catalog` takes. It may have one row, or be None if a mainshock
            is given.
        at: The issue time in UTC, or "now". The default is now if the last event lies within
            30 days or `days` of it, and otherwise the minute after that event.
        **options: Those of `quakecast forecast`, below.

    Keyword Args:
        mainshock: "largest" (of the last 30 days), an event's id, or (time, latitude, longitude,
            magnitude[, depth in km]). The area is then its aftershock zone.
        rupture: The mainshock's, as a line of [[latitude, longitude], ...], or as GeoJSON or its
            file: a line, a polygon, or ShakeMap's rupture.json.
        event: An id at an FDSN `service` ("usgs"), in place of the catalog and the mainshock. `at`
            then defaults to now.
        real_time: Whether recent events may not be listed yet. It is the default within two days
            of the clock.
        complete_until: Nothing is known after this time, so the time up to `at` is simulated.
        until: Repeat the forecast `every` so many days (1) up to this time, and return the last.
        days: How far ahead (30).
        simulations: The number of catalogs (10,000, and fewer in a large sequence), from a `seed`.
        model: "sequence_net", or "reasenberg_jones" or "usgs_etas" with a tectonic `regime`.
        circle: (latitude, longitude, km), to count only within it. Or give a `polygon`, as
            [[latitude, longitude], ...] or GeoJSON.
        bounds: [south, north, west, east] of the region. The default comes from the catalog.
        cell_degrees: The size of the map's cells (mostly 0.1).
        min_magnitude: The smallest to simulate. The default comes from the catalog.
        max_magnitude: The largest (9.5).
        b_value: In place of the one that each simulated catalog draws.
        thresholds: Further magnitudes for the table.
        places: Your own sites, whose chances of shaking the files are to give: a DataFrame or a
            file, with a name, a latitude and a longitude.
        issuer: Who issues the forecast, as the page is to say.
        template: A file in place of the page's own template, which has all its sentences.
        device: "auto", "cpu" or "cuda", for the model of an events run.

    Returns:
        The `Forecast`, with its table, map and catalogs.
    """
    asked = ForecastOptions.parse(options)
    return simulate_by(built_in_model(asked), catalog, at, asked)


def built_in_model(options: ForecastOptions) -> AftershockModel:
    """The model that the options name, which needs no training."""
    if options.model in USGS_MODELS:
        return USGS_MODELS[options.model](options.regime)
    if options.model not in (None, "sequence_net", "shipped"):
        raise QuakecastError(
            f"quakecast has no model '{options.model}'. Choose from: sequence_net,"
            f" {', '.join(USGS_MODELS)}."
        )
    return shipped_model()


def simulate_by(
    model: AftershockModel, catalog: Any, at: Instant | None, options: ForecastOptions
) -> Forecast:
    """`simulate`, by any model."""
    if options.regime and not hasattr(model, "regime"):
        raise QuakecastError(f"--regime is for --model {' or '.join(USGS_MODELS)}.")
    if options.event is None and options.service is not None:
        raise QuakecastError("--service is for --event, an earthquake's id at that service.")
    if options.event is not None:
        if catalog is not None or options.mainshock is not None:
            raise QuakecastError(
                "--event fetches the mainshock and the catalog, so leave out --catalog and"
                " --mainshock. For an id in your own file, give --mainshock ID."
            )
        at = "now" if at is None else at
        last = to_time(at, "--at") if options.until is None else options.until
        catalog, shock = fetch(str(options.event), options.service or "usgs", last)
        options = replace(options, mainshock=shock)
    forecast_at = partial(issue, model, _reading_of(catalog), options=options)
    # A rupture is that of the last forecast's mainshock, which may not have struck before.
    earlier_at = partial(forecast_at, options=replace(options, rupture=None, places=None))
    return repeated(forecast_at, earlier_at, at, options.until, options.every)


def _reading_of(source: Any) -> Reading | None:
    if source is None or isinstance(source, Reading):
        return source
    if not isinstance(source, Catalog):
        return reported(read_events(source, ReadOptions()))
    if not len(source):
        raise QuakecastError("The catalog holds no earthquakes.")
    return Reading(source, len(source))
