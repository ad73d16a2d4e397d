"""The few plain sentences with which a page opens, for a journalist to quote."""

import numpy as np
import pandas as pd

from quakecast.aftershocks.sequence_net.atlas import ATLAS_CUT
from quakecast.aftershocks.sequence_net.weights import shipped_model
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import DAYS_PER_YEAR, day_of, from_days, to_days
from quakecast.forecast.data import ForecastData
from quakecast.forecast.inputs.zones import RECENT_DAYS
from quakecast.forecast.output.towns import place_of
from quakecast.forecast.words import percent

_FEWEST_EVENTS = 10  # of the catalog's own, to tell what is usual
_AROUND_KM = 50.0
_DAMAGING, _DEEP_KM = 5.0, 70.0


def headline(forecast: ForecastData) -> str:
    """The page's title."""
    if shock := forecast.subject:
        return f"Aftershock forecast for the M {shock.magnitude[0]:g} earthquake {_place(shock)}"
    return f"Earthquake forecast for {where(forecast)}"


def sentences(forecast: ForecastData) -> list[str]:
    """What happened, what to expect, the chance of a larger one, and what is usual."""
    days, shock = min(7.0, forecast.about["days"]), forecast.subject
    length = f"{days:g} days" if days > 1 else f"{24 * days:.3g} hours"
    window = {1.0: "the next day", 7.0: "the next week"}.get(days, f"the next {length}")
    rows = forecast.table[forecast.table["days"] == days].set_index("magnitude")
    small = next(each for each in rows.index if each >= 3 or each == rows.index[-1])
    low, high = int(rows["low"][small]), int(rows["high"][small])
    count = {0: "no earthquake", 1: "at most one earthquake"}.get(
        high, f"{_round(low)} to {_round(high)} earthquakes"
    )
    area = where(forecast) if shock else "the area"
    if zone := None if forecast.options.circle else forecast.history.circle:
        area = f"the aftershock zone, which is {_round(2 * zone[2])} km across"
    expect = f"In {window}, expect {count} of magnitude {small:g} or more in {area}"
    size = round(float(shock.magnitude[0]), 2) if shock else max(6.0, small + 1)
    if small < _DAMAGING <= size - 0.5:
        harm = "" if shock and shock.depth[0] > _DEEP_KM else ", which can do damage,"
        expect += (
            f"; the chance of at least one of magnitude 5 or more{harm} is"
            f" {_chance(forecast.chance(days, _DAMAGING))}"
        )
    larger = "another earthquake as large or larger" if shock else f"a magnitude {size:g} or more"
    larger += "" if zone else " in that area"
    per_day = rows["expected"][forecast.about["min_magnitude"]] / days
    return [
        _happened(forecast, shock),
        f"{expect}.",
        f"The chance of {larger} in {window} is {_chance(forecast.chance(days, size))}.",
        _against_usual(per_day, _usual_per_day(forecast, shock), days),
    ]


def where(forecast: ForecastData) -> str:
    """The area in words."""
    if circle := forecast.history.circle:
        return f"the area within {circle[2]:,.0f} km of {_point(*circle[:2])}"
    if forecast.options.polygon is not None:
        return "the area on the map"
    bounds = (forecast.area or forecast.region).bounds
    if bounds.east - bounds.west > 180:
        return "the world" if bounds.north - bounds.south > 90 else "the region on the map"
    middle = (bounds.south + bounds.north) / 2, (bounds.west + bounds.east) / 2
    return f"the region around {_point(*middle)}"


def moment(time: np.datetime64) -> str:
    """Such as `6 July 2019 at 03:19 UTC`."""
    stamp = pd.Timestamp(time)
    return f"{stamp.day} {stamp.month_name()} {stamp.year} at {stamp:%H:%M} UTC"


def _point(latitude: float, longitude: float) -> str:
    return f"a point {place_of(latitude, longitude)}".removeprefix("a point near ")


def _place(event: Catalog) -> str:
    return place_of(float(event.latitude[0]), float(event.longitude[0]))


def _happened(forecast: ForecastData, shock: Catalog | None) -> str:
    if shock:
        depth = "" if np.isnan(shock.depth[0]) else f", at a depth of {shock.depth[0]:.0f} km"
        what = f"magnitude {shock.magnitude[0]:g} earthquake"
        if forecast.history.scenario:
            return (
                f"This is a scenario: a {what} {_place(shock)} on {moment(shock.time[0])}{depth}."
            )
        return f"A {what} struck {_place(shock)} on {moment(shock.time[0])}{depth}."
    if not len(recent := forecast.recent):
        return "The catalog lists no earthquake in the area in the last 30 days."
    largest = recent[np.argsort(recent.magnitude)[-1:]]
    return (
        "The area's largest earthquake of the last 30 days was a magnitude"
        f" {largest.magnitude[0]:g}, {_place(largest)}, on {moment(largest.time[0])}."
    )


def _against_usual(expected: float, usual: float, days: float) -> str:
    if not usual:
        last_year = day_of(from_days(shipped_model().learned_until_day - 1))[:4]
        return (
            "Earthquakes are usually rare there: the world's catalog lists none of magnitude"
            f" {ATLAS_CUT:g} or more from 1990 to {last_year}."
        )
    ratio, period = expected / usual, "in an average week" if days == 7 else "on average"
    if ratio < 0.6:
        return f"In all, fewer earthquakes are expected there than {period}."
    times = f"{_round(ratio, 1)} times " if ratio >= 1.75 else ""
    return f"In all, about {times}as many earthquakes are expected there as {period}."


def _usual_per_day(forecast: ForecastData, shock: Catalog | None) -> float:
    """From the cut up, by the catalog's own earlier years if it has them, or else by the atlas."""
    cut, listed = forecast.about["min_magnitude"], forecast.history.listed
    end = float(shock.days[0] if shock else to_days(forecast.time)) - RECENT_DAYS
    events, years = forecast.listed.at_least(cut), 10 * DAYS_PER_YEAR
    start = max(listed.days.min(initial=end), end - years)
    count = ((events.days >= start) & (events.days < end)).sum()
    if count >= _FEWEST_EVENTS and end - start >= DAYS_PER_YEAR:
        return float(count / (end - start))
    atlas, area = shipped_model().atlas, forecast.area or forecast.region
    rate = atlas.sums[:, 0] / (atlas.years * DAYS_PER_YEAR) * 10 ** (ATLAS_CUT - cut)
    places = atlas.places[:, :2].astype(float).T
    if atlas.sums[inside := area.contains(*places), 0].sum() >= _FEWEST_EVENTS:
        return float(rate[inside].sum())
    # A few cells are too coarse for the area, so its surroundings tell the rate.
    around = Region.of_bounds(area.bounds.widened(_AROUND_KM))
    return float(rate[around.contains(*places)].sum() * area.area_km2 / around.area_km2)


def _chance(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    if probability < 1e-4:
        return "less than 1 in 10,000"
    shown = percent(probability)
    return shown + f" (about 1 in {_round(100 / float(shown[:-1]))})" * bool(probability < 0.2)


def _round(value: float, digits: int = 2) -> str:
    """A whole number, to so many significant digits."""
    return f"{round(float(f'{value:.{digits}g}')):,}"
