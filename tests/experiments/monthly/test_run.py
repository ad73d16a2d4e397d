import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast.catalog.times import to_days
from quakecast.experiments.monthly.models import largest_alarm
from tests.samples import check_calendar_run, events, quick, slow, write_catalog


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
        "recurrent model.optimizer.name=lm_by_month model.network.binary=true",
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
    run = quakecast.train(*quick("monthly", planted, tmp_path / "run", *settings))
    scores = run.scores.iloc[0]
    assert run.metrics["details"]["validation_error_ratio"] < 0.5
    assert scores["roc_auc"] > 0.95
    assert scores["hanssen_kuipers"] > 0.8


def test_forecasts_follow_the_calendar_and_know_no_future(trained, catalog, tmp_path):
    run = trained("monthly")
    check_calendar_run(run, "magnitude", catalog, tmp_path)
    times = run.forecast(catalog, 2015, 2016)["time"]
    assert (times.nunique(), set(times.dt.day)) == (13, {1})


@pytest.mark.parametrize(
    ("study", "rows"),
    [
        ("table7", 6),
        slow("table8", 9),
        slow("table9", 9),
        ("table10", 24),
        slow("architectures", 16),
    ],
)
def test_each_study_writes_its_table(catalog_file, tmp_path, study, rows):
    settings = [
        "repeats=2",
        "model.optimizer.iterations=1",
        "rivals.feedforward.optimizer.iterations=1",
        "rivals.rbf.optimizer.iterations=1",
        "data.indicators=[T,b]",
        "data.window_events=20",
        f"study={study}",
        "data.test_start=2018",
    ]
    run = quakecast.train(*quick("monthly", catalog_file, tmp_path, *settings))
    assert len(pd.read_csv(run.folder / f"{study}.csv")) == rows


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("data.window_events=100000", "Lower data.window_events"),
        ("data.thresholds=[9]", "No training month reaches"),
        ("model=rbf model.optimizer.name=lm_by_month", "for model=recurrent alone"),
        ("study=table99", "study=table99"),
    ],
)
def test_bad_settings(catalog_file, cli, tmp_path, overrides, message):
    status, printed = cli("train", *quick("monthly", catalog_file, tmp_path, *overrides.split()))
    assert status == 1
    assert message in printed


def test_a_seed_without_an_alarm_counts_in_a_studys_means(catalog_file, tmp_path):
    """After one step, no network gives an M 5.5 the paper's level of 0.5."""
    settings = ["study=table7", "protocol=paper", "data.thresholds=[4.0,5.5]", "repeats=2"]
    settings += ["model.optimizer.iterations=1", "~rivals.rbf", "~rivals.feedforward"]
    run = quakecast.train(*quick("monthly", catalog_file, tmp_path, *settings))
    row = pd.read_csv(run.folder / "table7.csv").iloc[-1]
    assert row[["no_alarm", "r_score", "far", "hanssen_kuipers"]].tolist() == [1, 0, 0, 0]
