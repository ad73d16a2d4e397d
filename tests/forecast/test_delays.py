"""Silence in a list that lags is not quiet."""

import re

import numpy as np
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import from_days
from quakecast.forecast.output.sentences import sentences
from tests.forecast.faults import END, END_DAY, heard, sound, with_event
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
    assert sentences(forecast)[0].startswith("This is a scenario")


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
        forecast = quakecast.simulate(mainshock=(time, 35, -117, 6), days=1, simulations=10)
        assert forecast.history.real_time == live


def test_the_time_since_a_lone_mainshock_is_unknown():
    shock = ("2019-01-01T00:00", 38.0, 142.0, 7.5)
    forecast, said = heard(quakecast.simulate, at="2019-01-03", mainshock=shock, simulations=200)
    assert "Nothing is known of the 2 days" in said
    assert forecast.catalogs["time"].min() >= np.datetime64("2019-01-03")
