import numpy as np
import pandas as pd
import pytest

import quakecast
from tests.samples import check_calendar_run, events, quick, slow, write_catalog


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


def test_forecasts_follow_the_calendar_and_know_no_future(trained, catalog, tmp_path):
    run = trained("yearly")
    check_calendar_run(run, "area", catalog, tmp_path)
    times = run.forecast(catalog, 2015, 2016)["time"]
    assert (times.nunique(), set(times.dt.day)) == (2, {1})


@pytest.mark.parametrize(("study", "rows"), [("table2", 26), slow("rolling", 11)])
def test_each_study_writes_its_table(catalog_file, tmp_path, study, rows):
    settings = [f"study={study}", "data.test_start=2018"]
    run = quakecast.train(*quick("yearly", catalog_file, tmp_path, *settings))
    assert len(pd.read_csv(run.folder / f"{study}.csv")) == rows


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("data.window_events=100000", "too few area-years"),
        ("data.area_polygons=absent.json", "does not exist"),
        ("model=svm model.estimator.C=-1", "model.estimator: "),
    ],
)
def test_bad_settings(catalog_file, cli, tmp_path, overrides, message):
    status, printed = cli("train", *quick("yearly", catalog_file, tmp_path, *overrides.split()))
    assert status == 1
    assert message in printed
