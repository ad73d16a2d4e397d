"""Checks a finished forecast against plain physics, and says so loudly where it fails."""

import numpy as np
import pandas as pd

from quakecast.catalog.aftershocks import RECENT_DAYS, incompleteness_days, zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.errors import warn
from quakecast.forecast.data import ForecastData
from quakecast.forecast.shaken import NO_FIGURE

UNRELIABLE = "DO NOT RELY ON THIS FORECAST."
_FAR_KM = 500.0
_LARGE = 2.0  # magnitude units above the cut
_TOO_MANY = 4.0  # times what Gutenberg-Richter gives
_LARGER_IN_A_WEEK = 0.5  # 5 to 10% of real earthquakes are followed so soon by a larger one


def check_plausible(forecast: ForecastData) -> None:
    """Warn of runaways, of too many large events, and of a larger earthquake that is too likely."""
    known = forecast.history.listed
    recent = known[known.days > forecast.history.day - RECENT_DAYS]
    largest = recent[np.argsort(recent.magnitude)[-1:]]
    _check_runaways(forecast)
    _check_magnitudes(forecast, largest)
    _check_larger(forecast, largest)


def check_places(forecast: ForecastData, places: pd.DataFrame) -> None:
    """Warn if the user's places get no chance of shaking, or all lie far from the forecast."""
    if reason := forecast.shaken.no_figure:
        warn(NO_FIGURE[reason])
        return
    around = (forecast.area or forecast.region).bounds.widened(_FAR_KM)
    if not around.contains(places["latitude"].to_numpy(), places["longitude"].to_numpy()).any():
        warn(
            f"None of the named sites lies within {_FAR_KM:g} km of the forecast's area. Check the"
            " signs and the order of their latitudes and longitudes."
        )


def _check_runaways(forecast: ForecastData) -> None:
    simulated = forecast.simulated
    if capped := simulated.capped:
        ranges = ", and so are the upper ends of the ranges" * (capped > 0.025 * simulated.count)
        # A few catalogs always hold a great earthquake, with more aftershocks than are kept.
        if capped > max(1, 0.005 * simulated.count):
            warn(
                f"{capped:,} of {simulated.count:,} catalogs ran away, and were stopped. Expected"
                f" numbers are lower limits{ranges}."
            )
    counts = forecast.counts(forecast.about["days"], simulated.min_magnitude)
    if counts.mean() > 10 * (np.median(counts) + 3):
        warn(
            "A few catalogs with a great sequence lift the expected number to"
            f" {counts.mean():,.0f}, while half of them have {np.median(counts):,.0f} events or"
            " fewer. Go by the ranges and the chances."
        )


def _check_magnitudes(forecast: ForecastData, largest: Catalog) -> None:
    """Small events are rightly scarce while a large one hides them, so that time is left out."""
    simulated = forecast.simulated
    events, cut = simulated.events, simulated.min_magnitude
    clear = (largest.days + 3 * incompleteness_days(largest.magnitude - cut)).max(initial=-np.inf)
    sizes = events.magnitude[events.days > clear] - cut
    large, due = (sizes >= _LARGE).sum(), len(sizes) * 10 ** (-_LARGE * simulated.b_value)
    if large > _TOO_MANY * due + 20:
        warn(
            f"{UNRELIABLE} It has {large / due:.0f} times as many earthquakes of M ≥"
            f" {cut + _LARGE:g} as its own b-value of {simulated.b_value:.2f} allows. Give a longer"
            " catalog, or a higher --min-magnitude."
        )


def _check_larger(forecast: ForecastData, largest: Catalog) -> None:
    simulated = forecast.simulated
    if not len(largest) or (size := largest.magnitude[0]) < simulated.min_magnitude + 1.5:
        return
    events = simulated.events
    rows = np.flatnonzero((events.magnitude > size) & (events.days < forecast.history.day + 7))
    distance = distance_km(
        events.latitude[rows].astype(float),
        events.longitude[rows].astype(float),
        largest.latitude[0],
        largest.longitude[0],
    )
    followed = len(np.unique(events.catalog[rows[distance < zone_km(size)]]))
    if followed > _LARGER_IN_A_WEEK * simulated.count + simulated.count**0.5:
        warn(
            f"{UNRELIABLE} It gives a chance of {followed / simulated.count:.0%} that the"
            f" M {size:g} is followed by a larger earthquake within a week, which happens after 5"
            " to 10% of real ones. Check the catalog's magnitudes, and any --b-value."
        )
