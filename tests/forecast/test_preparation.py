"""The cut, the years and the region that a forecast takes from a catalog."""

import re
from dataclasses import astuple

import numpy as np
import pytest

from quakecast.catalog.geography import KM_PER_DEGREE
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days, to_time
from quakecast.errors import QuakecastError
from quakecast.forecast.inputs.zones import check_region
from tests.forecast.faults import (
    AREA,
    END,
    END_DAY,
    assessed,
    during,
    heard,
    some,
    sound,
    with_event,
    with_values,
)
from tests.samples import events

M7_ZONE_KM = 73.0  # 1.5 times the 49 km of Wells and Coppersmith (1994)


def rich():
    return sound(1, per_year=600)


def incomplete(catalog, rows, magnitude=3.5):
    return catalog[~rows | (catalog.magnitude >= magnitude)]


def holds(region, latitude, longitude, km):
    """Whether the region holds the points so far to the north, south, east and west."""
    reach = km / KM_PER_DEGREE
    north = latitude + reach * np.array([1, -1, 0, 0])
    east = longitude + reach * np.array([0, 0, 1, -1]) / np.cos(np.radians(latitude))
    return region.contains(north, east).all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("start", "per_year"), [(2015, 200), (2018, 1000)])
def test_a_sound_catalog_is_used_as_it_is(seed, start, per_year):
    catalog = sound(seed, start, per_year)
    history, said = assessed(catalog)
    assert said == ""
    assert 2.5 <= history.cut <= 2.8
    assert history.start_day == catalog.days[0]
    assert 0.95 * len(catalog) < len(history.events) <= len(catalog)


def test_a_quiet_start_before_a_great_sequence_is_no_historical_part():
    assert assessed(sound(12, 2010, 30))[1] == ""


@pytest.mark.parametrize("years_ago", [[10], [49] * 30, list(range(20, 1000, 22))])
def test_a_sparse_historical_part_is_left_out(years_ago):
    history, said = assessed(with_event(sound(), 365.25 * np.array(years_ago), 4.13))
    assert f"sparse historical part, of {len(years_ago)} event" in said
    assert history.start_day == sound().days[0]


@pytest.mark.parametrize(
    ("start", "end", "listed"),
    [
        ("2015-03-01", "2016-03-01", 0),
        ("2016-06-01", "2017-06-01", 0),
        ("2018-01-01", "2018-12-20", 0),
        ("2018-11-01", "2018-12-28", 0),
        ("2018-01-01", "2018-12-20", 0.02),
        ("2017-01-01", "2018-01-01", 0.1),
    ],
)
def test_a_gap_is_named_and_filled_at_the_usual_rate(start, end, listed):
    lost = during(sound(), start, end)
    history, said = assessed(sound()[~lost | some(sound(), listed)])
    named = re.search(r"gap from (\S+) to ([\d-]+)", said).groups()
    true = [to_days(to_time(each)) for each in (start, end)]
    assert [to_days(to_time(each)) for each in named] == pytest.approx(true, abs=30)
    assert len(history.events.between(start, end)) == pytest.approx(lost.sum(), rel=0.35)
    assert np.isin(history.events.between(named[1], None).time, sound().time).all()


def test_two_gaps_are_both_filled():
    spans = [("2017-01-01", "2017-07-01"), ("2017-08-01", "2018-02-01")]
    history, said = assessed(sound()[~during(sound(), *spans[0]) & ~during(sound(), *spans[1])])
    assert "and 1 more" in said
    for span in spans:
        assert len(history.events.between(*span)) > len(sound().between(*span)) / 2


def test_a_record_that_dwindles_is_filled_at_the_usual_rate():
    history, said = assessed(sound()[~during(sound(), 2018, END) | some(sound(), 0.1)])
    assert "gap from 201" in said
    usual = len(sound().between(2018, None))
    assert len(history.events.between(2018, None)) == pytest.approx(usual, rel=0.4)


@pytest.mark.parametrize(("start", "end"), [(2015, 2017), ("2016-06-01", "2017-06-01")])
def test_the_years_before_the_present_completeness_are_left_out(start, end):
    history, said = assessed(incomplete(rich(), during(rich(), start, end)))
    assert "completeness changes over time" in said
    assert history.start_day == pytest.approx(to_days(to_time(end)), abs=10)
    assert history.cut <= 2.7


@pytest.mark.parametrize(
    ("start", "end", "magnitude"),
    [("2017-06-01", END, 3.0), ("2018-10-01", END, 3.5), (2015, "2018-12-15", 3.5)],
)
def test_completeness_that_worsens_or_has_only_just_improved_raises_the_cut(start, end, magnitude):
    history, said = assessed(incomplete(rich(), during(rich(), start, end), magnitude))
    assert "completeness changes over time" in said
    assert magnitude <= history.cut <= magnitude + 0.3
    assert history.start_day == rich().days[0]


def test_a_change_below_the_chosen_cut_is_no_fault():
    catalog = incomplete(rich(), during(rich(), 2015, 2017))
    history, said = assessed(catalog, min_magnitude=3.6)
    assert (history.cut, history.start_day, said) == (3.6, catalog.days[0], "")


@pytest.mark.parametrize(
    ("worse", "words"),
    [
        (lambda north, east: north < 0, "to the south of 35.0°"),
        (lambda north, east: east > 0, "to the east of -117.7°"),
        (lambda north, east: north < east, "south"),
        (lambda north, east: np.hypot(north, east) > 0.6, "changes with place"),
    ],
)
def test_completeness_that_changes_with_place_raises_the_cut(worse, words):
    rows = worse(rich().latitude - 35, rich().longitude + 117.7)
    history, said = assessed(incomplete(rich(), rows, 3.6))
    assert "completeness changes with place" in said
    assert words in said
    assert 3.6 <= history.cut <= 3.9


def test_a_cut_below_the_completeness_is_kept_but_named():
    history, said = assessed(sound(), min_magnitude=1.5)
    assert history.cut == 1.5
    assert 2.5 <= history.completeness <= 2.8
    assert "complete only from about M 2." in said


@pytest.mark.parametrize("count", [3, 20])
def test_a_short_catalog_is_named(count):
    assert "The catalog is short" in assessed(sound()[-count:])[1]


@pytest.mark.parametrize("circle", [(35, -117.7, 20), (36.5, -117, 80), (35, -118, 400)])
def test_the_region_holds_the_circle(circle):
    assert holds(assessed(sound(), circle=circle)[0].region, *circle)


def test_a_circle_takes_only_its_surroundings_from_the_globe():
    rng = np.random.default_rng(0)
    places = rng.uniform([[-60], [-180]], [[60], [180]], (2, 3000))
    world = with_event(sound(), rng.uniform(0, 1400, 3000), 4.63, *places)
    region = assessed(world, circle=(35, -117.7, 50))[0].region
    assert holds(region, 35, -117.7, 150)
    assert region.area_km2 < 600**2


@pytest.mark.parametrize(
    "asked",
    [{}, {"bounds": astuple(AREA)}, {"circle": (34.6, -118.3, 10)}],
    ids=["derived", "bounds", "circle"],
)
def test_the_region_holds_the_zone_of_a_recent_large_event_at_its_edge(asked):
    recent, old = (with_event(sound(), age, 7.0, 35.99, -116.51) for age in (1, 1000))
    assert holds(assessed(recent, **asked)[0].region, 35.99, -116.51, M7_ZONE_KM)
    assert not holds(assessed(old, **asked)[0].region, 35.99, -116.51, M7_ZONE_KM)


def test_a_lone_mainshock_gets_its_zone_across_the_antimeridian():
    region = assessed(events([END_DAY - 0.01], 7.0, -20, 179.9))[0].region
    assert holds(region, -20, 179.9, M7_ZONE_KM)
    assert region.area_km2 < 200**2


def test_a_large_event_far_from_the_rest_is_named_and_left_out():
    history, said = assessed(with_event(sound(), 1, 7.0, 10, 140))
    assert "The M 7 of 2018-12-31 lies far" in said
    assert history.region.area_km2 <= Region.of_bounds(AREA).area_km2


@pytest.mark.parametrize("values", [{"longitude": 117.7}, {"latitude": -35}, {"latitude": 0}])
def test_misplaced_events_do_not_stretch_the_region(values):
    rows = some(sound(), 0.03)
    history, said = assessed(with_values(sound(), rows, **values))
    assert f"{rows.sum()} of the events" in said
    assert history.region.area_km2 <= Region.of_bounds(AREA).area_km2


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"circle": (35, 117.7, 50)}, "outside the model's region"),
        ({"bounds": (10, 12, 10, 12)}, "No event before the forecast lies within"),
    ],
)
def test_a_place_without_events_is_refused(asked, message):
    with pytest.raises(QuakecastError, match=message):
        assessed(sound(), **asked)


def test_a_region_that_cannot_grow_says_what_it_leaves_out():
    region = Region.of_bounds(AREA)
    middle, edge = events([0], 7.0, 35, -117.7), events([0], 7.0, 35.95, -117.7)

    def said(area, large):
        return heard(check_region, region, area, large)[1]

    assert said(None, middle) == said(Region.of_circle(35, -117.7, 50), middle) == ""
    assert "cuts through the aftershock zone of the M 7" in said(None, edge)
    assert "A part of the area lies outside" in said(Region.of_circle(36, -117.7, 50), middle)
    with pytest.raises(QuakecastError, match="outside the model's region"):
        said(Region.of_circle(40, -117.7, 50), middle)
