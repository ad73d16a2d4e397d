"""Silence in a list that lags is not quiet."""

import re
from dataclasses import replace

import numpy as np
import pytest

import quakecast
from quakecast.catalog.aftershocks import reported_share
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import from_days, to_days
from quakecast.forecast.inputs.lag import judged_lag
from quakecast.forecast.output.page import render_page
from tests.forecast.faults import END, END_DAY, assessed, heard, sound, with_event
from tests.samples import events

SHOCK_DAY = END_DAY - 0.25
UNTIL = from_days(SHOCK_DAY + 0.002)


@pytest.fixture(scope="module")
def stalled():
    """Simulated. It ends with an M 6.5, six hours before the forecast."""
    return with_event(sound().before(from_days(SHOCK_DAY)), 0.25, 6.5)


def week(catalog, at=END, **options):
    forecast, said = heard(
        quakecast.simulate, catalog, at, mainshock="largest", days=7, simulations=400, **options
    )
    return np.median(forecast.counts(7, 3)), said


def test_time_after_complete_until_is_simulated_and_not_taken_as_quiet(stalled):
    (quiet, _), (unknown, said) = (week(stalled, complete_until=each) for each in (END, UNTIL))
    assert not said
    assert unknown > 2 * quiet


def test_a_silence_that_the_earth_would_not_keep_is_simulated_in_an_old_catalog_too(stalled):
    count, said = week(stalled)
    assert "--complete-until" in said
    assert count == week(stalled, complete_until=from_days(SHOCK_DAY + 1 / 1440))[0]


def test_ridgecrest_cut_short_expects_about_as_many_as_the_whole_file(socal):
    at, known = "2019-07-07T03:20", socal.between(2010, None)
    whole, short = (week(each, at)[0] for each in (known, known.before("2019-07-06T06:00")))
    assert whole / 2 < short < 3 * whole


def test_a_stale_catalog_is_refused_with_advice_that_works():
    old, asked = sound().before("2018-11-01"), {"at": END, "days": 7, "simulations": 300}
    with pytest.raises(quakecast.QuakecastError, match=r"stale.* 62 days before") as refusal:
        quakecast.simulate(old, **asked)
    until = re.search(r"--complete-until (\S+)", str(refusal.value))[1]
    advised, fresh = (
        quakecast.simulate(old, complete_until=until, **asked),
        quakecast.simulate(sound(), **asked),
    )
    assert advised.chance(7, 3) == pytest.approx(fresh.chance(7, 3), abs=0.12)


@pytest.mark.parametrize(("days_ago", "from_now"), [(0.01, True), (5, True), (31, False)])
def test_a_forecast_whose_window_reaches_the_present_is_issued_now(days_ago, from_now):
    now = np.datetime64("now")
    shock = (now - int(86_400 * days_ago), 35.77, -117.6, 7.1)
    (default, _), (present, _) = (
        heard(quakecast.simulate, at=at, mainshock=shock, simulations=500) for at in (None, "now")
    )
    assert (default.time >= now) == from_now
    assert (abs(default.chance(7, 5) - present.chance(7, 5)) < 0.08) == from_now


def test_a_mainshock_in_the_future_is_a_scenario():
    forecast = quakecast.simulate(
        mainshock=(np.datetime64("now") + 86_400, 35, -117, 7), simulations=20
    )
    assert "This is a scenario" in render_page(forecast)


def test_small_events_after_complete_until_are_not_used(stalled):
    later = Catalog.joined([stalled, events([END_DAY - 0.1], 3.0, 35.0, -117.7)])
    assert week(later, complete_until=UNTIL) == week(stalled, complete_until=UNTIL)


@pytest.mark.parametrize("model", ["sequence_net", "reasenberg_jones", "usgs_etas"])
def test_a_live_list_that_has_stalled_gets_a_warning_whose_advice_works(stalled, model):
    count, said = week(stalled, real_time=True, model=model)
    assert "stalled" in said
    quiet, said = week(stalled, real_time=True, model=model, complete_until=END)
    assert not said
    assert count > 1.2 * quiet


def test_a_catalog_of_today_is_taken_as_real_time():
    now = np.datetime64("now")
    for time, live in ((now - 600, True), (now - np.timedelta64(3, "D"), False)):
        known = events(to_days(time) - np.array([0.01, 0]), [4.6, 6], 35.0, -117.0)
        forecast, _ = heard(quakecast.simulate, known, time + 60, days=1, simulations=10)
        assert (forecast.history.lag > 0) == live


def test_the_time_since_a_lone_mainshock_is_unknown():
    shock = ("2019-01-01T00:00", 38.0, 142.0, 7.5)
    forecast, said = heard(quakecast.simulate, at="2019-01-03", mainshock=shock, simulations=200)
    assert "Nothing is known of the 2 days" in said
    assert forecast.catalogs["time"].min() >= np.datetime64("2019-01-03")


def live_list(cut, lag, seed=0):
    """Simulated: 30 days of 100 events a day, as a list with this lag shows them."""
    rng = np.random.default_rng(seed)
    age, above_cut = np.sort(rng.uniform(0, 30, 3000))[::-1], rng.exponential(0.43, 3000)
    shown = (age > 1) | (rng.random(3000) < reported_share(above_cut, age, lag))
    return events(END_DAY - age, cut + above_cut.clip(max=1.9), 35.0, -117.7)[shown]


@pytest.mark.parametrize("cut", [2.5, 4.5])
def test_the_lag_is_judged_from_the_list(cut):
    prompt, slow = (
        np.median([judged_lag(live_list(cut, lag, seed), END_DAY, cut) for seed in range(7)])
        for lag in (0, 1)
    )
    assert prompt < 0.35 < 0.65 < slow


def test_a_list_without_evidence_lags_if_it_is_worldwide():
    quiet = events(END_DAY - np.array([20, 10]), 5.0)
    assert judged_lag(quiet, END_DAY, 2.5) < 0.35 < 0.8 < judged_lag(quiet, END_DAY, 4.5)


def test_a_prompt_live_list_gives_the_forecast_of_a_revised_one():
    rng = np.random.default_rng(0)
    ages = np.r_[0.25, 0.25 - np.geomspace(0.01, 0.249, 150)]
    catalog = with_event(sound(), ages, np.r_[6.0, 2.5 + rng.exponential(0.4, 150)].round(2))
    live, revised = (week(catalog, real_time=each)[0] for each in (True, False))
    assert live == pytest.approx(revised, rel=0.15)


def test_a_live_list_of_a_worldwide_agency_is_counted_from_the_worlds_cut():
    larger = sound()
    larger = with_event(replace(larger, magnitude=larger.magnitude.clip(max=4.5) + 1.3), 0.05, 6.8)
    live, revised = (
        assessed(larger, mainshock="largest", real_time=each)[0] for each in (True, False)
    )
    assert (live.cut, revised.cut) == (4.5, pytest.approx(3.9, abs=0.15))
