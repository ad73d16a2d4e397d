"""Silence in a list that lags is not quiet."""

import numpy as np
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import from_days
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
    (quiet, doubt), (unknown, said) = week(stalled), week(stalled, complete_until=UNTIL)
    assert "--complete-until" in doubt
    assert not said
    assert unknown > 2 * quiet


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
    shock = ("2019-01-01", 38.0, 142.0, 7.5)
    forecast, said = heard(quakecast.simulate, at="2019-01-03", mainshock=shock, simulations=200)
    assert "Nothing is known of the 2 days" in said
    assert forecast.catalogs["time"].min() >= np.datetime64("2019-01-03")
