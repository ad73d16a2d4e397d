"""What a page says, as numbers and names. The template has the words."""

from bisect import bisect
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakecast.aftershocks.reasenberg_jones import ReasenbergJones
from quakecast.aftershocks.sequence_net.atlas import ATLAS_CUT
from quakecast.aftershocks.sequence_net.weights import shipped_model
from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import RECENT_DAYS, reported_share
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import DAYS_PER_YEAR, from_days
from quakecast.forecast.counts import Counts
from quakecast.forecast.data import ForecastData
from quakecast.forecast.towns import Place, place_of

_FEWEST_EVENTS = 10  # of the catalog's own, to tell what is usual
_AROUND_KM = 50.0
_RIVAL_CATALOGS = 4000
_MOST_PLACES = 30


class Event(NamedTuple):
    """`depth` is in km, or None."""

    magnitude: float
    time: datetime
    depth: float | None
    place: Place

    @classmethod
    def of(cls, event: Catalog) -> "Event":
        """From a catalog of one."""
        depth = None if np.isnan(event.depth[0]) else float(event.depth[0])
        place = place_of(event.latitude.item(), event.longitude.item(), event.magnitude.item())
        return cls(float(event.magnitude[0]), in_utc(event.time[0]), depth, place)


def in_utc(time: np.datetime64) -> datetime:
    """To the second."""
    return pd.Timestamp(time).floor("s").to_pydatetime().replace(tzinfo=UTC)


def heading_facts(forecast: ForecastData) -> dict[str, Any]:
    """What a title needs: the mainshock, the area and the issue time."""
    shock, circle = forecast.subject, forecast.history.circle
    bounds = (forecast.area or forecast.region).bounds
    middle = circle or ((bounds.south + bounds.north) / 2, (bounds.west + bounds.east) / 2)
    if circle:
        kind = "circle" if forecast.options.circle else "zone"
    elif forecast.options.polygon is not None or bounds.east - bounds.west > 180:
        is_world = bounds.east - bounds.west > 180 and bounds.north - bounds.south > 90
        kind = "world" if is_world else "outline"
    else:
        kind = "region"
    area = {"kind": kind, "bounds": bounds, "km": circle and circle[2]}
    return {
        "mainshock": Event.of(shock) if shock else None,
        "area": area | {"middle": place_of(*middle[:2], shock.magnitude.item() if shock else 0)},
        "issued": in_utc(forecast.time),
    }


def outlook(forecast: ForecastData) -> dict[str, Any]:
    """The first week: the medians of the largest magnitude and of the count, and the chances."""
    days, shock, cut = forecast.options.week, forecast.subject, forecast.history.cut
    rows = forecast.table[forecast.table["days"] == days].set_index("magnitude")
    small = next(each for each in rows.index if each >= 3 or each == rows.index[-1])
    sizes = np.arange(small, forecast.about["max_magnitude"], 0.1).round(2).tolist()
    beyond = bisect(sizes, 0.5, key=lambda size: (forecast.counts(days, size) == 0).mean())
    size = forecast.subject_magnitude or max(6.0, small + 1)
    usual = _usual_per_day(forecast, shock)
    return {
        "days": days,
        "largest": sizes[beyond - 1] if beyond else None,
        "count": {
            "magnitude": small,
            **{n: int(rows[n][small]) for n in ("low", "median", "high")},
        },
        "damaging": forecast.chance(days, 5.0) if small < 5 <= size - 0.5 else None,
        "larger": {"magnitude": size, "chance": forecast.chance(days, size)},
        "times_usual": rows["expected"][cut] / days / usual if usual else None,
        "atlas": {
            "cut": ATLAS_CUT,
            "end": in_utc(from_days(shipped_model().learned_until_day - 1)),
        },
    }


def so_far(forecast: ForecastData) -> dict[str, Any]:
    """The area's events since the mainshock, or else those of the last 30 days."""
    shock, least = forecast.subject, max(3.0, forecast.history.cut)
    events = forecast.listed[forecast.listed.days > shock.days[0]] if shock else forecast.recent
    known = forecast.history.listed
    return {
        "magnitude": least,
        "count": len(events.at_least(least)),
        "largest_magnitude": events.magnitude.max(initial=-np.inf),
        # Naming a place may load the villages, and only a page without a mainshock names this one.
        "largest": Event.of(events[events.magnitude.argmax(0, keepdims=True)])
        if len(events) and not shock
        else None,
        "has_larger": bool(shock and (events.magnitude > shock.magnitude[0]).any()),
        "is_alone": bool(
            shock and not len(events) and (len(known) == 1 or forecast.history.scenario)
        ),
    }


def valid_until(forecast: ForecastData) -> datetime:
    """A sequence changes as fast as it is young, so a forecast lasts as long as that has."""
    day, shock = forecast.history.day, forecast.subject
    days = np.clip(day - shock.days[0], 1, 7) if shock else 7
    return in_utc(from_days(day + min(days, forecast.options.days) + 1e-6))


def shaking_facts(forecast: ForecastData) -> dict[str, Any]:
    """Each row of `towns` and `places` has its `chances` by window, and in each by intensity."""
    shaken = forecast.shaken
    if shaken.no_figure:
        return {"no_figure": shaken.no_figure}
    week = shaken.windows.index(shaken.week)

    def rows(places: pd.DataFrame, chances: FloatArray) -> list[dict[str, Any]]:
        order = np.argsort(-chances[:, 1, week], kind="stable")[:_MOST_PLACES]
        found = zip(places.iloc[order].to_dict("records"), chances[order], strict=True)
        return [{**row, "chances": each.T, "week": each[:, week]} for row, each in found]

    own = shaken.own_places
    return {
        "no_figure": None,
        "windows": shaken.windows,
        "is_stable": shaken.is_stable,
        "towns": rows(*shaken.towns),
        "most_moderate": shaken.towns[1][:, 0, week].max(initial=0),
        "places": rows(*own) if own else [],
        "places_left_out": max(len(own[0]) - _MOST_PLACES, 0) if own else 0,
    }


def beside_reasenberg_jones(forecast: ForecastData) -> list[dict[str, Any]]:
    """Both models' rows for the first week, if there is a mainshock in an area."""
    shock, zone, about = forecast.subject, forecast.area, forecast.about
    if not (shock and zone and len(zone.select(shock))) or isinstance(
        forecast.model, ReasenbergJones
    ):
        return []
    days, cut = forecast.options.week, max(about["min_magnitude"], shock.magnitude[0] - 2.5)
    day, largest = forecast.history.day, about["max_magnitude"]
    simulated = ReasenbergJones().simulate(
        replace(forecast.history, mainshock=shock, cut=min(cut, largest - 0.1)),
        start_day=day,
        days=days,
        count=_RIVAL_CATALOGS,
        max_magnitude=largest,
    )
    rival = Counts(simulated, None, day, forecast.seed).table(days, forecast.table["magnitude"])
    both = forecast.table.merge(rival, on=["days", "magnitude"], suffixes=("", "_rival"))
    shown = (both["magnitude"] != about["min_magnitude"]) | (both["magnitude"] % 1 == 0)
    return both[shown & (both["days"] == days)].to_dict("records")


def input_facts(forecast: ForecastData) -> dict[str, Any]:
    """What the forecast rests on."""
    history, shock = forecast.history, forecast.subject
    is_stale = history.end_day < history.day
    lags = history.lag and forecast.model.allows_for_delays and not is_stale
    return {
        "source": history.source,
        "events": len(history.listed.at_least(history.cut)),
        "since": in_utc(history.listed.time[0]) if len(history.listed) else None,
        "last": {"magnitude": history.last.magnitude[0], "time": in_utc(history.last.time[0])},
        "known_until": in_utc(from_days(history.end_day)) if is_stale else None,
        "listed_in_an_hour": reported_share(0.3, 1 / 24, history.lag) if lags else None,
        "has_rupture": history.rupture is not None,
        "is_deep": bool(shock and forecast.shaken.no_figure == "deep"),
        "is_scenario": history.scenario,
        "model": forecast.title,
        "weights": forecast.model.weights,
        "record": forecast.model.track_record,
    }


def _usual_per_day(forecast: ForecastData, shock: Catalog | None) -> float:
    """From the cut up, by the catalog's own earlier years if it has them, or else by the atlas."""
    cut, listed = forecast.about["min_magnitude"], forecast.history.listed
    end = float(shock.days[0] if shock else forecast.history.day) - RECENT_DAYS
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
