"""A mainshock without a depth takes those of the place's earlier earthquakes."""

import numpy as np
import pytest

import quakecast
from quakecast.forecast.depths import assumed_depths
from quakecast.forecast.output.page import render_page
from quakecast.pointprocess.mixtures import shares_of
from tests.forecast.faults import heard
from tests.samples import events

VRANCEA, SANTIAGO, RIDGECREST = (45.7, 26.6), (-33.4, -71.0), (35.77, -117.6)


def after(place, *depth, magnitude=6.8):
    shock = ("2020-01-01T00:00", *place, magnitude, *depth)
    return heard(quakecast.simulate, mainshock=shock, days=7, simulations=1000)


def test_vrancea_is_taken_as_deep():
    unknown, deep, shallow = (after(VRANCEA, *each)[0] for each in ((), (130,), (15,)))
    expected = [each.counts(7, 4.5).mean() for each in (unknown, deep, shallow)]
    assert expected[1] / 2 < expected[0] < 2 * expected[1] < expected[2]
    assert 100 <= assumed_depths(unknown)[0].km <= 150
    assert not assumed_depths(deep)


def test_where_both_depths_are_common_it_asks_and_says_what_each_gives():
    forecast, said = after(SANTIAGO)
    shallow, deep = sorted(assumed_depths(forecast), key=lambda each: not np.isnan(each.km))
    assert shallow.expected > 2 * deep.expected
    assert "Give the depth in km" in said
    assert f"shallow in {shallow.share:.0%} of the simulations" in render_page(forecast)
    assert "please supply it" in render_page(forecast)
    assert "depth" not in after(SANTIAGO, 30)[1]


def test_the_catalogs_of_several_depths_stay_whole():
    forecast, _ = after(SANTIAGO)
    catalogs, is_deep = forecast.catalogs, forecast.simulated.depth_km > 70
    assert catalogs.sort_values(["catalog", "time"]).index.is_monotonic_increasing
    depths = catalogs.groupby(is_deep[catalogs["catalog"]])["depth"].median()
    assert depths[False] < 60 < depths[True]
    assert 0.1 < is_deep[:100].mean() < 0.9
    assert np.corrcoef(forecast.counts(7, 3), forecast.counts(7, 4.5))[0, 1] > 0.5
    total = float(forecast.map["expected_count"].sum())
    assert total == pytest.approx(forecast.counts(7, 4.5).mean(), rel=0.1)


@pytest.mark.parametrize(("place", "magnitude"), [(RIDGECREST, 7.1), (SANTIAGO, 8.5)])
def test_an_earthquake_that_cannot_be_deep_raises_no_question(place, magnitude):
    forecast, said = after(place, magnitude=magnitude)
    assert [each.share for each in assumed_depths(forecast)] == [1]
    assert "depth" not in said


def test_the_aftershocks_depths_settle_it():
    depths = [np.nan] + [25.0] * 40
    known = events(18_000 + np.linspace(0, 0.5, 41), [6.8] + [4.7] * 40, *SANTIAGO, depths)
    forecast, _ = heard(quakecast.simulate, known, mainshock="largest", days=7, simulations=200)
    assert np.isnan(assumed_depths(forecast)[0].km)
    assert assumed_depths(forecast)[0].share > 0.9


def test_shares_are_whole_and_add_up():
    assert shares_of(4, [0.04, 0.66, 0.3]) == [0, 3, 1]


def test_a_page_says_what_each_model_takes_for_the_depth():
    asked = {"mainshock": ("2020-01-01T00:00", *VRANCEA, 7.0), "simulations": 100}
    ours, theirs = (
        render_page(quakecast.simulate(**asked, model=each)) for each in (None, "reasenberg_jones")
    )
    assert "probably deeper than 70 km" in ours
    assert "can do damage" not in ours
    assert "takes every mainshock as shallow" in theirs
