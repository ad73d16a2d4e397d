"""Which earthquakes belong together, and when a forecast is due."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.times import from_days
from quakecast.watch.folder import Issue, stamp
from quakecast.watch.sequences import sequences_in
from tests.samples import events

DAY = 19_000.25


def found(catalog, stored=None):
    return sequences_in(catalog, np.ones(len(catalog), bool), stored or {}, 6.0)


def issued(sequence, day):
    shock = sequence.mainshock
    values = [each[0] for each in (shock.latitude, shock.longitude, shock.magnitude)]
    record = {
        "time": stamp(from_days(day)),
        "large_earthquakes": [stamp(each) for each in sequence.large.time],
        "options": {"mainshock": [stamp(shock.time[0], "us"), *values]},
    }
    return Issue(Path(), record)


def passes(catalog, days):
    stored = {}
    for day in days:
        for each in found(catalog[catalog.days < day], stored)[0]:
            if each.why_due(from_days(day).astype("datetime64[s]")):
                stored.setdefault(each.name, []).append(issued(each, day))
    return [[(one.time - catalog.time[0]).item() for one in each] for each in stored.values()]


def test_forecasts_follow_usgs_schedule():
    minutes = np.r_[1:1441:10, 1441:30_000:360]
    (delays,) = passes(events([DAY], 6.5, 37.0, 37.0), DAY + minutes / 1440)
    expected = [0, 10, 30, 50, 120, 240, 360, 720, 1080, *range(1440, 15 * 1440, 1440)]
    assert [round(each.total_seconds() / 60) - 1 for each in delays] == expected


def test_after_downtime_there_is_one_forecast_from_the_present():
    (delays,) = passes(events([DAY], 6.5, 37.0, 37.0), DAY + np.array([0.25, 5.5, 5.5, 5.6, 3, 40]))
    assert [each.total_seconds() / 86_400 for each in delays] == [0.25, 5.5]


def test_a_large_aftershock_prolongs_its_sequence():
    (delays,) = passes(events([DAY, DAY + 10], [7.0, 6.2], 37.0, 37.0), DAY + 0.5 + np.arange(40))
    assert delays[-1].days == 24


@pytest.mark.parametrize(
    ("days", "magnitudes", "latitudes", "reason"),
    [
        ([0.0001], [6.5], [37.02], None),
        ([0], [6.6], [37.0], "Mainshock revised"),
        ([0], [5.8], [37.0], "Mainshock revised"),
        ([0], [6.5], [37.3], "Mainshock revised"),
        ([0, 0.3], [6.5, 6.1], [37.0, 37.1], "Large aftershock"),
        ([0, 0.3], [6.5, 7.8], [37.0, 38.0], "New mainshock"),
    ],
)
def test_a_change_is_the_same_sequence(days, magnitudes, latitudes, reason):
    (first,), _ = found(events([DAY], 6.5, 37.0, 37.0))
    stored = {first.name: [issued(first, DAY + 0.26)]}
    (later,), _ = found(events(DAY + np.array(days), magnitudes, latitudes, 37.0), stored)
    assert (later.name, later.why_due(from_days(DAY + 0.31))) == ("20220108T060000-37N-37E", reason)


def test_a_great_earthquake_joins_two_sequences():
    both = events([DAY, DAY + 1, DAY + 2], [6.0, 6.1, 8.0], [37.0, 38.5, 37.7], 37.0)
    stored = {each.name: [issued(each, DAY + 1.5)] for each in found(both[:2])[0]}
    (joined,), heirs = found(both, stored)
    assert (len(stored), heirs) == (2, dict.fromkeys(stored, min(stored)))
    assert joined.mainshock.magnitude[0] == 8


@given(st.lists(st.tuples(st.floats(0, 29), st.floats(5, 9), st.floats(170, 190)), min_size=1))
def test_every_large_earthquake_is_in_one_sequence(rows):
    days, magnitudes, longitudes = np.array(rows).T
    catalog = events(DAY + days, magnitudes, 0.0, longitudes)
    sequences = found(catalog)[0]
    assert sum(len(each.large) for each in sequences) == len(catalog.at_least(6))
    assert all(each.mainshock.magnitude[0] == each.large.magnitude.max() for each in sequences)
