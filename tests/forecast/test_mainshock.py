"""Forecasts of one earthquake's aftershocks: picking it, its zone, and the table."""

from dataclasses import replace

import numpy as np
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import KM_PER_DEGREE, distance_km
from quakecast.forecast.inputs.mainshock import zone_of
from tests.forecast.faults import END, END_DAY, heard, sound, with_event
from tests.samples import events, with_other_future, write_catalog

RIDGECREST = ("2019-07-06T03:19:53", 35.77, -117.6, 7.1)
QUICK = {"days": 7, "simulations": 300}


@pytest.fixture(scope="module")
def listed():
    """Simulated, with ids. It ends minutes after an M 6.4."""
    catalog = with_event(sound()[-400:], 0.003, 6.4)
    return replace(catalog, extra={"id": np.array([f"ev{n}" for n in range(len(catalog))])})


@pytest.fixture(scope="module")
def alone():
    return quakecast.simulate(mainshock=RIDGECREST, thresholds=[5.5, 8.9], simulations=1000)


def test_a_mainshock_alone_gives_a_whole_table(alone):
    assert alone.time == np.datetime64("2019-07-06T03:20")
    assert alone.warnings == []
    assert alone.table["days"].unique().tolist() == [1, 7, 30]
    assert {3, 4, 5, 5.5, 6, 7, 7.1, 8.9} <= set(alone.table["magnitude"])
    assert 0.005 < alone.chance(7, 7.1) < 0.15
    assert "M ≥ 3 (extrapolated)" in str(alone)
    assert alone.catalogs["magnitude"].min() >= alone.about["min_magnitude"] - 1e-5


def test_a_file_of_one_row_gives_the_same(alone, tmp_path):
    row = Catalog.from_arrays(*([each] for each in (np.datetime64(RIDGECREST[0]), *RIDGECREST[1:])))
    path = write_catalog(row, tmp_path / "one.csv")
    other, _ = heard(quakecast.simulate, path, mainshock="largest", simulations=1000)
    assert other.catalogs.equals(alone.catalogs)


def test_counts_below_the_cut_follow_gutenberg_richter_and_nest(alone):
    three, four, cut = (alone.counts(30, each) for each in (3, 4, alone.about["min_magnitude"]))
    assert (three >= four).all()
    assert (four >= cut).all()
    assert (three >= alone.counts(7, 3)).all()
    # Gutenberg-Richter's law gives 8.8 for b = 0.8, and 16 for b = 1.1, if none is hidden.
    assert alone.about["min_magnitude"] == 4.5
    assert 8 < (three - four).mean() / (four - cut).mean() < 15


def test_an_event_that_no_catalog_holds_has_a_small_chance_and_not_none(alone):
    assert not alone.counts(1, 8.9).any()
    assert 0 < alone.chance(1, 8.9) < alone.chance(1, 7.1) / 10


def test_largest_an_id_and_its_values_pick_the_same_event(listed):
    values = (listed.time[-1], 35.0, -117.7, 6.4)
    first, *others = (
        quakecast.simulate(listed, END, mainshock=each, **QUICK)
        for each in ("largest", "ev400", values)
    )
    assert first.mainshock.magnitude.tolist() == [6.4]
    assert all(each.table.equals(first.table) and not each.warnings for each in others)


def test_an_event_that_the_file_lacks_makes_a_scenario(listed, tmp_path):
    added = ("2018-12-31T23:58", 35.5, -118.5, 7.2)
    forecast, said = heard(quakecast.simulate, listed, END, mainshock=added, **QUICK)
    assert "scenario" in said
    assert forecast.table.query("days == 7 and magnitude == 4")["median"].item() > 3


def test_a_recent_large_event_gets_a_hint(listed, capsys):
    quakecast.simulate(listed, END, **QUICK)
    assert "--mainshock largest" in " ".join(capsys.readouterr().out.split())


def test_the_shipped_model_knows_nothing_of_the_future(catalog):
    first, second = (
        quakecast.simulate(each, "2015-03-01", **QUICK).catalogs
        for each in (catalog.before("2015-03-01"), with_other_future(catalog, "2015-03-01"))
    )
    assert len(first)
    assert first.equals(second)


@pytest.mark.parametrize("at", ["2016-08-24T02:36", "2016-08-24T04:36", "2016-10-30T07:40"])
def test_a_dense_network_gives_no_even_odds_of_a_larger_one(shared, at):
    """Amatrice and Norcia, in a catalog that is complete over four units below them."""
    path = shared / "data/regions/italy.csv.gz"
    forecast, said = heard(quakecast.simulate, path, at, mainshock="largest", **QUICK)
    assert 0.02 < forecast.chance(7, forecast.mainshock.magnitude[0]) < 0.3
    assert "DO NOT RELY" not in said


def test_a_swarm_may_stop_or_go_on():
    rng = np.random.default_rng(0)
    sizes = np.r_[4.2, (2.5 + rng.exponential(0.4, 80)).clip(max=4).round(2)]
    catalog = with_event(sound(), np.r_[3, rng.uniform(0, 3, 80)], sizes)
    forecast, _ = heard(quakecast.simulate, catalog, END, circle=(35, -117.7, 20), **QUICK)
    low, high = np.quantile(forecast.counts(7, 2.5), [0.025, 0.975])
    assert low < 81 / 4 < 2 * 81 < high


def test_the_zone_follows_a_rupture_that_runs_one_way():
    shock = events([END_DAY], 7.5, 10.0, 179.5)
    east = 179.5 + np.linspace(0, 300, 40) / KM_PER_DEGREE
    aftershocks = events(END_DAY + np.linspace(0.01, 1, 40), 5.0, 10.0, (east + 180) % 360 - 180)
    assert zone_of(shock, shock) == pytest.approx((10, 179.5, 145), abs=1)
    *centre, km = zone_of(shock, Catalog.joined([shock, aftershocks]))
    assert distance_km(10.0, east, *centre).max() < km < 190


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--mainshock 2019-07-06 35.77 -117.6", "TIME LAT LON MAG"),
        ("--mainshock yesterday 35.77 -117.6 7.1", "mainshock's time"),
        ("--mainshock 2019-07-06 -117.6 35.77 7.1", "mainshock's latitude"),
        ("--mainshock 2019-07-06 35.77 -117.6 71", "mainshock's magnitude"),
        ("--mainshock 2019-07-06 35.77 -117.6 7.1 8000", "mainshock's depth"),
        ("--mainshock 2019-07-06T03:19 35.77 -117.6 7.1 --at 2019-07-05", "must come after"),
        ("--mainshock largest", "--catalog"),
        ("--mainshock ev999 --catalog FILE", "has the id 'ev999'"),
        ("--mainshock ev400 --at 2018-12-31 --catalog FILE", "before the forecast"),
        ("--mainshock largest --regime X --model reasenberg_jones --catalog FILE", "SZ-GENERIC"),
    ],
)
def test_a_bad_mainshock_gets_its_cause(listed, cli, tmp_path, arguments, message):
    path = write_catalog(listed, tmp_path / "my.csv")
    status, printed = cli("forecast", *arguments.replace("FILE", str(path)).split())
    assert status == 1
    assert message in " ".join(printed.split())


@pytest.mark.parametrize(
    ("magnitude", "cut"), [(4.0, None), (5.0, None), (6.0, None), (7.1, 3), (7.1, 6.5)]
)
def test_a_lone_mainshock_of_any_size_has_a_like_chance_of_a_larger_one(magnitude, cut):
    """In Italy and southern California, 4 to 7% of mainshocks have one within a week."""
    shock = ("2024-01-01T00:00", 42.35, 13.38, magnitude)
    forecast = quakecast.simulate(mainshock=shock, min_magnitude=cut, days=7, simulations=600)
    assert 0.015 < forecast.chance(7, magnitude) < 0.13


def test_a_scenario_within_the_file_is_issued_then_and_its_silence_is_not_quiet():
    shock = ("2018-06-01T00:00:30", 35.5, -118.5, 7.2)
    first, said = heard(quakecast.simulate, sound(), mainshock=shock, **QUICK)
    assert first.time == np.datetime64("2018-06-01T00:01")
    assert "later events are left out" in said
    later, _ = heard(quakecast.simulate, sound(), "2018-06-01T06:00", mainshock=shock, **QUICK)
    assert np.median(later.counts(7, 3)) > 0.3 * np.median(first.counts(7, 3))


def test_a_file_that_lacks_only_the_mainshock_keeps_its_aftershocks():
    catalog = with_event(sound(), np.linspace(0.001, 0.9, 60), 3.5)
    shock = ("2018-12-31T02:00", 35.0, -117.7, 6.0)
    forecast, said = heard(quakecast.simulate, catalog, mainshock=shock, **QUICK)
    assert "left out" not in said
    assert forecast.time > np.datetime64("2018-12-31T23:00")


def test_largest_keeps_to_the_bounds(listed):
    forecast, _ = heard(
        quakecast.simulate, listed, END, mainshock="largest", bounds=[35.3, 36, -119, -116], **QUICK
    )
    assert forecast.mainshock.latitude[0] >= 35.3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mainshock": ("2018-12-31", "23:54", 35.0, -117.7, 6.4)}, ""),
        ({"mainshock": ("2018-12-31T23:55:41", 35.0, -117.7, 5.5)}, "gives the mainshock M 6.4"),
        ({"mainshock": "ev399", "circle": (35, -117.7, 200)}, "A larger earthquake has followed"),
        ({"mainshock": "largest", "max_magnitude": 6}, "higher --max-magnitude"),
        ({"mainshock": "largest", "min_magnitude": 7}, "lower --min-magnitude"),
        ({"model": "reasenberg_jones", "circle": (35, -117.7, 2)}, "much smaller"),
    ],
)
def test_a_doubtful_mainshock_gets_a_warning(listed, options, words):
    _, said = heard(quakecast.simulate, listed, END, **options, **QUICK)
    assert words in said if words else not said


def test_counts_beyond_the_forecast_get_a_warning(alone):
    with pytest.warns(quakecast.QuakecastWarning, match="ends after 1 month"):
        alone.chance(365, 6)
