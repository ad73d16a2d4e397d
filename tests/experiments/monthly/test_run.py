"""monthly and yearly."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast.catalog.times import to_days
from quakecast.forecasters.monthly import largest_alarm
from tests.samples import events, quick, with_other_future, write_catalog


@pytest.fixture(scope="module")
def trained(catalog_file, tmp_path_factory):
    return cache(
        lambda name: quakecast.train(*quick(name, catalog_file, tmp_path_factory.mktemp(name)))
    )


@pytest.mark.parametrize(
    ("name", "keys"), [("monthly", ["model", "magnitude"]), ("yearly", ["model", "area"])]
)
def test_neither_training_nor_a_forecast_knows_the_future(trained, catalog, tmp_path, name, keys):
    run = trained(name)
    changed = write_catalog(
        with_other_future(catalog, run.metrics["cases"]["test_start"]), tmp_path / "changed.csv"
    )
    other = quakecast.train(*quick(name, changed, tmp_path / "run"))
    stored = (
        pd.read_csv(run.folder / "predictions.csv")
        .query("time == '2015-01-01T00:00:00.000Z'")
        .set_index(keys)["probability"]
    )
    assert len(stored) >= 8
    for model, known in [
        (run, catalog.before(2015)),
        (run, with_other_future(catalog, "2015")),
        (other, catalog),
    ]:
        forecast = model.forecast(known, at=2015).set_index(keys)["probability"]
        assert forecast[stored.index].tolist() == pytest.approx(stored.tolist())
    assert np.isfinite(
        pd.read_csv(run.folder / "indicators.csv").filter(regex="^(T|b|eta|mu|c|ma_.*|prob_.*)$")
    ).all(axis=None)


@pytest.mark.parametrize(("name", "count"), [("monthly", 13), ("yearly", 2)])
def test_forecasts_follow_the_calendar(trained, catalog, name, count):
    assert set(trained(name).forecast(catalog)["time"]) == {pd.Timestamp("2020")}
    times = trained(name).forecast(catalog, 2015, 2016)["time"]
    assert (times.nunique(), set(times.dt.day)) == (count, {1})


def test_the_largest_magnitude_is_the_last_alarm_in_a_row():
    alarms = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]], bool)
    np.testing.assert_equal(largest_alarm(alarms, [4.5, 5, 5.5]), [5, np.nan, 4.5])


@pytest.mark.parametrize(
    "model",
    [
        "feedforward",
        "recurrent",
        "rbf",
        "recurrent model.optimizer.name=adam model.optimizer.iterations=300",
    ],
)
def test_each_monthly_network_learns_a_planted_precursor(tmp_path, model):
    """A month with four times the usual small events is followed by one with an M 5."""
    rng = np.random.default_rng(0)
    starts = to_days(np.arange("1990", "2015", dtype="datetime64[M]"))
    busy = rng.random(len(starts)) < 0.3
    small = np.repeat(starts, np.where(busy, 40, 10))
    days = np.r_[small + rng.uniform(2, 27, len(small)), starts[1:][busy[:-1]] + 1]
    sizes = np.r_[rng.uniform(3, 3.9, len(small)), [5] * busy[:-1].sum()]
    planted = write_catalog(events(days, sizes), tmp_path / "planted.csv")
    settings = [
        "data.thresholds=[4.5]",
        "data.window_events=30",
        "data.window_magnitude=3",
        "model.optimizer.iterations=40",
        *f"model={model}".split(),
    ]
    scores = quakecast.train(*quick("monthly", planted, tmp_path / "run", *settings)).scores.iloc[0]
    assert scores["roc_auc"] > 0.95
    assert scores["hanssen_kuipers"] > 0.8


def test_each_yearly_classifier_learns_a_planted_precursor(tmp_path):
    """A year with many mainshocks is followed by one with a large event."""
    rng, rows = np.random.default_rng(0), []
    for area in "abcdef":
        busy = rng.permutation(40) < 23
        for year in range(40):
            start, count = 365.25 * year + 5, 22 if busy[year] else 8
            rows += [(start + 350 * step / count, rng.uniform(2, 3), area) for step in range(count)]
            rows += [(start + 100 + rng.random(), 4.5, area)] * int(year > 0 and busy[year - 1])
    days, sizes, areas = zip(*rows, strict=True)
    planted = write_catalog(events(days, sizes, area=areas), tmp_path / "planted.csv")
    settings = ["data.area_degrees=null", "data.min_magnitude=2"]
    run = quakecast.train(*quick("yearly", planted, tmp_path / "run", *settings, "study=table3"))
    table = pd.read_csv(run.folder / "table3.csv").query("features == 26")
    assert len(table) == 8
    assert table["roc_auc"].min() > 0.85
    rules = quakecast.train(
        *quick("yearly", planted, tmp_path / "rules", *settings, "model=ifn", "study=table4")
    )
    table = pd.read_csv(rules.folder / "table4.csv")
    assert table["rule"].str.match("(T|ma_1) [<≥]").all()  # either measures last year's rate
    assert np.ptp(table["probability"]) > 0.9


@pytest.mark.parametrize(
    ("name", "study", "rows"),
    [
        ("monthly", "table7", 6),
        ("monthly", "table8", 9),
        ("monthly", "table9", 9),
        ("monthly", "table10", 24),
        ("monthly", "architectures", 16),
        ("yearly", "table2", 26),
        ("yearly", "rolling", 11),
    ],
)
def test_each_study_writes_its_table(catalog_file, tmp_path, name, study, rows):
    small = [
        "repeats=2",
        "model.optimizer.iterations=1",
        "rivals.feedforward.optimizer.iterations=1",
        "rivals.rbf.optimizer.iterations=1",
        "data.indicators=[T,b]",
    ]
    settings = [*small, "data.window_events=20"] if name == "monthly" else []
    run = quakecast.train(
        *quick(name, catalog_file, tmp_path, f"study={study}", "data.test_start=2018", *settings)
    )
    assert len(pd.read_csv(run.folder / f"{study}.csv")) == rows


@pytest.mark.parametrize(
    ("name", "override", "message"),
    [
        ("monthly", "data.window_events=100000", "Lower data.window_events"),
        ("monthly", "data.thresholds=[9]", "No training month reaches"),
        ("monthly", "study=table99", "study=table99"),
        ("yearly", "data.window_events=100000", "too few area-years"),
        ("yearly", "data.area_polygons=absent.json", "does not exist"),
    ],
)
def test_bad_settings(catalog_file, cli, tmp_path, name, override, message):
    status, printed = cli("train", *quick(name, catalog_file, tmp_path, override))
    assert status == 1
    assert message in printed
