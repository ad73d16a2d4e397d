"""Forecasts by USGS's Reasenberg-Jones model, which needs no training."""

from functools import partial

import numpy as np

from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.basis import Basis
from quakecast.forecast.issuing import Simulate, issue
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.situation import Situation
from quakecast.pointprocess.reasenberg_jones import REGIMES, TITLE, ReasenbergJones

_DEEPEST_KM = 70.0


def forecast_by_reasenberg_jones(
    situation: Situation,
    basis: Basis,
    time: np.datetime64,
    options: ForecastOptions,
    *,
    zone: Region,
    regime: str | None,
) -> Forecast:
    """Of the mainshock's aftershocks, which are all taken to lie in the `zone`."""
    mainshock = basis.mainshock
    assert mainshock is not None
    if (name := (regime or "WORLD").upper()) not in REGIMES:
        raise QuakecastError(f"There is no regime '{regime}'. Choose from: {', '.join(REGIMES)}.")
    if not len(zone.select(mainshock)):
        raise QuakecastError(
            "reasenberg_jones takes the area as the aftershock zone, so it must hold the mainshock."
        )
    if zone.area_km2 < np.pi * (zone_km(mainshock.magnitude[0]) / 2) ** 2:
        warn(
            "Reasenberg-Jones has no map, and puts all aftershocks in the area. This one is much"
            " smaller than the aftershock zone, so its counts are too high."
        )
    if mainshock.depth[0] > _DEEPEST_KM:
        warn(
            f"The mainshock is {mainshock.depth[0]:.0f} km deep. Reasenberg-Jones was fitted to"
            " shallow ones, which have far more aftershocks."
        )
    known_days = basis.until_day - mainshock.days[0] if len(situation.events) > 1 else 0.0
    model = ReasenbergJones(
        REGIMES[name], mainshock, zone.select(basis.listed), known_days, situation.completeness
    )
    magnitudes = situation.cut, options.largest_above(situation.cut)

    def simulator(days: float) -> Simulate:
        return partial(model.ensemble, float(to_days(time)), days, zone=zone, magnitudes=magnitudes)

    title = f"{TITLE} ({name}; a = {model.mean_a:.2f} from {model.counted:,} aftershocks)"
    return issue(simulator, basis, time, options, title=title, area=zone)
