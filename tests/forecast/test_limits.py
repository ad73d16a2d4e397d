"""Options that would take too much memory or time are refused before anything is simulated."""

import tracemalloc

import pytest

import quakecast
from quakecast.forecast import issuing
from quakecast.pointprocess.history_cache import HistoryCache
from tests.forecast.faults import END, sound
from tests.samples import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")

RUN = ROOT / "tests/stored/v2/events_event_net"
AT_THE_POLE = ("2020-01-01T00:00", 89.9, 0, 6.5)


@pytest.fixture
def no_long_work(monkeypatch):
    monkeypatch.delattr(issuing, "simulate_catalogs")
    monkeypatch.delattr(HistoryCache, "score")


@pytest.mark.parametrize("by_run", [False, True])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"simulations": 10**9}, "less than or equal to 1000000"),
        ({"cell_degrees": 500}, "one cell would be larger.* give one of 0.01, "),
        ({"cell_degrees": 0.001}, "the limits are 500,000 in all"),
    ],
)
def test_a_forecast_that_is_too_large_is_refused(no_long_work, catalog, by_run, options, message):
    simulate = quakecast.load_run(RUN).simulate if by_run else quakecast.simulate
    with pytest.raises(quakecast.QuakecastError, match=message):
        simulate(catalog[-500:], **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--simulations 1000000000", "less than or equal to 100000."),
        ("--simulations 100000 --days 366", "Lower --simulations or --days"),
        ("--days 30 --start 2019-12-20", "No forecast of 30 days fits"),
    ],
)
def test_an_evaluation_that_is_too_large_is_refused(
    no_long_work, cli, catalog_file, arguments, message
):
    status, printed = cli("evaluate", RUN, "--catalog", catalog_file, *arguments.split())
    assert status == 1
    assert message in printed


def test_the_largest_size_that_an_error_advises_gives_a_map():
    options = {"catalog": sound()[-500:], "at": END, "simulations": 100}
    with pytest.raises(quakecast.QuakecastError) as refusal:
        quakecast.simulate(**options, cell_degrees=500)
    size = float(str(refusal.value).removesuffix(".").split()[-1])
    assert quakecast.simulate(**options, cell_degrees=size).map["expected_count"].sum() > 0


def test_a_zone_that_holds_a_pole_is_named_and_the_advice_gives_a_map():
    with pytest.raises(quakecast.QuakecastError, match=r"aftershock zone.*holds a pole.*--polygon"):
        quakecast.simulate(mainshock=AT_THE_POLE)
    cap = [[89, -180], [89, 180], [90, 180], [90, -180]]
    forecast = quakecast.simulate(mainshock=AT_THE_POLE, polygon=cap, simulations=200)
    tracemalloc.start()
    try:
        total = float(forecast.map["expected_count"].sum())
        assert tracemalloc.get_traced_memory()[1] < 300e6
    finally:
        tracemalloc.stop()
    assert total == pytest.approx(len(forecast.catalogs) / 200, rel=0.2)


@pytest.mark.parametrize("model", ["sequence_net", "reasenberg_jones", "usgs_etas"])
@pytest.mark.parametrize("simulations", [None, 10])
def test_a_cut_far_too_low_is_refused_before_it_fills_the_memory(model, simulations):
    shock, asked = (
        ("2011-03-11T05:46", 38.3, 142.4, 9.1),
        {"model": model, "simulations": simulations},
    )
    tracemalloc.start()
    try:
        with pytest.raises(quakecast.QuakecastError, match="Raise --min-magnitude"):
            quakecast.simulate(mainshock=shock, min_magnitude=0, **asked)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
