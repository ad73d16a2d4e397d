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
    """Forecast earthquakes by the shipped model, or by one of USGS's. This needs no training.

    The options are those of `quakecast forecast`. Times are in UTC, as ISO 8601 text, a date or a
    `datetime64`. Positions are in degrees.

    Args:
        catalog: Anything that `read_catalog` takes. It may have one row, or be None if a mainshock
            is given.
        at: The issue time, or "now". Only earlier events are used. The default is now if the last
            event lies within 30 days or `days` of it, and otherwise the minute after that event.
        **options: Any of those below. None stands for the default.

    Keyword Args:
        mainshock (str | tuple): "largest" (of the last 30 days), an event's id, or (time, latitude,
            longitude, magnitude), with a depth in km after them if it is known. The area is then
            its aftershock zone.
        rupture (list | dict | str | Path): The mainshock's, as a line of `[[latitude, longitude],
            ...]`, or as GeoJSON or its file: a line, a polygon, or ShakeMap's rupture.json.
        event (str): An earthquake's id at `service`. It and its surroundings are downloaded, in
            place of `catalog` and `mainshock`. `at` then defaults to now.
        service (str): The FDSN service for `event`, by name or address. The default is "usgs".
        real_time (bool): Whether recent events may not be listed yet. That is the default within
            two days of the clock.
        complete_until (str): The catalog tells nothing after this time, so the time from then to
            `at` is simulated.
        until (str): Repeat the forecast from `at` up to this time, and return the last one, with
            its `updates`.
        every (float): The days between those forecasts. The default is 1.
        days (float): How far ahead, up to 3,660. The default is 30.
        simulations (int): The number of simulated catalogs, up to a million. The default is 10,000,
            and down to 500 in a large sequence.
        seed (int): Of the simulation. The default is 0.
        model (str): "sequence_net", the default, or USGS's "reasenberg_jones" or "usgs_etas".
        regime (str): The tectonic regime whose prior a USGS model takes, as "SZ-GENERIC". The
            default is a worldwide prior.
        device (str): "auto", the default, "cpu" or "cuda", for the model of an `events` run.
        circle (tuple): (latitude, longitude, radius in km), to count only within it. Events outside
            still trigger.
        polygon (list | dict | str | Path): In place of a circle: `[[latitude, longitude], ...]`, or
            GeoJSON or its file.
        bounds (list): `[south, north, west, east]` of the simulated region. The default comes from
            the catalog.
        cell_degrees (float): The side of the map's cells. The default suits the area, and is mostly
            0.1.
        min_magnitude (float): The cut, which is the smallest magnitude to simulate. The default
            comes from the catalog's completeness.
        max_magnitude (float): The largest to simulate, up to 10. The default is 9.5.
            `usgs_etas` stays below its regime's own limit.
        b_value (float): From 0.5 to 2.5, in place of the one that each simulated catalog draws.
        thresholds (list[float]): Further magnitudes for the table.
        places (DataFrame | str | Path): Your own sites, whose chances of shaking the files are to
            give. Each row has a name, a latitude and a longitude.
        issuer (str): Who issues the forecast, as the page is to say.
        template (str | Path): A file in place of the page's own template, which `quakecast
            template` copies.

    Returns:
        The forecast, with its table, map and catalogs.

    Raises:
        QuakecastError: If an option is unknown or out of range, or the catalog is unfit for a
            forecast.

    Examples:
        >>> import quakecast
        >>> ridgecrest = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1, 8)
        >>> forecast = quakecast.simulate(mainshock=ridgecrest, days=7, simulations=500)
        >>> forecast
        Forecast(500 catalogs of 1 week from 2019-07-06T03:20 UTC, ...)
        >>> forecast.chance(days=7, magnitude=5) > 0.5
        True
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
