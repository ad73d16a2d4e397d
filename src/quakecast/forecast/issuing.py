"""One forecast by any model: prepare the catalog, simulate, and check the result."""

from dataclasses import astuple

import numpy as np

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.catalog.aftershocks import prominent
from quakecast.catalog.reading import Reading
from quakecast.catalog.times import Instant, day_of, from_days
from quakecast.errors import QuakecastError, collected_warnings
from quakecast.forecast.depths import check_depth
from quakecast.forecast.inputs.preparation import prepare
from quakecast.forecast.maps import check_cell_size
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.plausibility import check_places, check_plausible
from quakecast.forecast.result import Forecast
from quakecast.forecast.simulating import simulate_catalogs
from quakecast.terminal import console
from quakecast.threads import allow_forks


def issue(
    model: AftershockModel,
    reading: Reading | None,
    at: Instant | None,
    options: ForecastOptions,
    quiet: bool = False,
) -> Forecast:
    """The `reading` may be None if a mainshock is given. Unless `quiet`, the inputs are printed."""
    allow_forks()
    with collected_warnings() as warned:
        # A fault in the user's places or template is found before the work.
        sites, _ = options.sites, options.template and options.wording
        history = prepare(model, reading, at, options)
        check_cell_size(options.cell_degrees, history.region.bounds)
        if not quiet:
            console.print(_account(history, derived=model.region is None))
        model.check(history, options.days)
        simulated = simulate_catalogs(model, history, options)
        lowest = min(options.thresholds, default=np.inf)
        if lowest < simulated.min_magnitude and not simulated.expected_by:
            raise QuakecastError(
                f"--thresholds {lowest:g} lies below this model's cut, M {history.cut:g}."
            )
        forecast = Forecast(model, history, options, simulated)
        if sites is not None:
            check_places(forecast, sites)
        check_depth(forecast)
        check_plausible(forecast)
    forecast.warnings.extend(warned)
    return forecast


def _account(history: History, derived: bool) -> str:
    """What the forecast rests on. What was `derived` stands as the options that would set it."""
    count = len(history.listed.at_least(history.cut))
    account = f"Using {count:,} event{'s' * (count != 1)} from"
    account += f" {day_of(from_days(history.start_day))}"
    if derived:
        edges = " ".join(f"{edge:g}" for edge in astuple(history.region.bounds))
        account += f": --min-magnitude {history.cut:g} --bounds {edges}"
    if shock := history.mainshock:
        depth = "with no depth given" if np.isnan(shock.depth[0]) else f"{shock.depth[0]:g} km deep"
        account += (
            f"\nThe mainshock is the M {shock.magnitude[0]:g} of"
            f" {np.datetime_as_string(shock.time[0], 's')} UTC at {shock.latitude[0]:g},"
            f" {shock.longitude[0]:g}, {depth}."
        )
        if history.circle:
            account += " The area is --circle {:g} {:g} {:g}".format(*history.circle)
    elif not history.area and (shock := prominent(history.listed, history.day, cut=history.cut)):
        account += (
            f"\nHint: for the aftershocks of the M {shock.magnitude[0]:g} of"
            f" {day_of(shock.time[0])}, and the chance of a larger one, add --mainshock largest."
        )
    return account
