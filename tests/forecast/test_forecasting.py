"""Simulated catalogs: that they follow the scored model, and the forecasts made from them."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread
from scipy.stats import kstest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import TimeSplits
from quakecast.catalog.times import to_days
from quakecast.evaluation.regression import crps
from quakecast.experiments.events.csep import CatalogTests
from quakecast.pointprocess.history import History
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.maps import aligned_grid
from quakecast.pointprocess.models.etas import EtasProcess
from quakecast.pointprocess.simulation import Simulator
from quakecast.pointprocess.sphere import displaced, to_degrees, to_points
from quakecast.pointprocess.task import EventsTask
from quakecast.runs.point_processes import restore_models
from quakecast.training.fitter import Fitter
from tests.samples import BOUNDS, events, quick, slow, with_other_future, write_catalog

AT = "2015-03-01"


@pytest.fixture(scope="module")
def sequence(catalog):
    """Ends an hour after an M 6."""
    known = catalog.between(2005, "2015-02-28T23:00").to_frame()
    main = {
        "time": np.datetime64(AT, "us") - np.timedelta64(1, "h"),
        "latitude": 0.61,
        "longitude": -139.27,
        "depth": 8.0,
        "magnitude": 6.0,
    }
    return quakecast.read_catalog(pd.concat([known, pd.DataFrame([main])]))


@pytest.fixture(scope="module")
def run(events_run):
    return events_run


@pytest.fixture(scope="module")
def forecast(run, sequence):
    return run.simulate(sequence, AT, days=7, simulations=400)


@pytest.mark.parametrize(
    "name", ["event_net", "etas", *map(slow, ["gru", "etas_adaptive", "etas_uniform"])]
)
def test_simulated_times_and_places_pass_residual_tests(
    run, sequence, name, catalog_file, tmp_path
):
    """Under `Run.intensity`: rescaled waiting times are exponential, and distances uniform."""
    if name == "gru":
        run = quakecast.train(*quick("events", catalog_file, tmp_path, "model=gru", "baselines=[]"))
    sequence = sequence[-400:]
    catalogs = run.simulate(
        sequence, AT, days=2, simulations=60, seed=3, model=name, complete_until=AT
    ).catalogs
    (model,) = restore_models(run.config, run._checkpoint["state"], Fitter(), name).values()
    radii, turns = np.r_[0, np.geomspace(0.02, 60, 70)], np.exp(2j * np.pi * np.arange(32) / 32)
    offset = (np.sqrt((radii[1:] ** 2 + radii[:-1] ** 2) / 2)[:, None] * turns).ravel()
    start, rescaled, elapsed, places = to_days(np.datetime64(AT)), [], 0.0, []
    for number in range(60):
        rows = catalogs[catalogs["catalog"] == number].drop(columns="catalog")
        whole = quakecast.read_catalog(pd.concat([sequence.to_frame(), rows]))
        future, along = (
            whole.between(AT, None),
            Intensity(model, HistoryCache(whole).history(model)),
        )
        # End to end, the catalogs are one Poisson process: no wait is cut off by a catalog's end.
        _, *expected, end = (each := along.expected(np.r_[start, future.days, start + 2])) - each[0]
        rescaled, elapsed = [*rescaled, *np.add(expected, elapsed)], elapsed + end
        if not len(future) or len(places) > 100:
            continue
        assert run.intensity(whole, future.time, model=name) == pytest.approx(
            along.rate(future.days), rel=1e-4
        )
        # Each event's distance from the one before, as a share of the intensity within 60 km.
        for before, event in pairwise(future[:11].to_frame().itertuples()):
            centre = to_points(np.array([before.latitude]), np.array([before.longitude]))
            points = to_degrees(
                displaced(np.tile(centre, (len(offset), 1)), offset.real.copy(), offset.imag.copy())
            )
            local = along.rate_density(
                np.full(len(offset), to_days(event.time.to_datetime64())), *points
            )
            within = np.r_[0, (local.reshape(70, -1).mean(axis=1) * np.diff(radii**2)).cumsum()]
            if (
                gap := distance_km(
                    before.latitude, before.longitude, event.latitude, event.longitude
                )
            ) < 60:
                places.append(np.interp(gap, radii, within / within[-1]))
    assert min(len(rescaled), len(places)) > 60
    assert kstest(np.diff(rescaled), "expon").pvalue > 0.01
    assert kstest(places, "uniform").pvalue > 0.01


def test_etas_counts_follow_the_renewal_equation():
    catalog = events([-5000, -0.05], [2.5, 6.0])
    task = EventsTask(
        Region.of_bounds(Bounds(-20, 20, -20, 20)),
        TimeSplits(1, 2, 3, 4),
        -np.inf,
        2.5,
        7.5,
        0.0,
        1.0,
        1.0,
    )
    model = EtasProcess(task, Fitter(), smoothed_background=False, incompleteness=False)
    model.restore(
        {name: each.start for name, each in model.ranges.items()}
        | {"mean_rate": 5.0, "alpha": 0.5, "q": 2.5}
    )
    simulator = Simulator(Intensity(model, History.of(task, catalog)))
    found = simulator(np.array([0.0]), 3.0, 6000)
    # Each step's events are the background's, the mainshock's, and the offspring of earlier steps.
    laws, edges = model.parameters, np.linspace(0, 3, 3001)
    counts = 1.0 * np.diff(edges) + laws.productivity(3.5) * np.diff(laws.omori_cdf(edges + 0.05))
    later = laws.branching_ratio * np.diff(laws.omori_cdf(np.r_[0, edges[1:] - 0.0005]))
    for step in range(len(counts)):
        counts[step] = (counts[step] + counts[:step] @ later[step:0:-1]) / (1 - later[0])
    assert found.counts.mean() == pytest.approx(counts.sum(), rel=0.015)
    assert (found.events.magnitude >= 3.5).mean() == pytest.approx(0.1, abs=0.004)
    capped = Simulator(simulator.intensity, most_events=20)(np.array([0.0]), 3.0, 6000)
    assert capped.capped.mean() == pytest.approx((found.counts >= 20).mean(), abs=0.002)
    assert capped.counts.max() == 20


def test_a_forecast_is_seeded_and_knows_nothing_of_the_future(run, catalog):
    first, future, other = (
        run.simulate(each, AT, days=7, simulations=50, seed=seed).catalogs
        for each, seed in (
            (catalog.before(AT), 0),
            (with_other_future(catalog, AT), 0),
            (catalog, 1),
        )
    )
    assert first.equals(future)
    assert not first.equals(other)


def test_the_map_is_the_mean_of_the_catalogs_but_has_no_zero(run, sequence):
    forecast = run.simulate(sequence, AT, days=1, simulations=3000, cell_degrees=0.1)
    expected, rows = forecast.map["expected_count"].values[0], forecast.catalogs
    edges = [np.arange(3001), np.linspace(0, 1.2, 13), np.linspace(-140, -138.5, 16)]
    counts = np.histogramdd(rows[["catalog", "latitude", "longitude"]].to_numpy(), edges)[0]
    assert expected.min() > 0
    assert np.abs(expected - counts.mean(axis=0)).sum() < 0.04 * expected.sum()
    assert forecast.map["probability"].values[0] == pytest.approx(
        (counts > 0).mean(axis=0), abs=0.03
    )


def test_the_table_counts_the_catalogs_within_a_circle(run, sequence, forecast):
    near = run.simulate(sequence, AT, days=7, simulations=400, circle=(0.61, -139.27, 10))
    rows = forecast.catalogs.query("magnitude >= 2.999 and time < '2015-03-02'")
    rows = rows[distance_km(rows["latitude"], rows["longitude"], 0.61, -139.27) < 10]
    counts = np.bincount(rows["catalog"], minlength=400)
    row = near.table.query("days == 1 and magnitude == 3").iloc[0]
    assert [row["expected"], row["probability"]] == pytest.approx(
        [counts.mean(), (counts > 0).mean()], rel=0.005
    )
    assert np.mean((counts >= row["low"]) & (counts <= row["high"])) >= 0.95
    assert near.table["days"].unique().tolist() == [1, 7]
    assert near.table["magnitude"].unique().tolist() == [2.8, 3, 4, 5, 6, 7]
    assert float(near.map["expected_count"].sum()) == pytest.approx(
        near.table["expected"].max(), rel=0.06
    )


def test_pycsep_reads_every_catalog_even_an_empty_one(run, catalog, tmp_path):
    csep = pytest.importorskip("csep")
    forecast = run.simulate(catalog, AT, days=1, simulations=40)
    forecast.save(tmp_path / "forecast.csv")
    loaded = list(csep.load_catalog_forecast(str(tmp_path / "forecast.csv")))
    assert [each.event_count for each in loaded] == forecast.counts(1, 2.8).tolist()
    assert 0 in forecast.counts(1, 2.8)
    assert np.concatenate([each.get_latitudes() for each in loaded]) == pytest.approx(
        forecast.catalogs["latitude"], abs=1e-5
    )


def test_the_command_needs_no_run(sequence, cli, tmp_path):
    outputs = [
        part
        for suffix in ("csv", "nc", "json", "png", "html")
        for part in ("-o", tmp_path / f"forecast.{suffix}")
    ]
    status, printed = cli(
        "forecast",
        "--catalog",
        write_catalog(sequence, tmp_path / "my.csv"),
        "--simulations",
        1000,
        *outputs,
    )
    assert status == 0
    for words in (
        "--min-magnitude",
        "--bounds",
        "2015-02-28T23:01",
        "1 day",
        "1 week",
        "1 month",
        "M ≥ 7",
        "not a warning",
    ):
        assert words in printed
    table = pd.DataFrame(json.loads((tmp_path / "forecast.json").read_text())["table"])
    written = pd.read_csv(tmp_path / "forecast.csv")
    assert list(written) == ["lon", "lat", "mag", "time_string", "depth", "catalog_id", "event_id"]
    assert written["mag"].count() / 1000 == pytest.approx(table["expected"].max())
    total = float(xr.load_dataset(tmp_path / "forecast.nc")["expected_count"].sum())
    # The map samples the kernels of large catalogs, which moves its total by about 1%.
    assert total == pytest.approx(table["expected"].max(), rel=0.05)
    assert imread(tmp_path / "forecast.png").std() > 0.1
    assert "not an official warning" in (tmp_path / "forecast.html").read_text()


def test_a_run_gets_the_same_checks_and_takes_a_mainshock(run, sequence, tmp_path):
    twice = Catalog.joined([sequence, events([sequence.days[-1] + 2e-5], 5.9, 0.62, -139.26)])
    with pytest.warns(quakecast.QuakecastWarning, match="listed twice"):
        forecast = run.simulate(twice, mainshock="largest", days=1, simulations=50)
    assert forecast.mainshock.magnitude.tolist() == [6.0]
    assert forecast.area.area_km2 == pytest.approx(np.pi * 25**2, rel=0.01)
    forecast.save(tmp_path / "forecast.json")
    saved = json.loads((tmp_path / "forecast.json").read_text())
    assert (len(saved["weights"]), saved["track_record"]) == (64, None)
    with pytest.raises(quakecast.QuakecastError, match="keeps its own region and its cut"):
        run.simulate(sequence, min_magnitude=4)
    with pytest.raises(quakecast.QuakecastError, match="nothing below M 3.3"):  # noqa: RUF043
        run.simulate(sequence.at_least(3.3))


def test_a_run_simulates_the_time_after_its_catalog_is_complete(run, sequence):
    asked = {"days": 1, "simulations": 300, "circle": (0.61, -139.27, 25)}
    quiet, unknown = (
        run.simulate(sequence, "2015-03-02", complete_until=until, **asked)
        for until in ("2015-03-02", "2015-02-28T23:01")
    )
    assert unknown.catalogs["time"].min() >= np.datetime64("2015-03-02")
    assert unknown.counts(1, 2.8).mean() > 1.2 * quiet.counts(1, 2.8).mean()
    assert float(unknown.map["expected_count"].sum()) == pytest.approx(
        unknown.counts(1, 2.8).mean(), rel=0.2
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--days 0", "--days=0"),
        ("--circle 40 10 50", "outside the model's region"),
        ("--model pretrained", "Choose from: sequence_net, reasenberg_jones, usgs_etas"),
        ("--until 2016", "--until needs --at"),
        ("-o forecast.dat", "End the name with"),
        ("--model etas", "has no model 'etas'"),
    ],
)
def test_bad_forecast_options(catalog_file, cli, arguments, message):
    status, printed = cli("forecast", "--catalog", catalog_file, *arguments.split())
    assert status == 1
    assert message in printed


def test_crps_by_hand():
    # The mean error is 1, and two of the samples differ by 4/3 on average.
    assert crps(np.array([0.0, 1, 2]), 2.0) == pytest.approx(1 - 2 / 3)


def test_daily_forecasts_pass_the_csep_tests_and_resume(run, cli, tmp_path, monkeypatch):
    pytest.importorskip("csep")
    command = [
        "evaluate",
        run.folder,
        "--csep",
        "--simulations",
        50,
        "--days",
        5,
        "--start",
        "2013",
        "--end",
        "2013-02-15",
    ]
    assert cli(*command, "-o", tmp_path / "first.json")[0] == 0
    results = json.loads((tmp_path / "first.json").read_text())["forecasts"]
    assert list(results) == ["event_net", "etas", "etas_adaptive"]
    for test in ("number", "spatial", "magnitude", "pseudo_likelihood"):
        assert results["etas"][test] > 0.6
    monkeypatch.setattr(Simulator, "__call__", None)
    assert cli(*command, "-o", tmp_path / "again.json")[0] == 0
    assert json.loads((tmp_path / "again.json").read_text())["forecasts"] == results


def test_the_csep_tests_fail_a_wrong_observation(run, sequence, forecast):
    pytest.importorskip("csep")
    models = restore_models(run.config, run._checkpoint["state"], Fitter(), "event_net")
    model = models["event_net"]
    simulator = Simulator(Intensity(model, HistoryCache(sequence).history(model)))
    found = simulator(np.array([to_days(np.datetime64(AT))]), 7.0, 400)
    tests = CatalogTests(aligned_grid(BOUNDS, 0.1), model.task)
    far = forecast.catalogs.query("latitude < 0.3").drop_duplicates(["latitude"]).head(3)
    observed = events(
        np.arange(900), 5.5, *far[["latitude", "longitude"]].to_numpy().repeat(300, axis=0).T
    )
    assert set(tests(found, 0, observed).values()) == {0}
