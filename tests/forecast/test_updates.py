"""A forecast issued again and again, and one set beside what followed."""

import json

import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import from_days
from tests.forecast.faults import END, END_DAY, sound, with_event
from tests.samples import events, write_catalog

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")
QUICK = {"days": 7, "simulations": 200, "circle": (35.0, -117.7, 40)}


def test_each_update_is_the_forecast_of_its_own_time(tmp_path):
    catalog = with_event(sound()[-300:], 1.01, 6.0)
    last = quakecast.simulate(catalog, "2018-12-30", until=END, **QUICK)
    updates = last.updates
    assert updates["time"].tolist() == list(pd.date_range("2018-12-30", periods=3))
    middle = quakecast.simulate(catalog, "2018-12-31", **QUICK)
    assert updates["expected"][1] == middle.counts(7, 3).mean()
    assert updates["expected"][1] > 10 * updates["expected"][0]
    last.save(tmp_path / "last.json")
    assert len(json.loads((tmp_path / "last.json").read_text())["updates"]) == 3


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A week's forecast for a quiet place."""
    path = tmp_path_factory.mktemp("verify") / "forecast.json"
    quakecast.simulate(sound(), END, min_magnitude=3, **QUICK).save(path)
    return path


def verified(cli, saved, later, tmp_path, *options):
    path, output = write_catalog(later, tmp_path / "later.csv"), tmp_path / "verdicts.csv"
    status, printed = cli("verify", saved, "--catalog", path, "-o", output, *options)
    assert status == 0, printed
    return pd.read_csv(output).set_index(["days", "magnitude"])


def test_verify_counts_the_area_and_the_window(cli, saved, tmp_path):
    days = END_DAY + np.r_[np.linspace(2, 6, 40), 3.3, 7.5]
    burst = events(days, 3 + np.arange(42) % 7 / 10, [35.0] * 40 + [35.9, 35.0], -117.7)
    assert len(Region.of_circle(*QUICK["circle"]).select(burst)) == 41
    table = verified(cli, saved, Catalog.joined([sound(), burst]), tmp_path)
    assert table.loc[(7, 3.0), ["came", "verdict"]].tolist() == [40, "above"]
    assert table.loc[(7, 3.0), "percentile"] > 97.5
    assert table.loc[(1, 3.0), ["came", "verdict"]].tolist() == [0, "within"]


def test_verify_passes_no_verdict_on_a_window_that_is_not_over(cli, saved, tmp_path):
    table = verified(cli, saved, sound(), tmp_path, "--complete-until", from_days(END_DAY + 2))
    assert set(table.loc[1, "verdict"]) == {"within"}
    assert set(table.loc[7, "verdict"]) == {"not over yet"}


def test_verify_names_a_wrong_file(cli, saved, tmp_path):
    path = write_catalog(sound(), tmp_path / "old.csv")
    assert "ends before the forecast" in cli("verify", saved, "--catalog", path)[1]
    far = write_catalog(events(END_DAY + np.arange(-9, 9), 3.0, 42.0, 13.0), tmp_path / "far.csv")
    assert "no event within 500 km" in cli("verify", saved, "--catalog", far)[1]
    assert "not a forecast's table" in cli("verify", path, "--catalog", path)[1]


def test_verify_needs_an_event_in_the_area_or_the_users_word(cli, saved, tmp_path):
    beside = events(END_DAY + np.arange(-90, 90) / 10.1, 3 + np.arange(180) % 7 / 10, 37.0, -119.0)
    status, printed = cli("verify", saved, "--catalog", write_catalog(beside, tmp_path / "a.csv"))
    assert (status, "no event in the forecast's area" in printed) == (1, True)
    assert not verified(cli, saved, beside, tmp_path, "--complete-until", "2019-01-09")[
        "came"
    ].any()


@pytest.mark.parametrize(
    ("first", "last", "judged"), [(2, 57, [1]), (-400, 3, []), (8, 60, [1, 7])]
)
def test_verify_passes_no_verdict_across_a_gap(cli, saved, tmp_path, first, last, judged):
    days = np.arange(-300, 900) / 10
    later = events(
        END_DAY + days, 3.0 + np.arange(1200) % 7 / 10, np.where(days == 80, 35.0, 35.9), -117.7
    )
    table = verified(cli, saved, later[(days < first) | (days > last)], tmp_path)
    assert table.query("verdict != 'gap in the catalog'").index.unique("days").tolist() == judged


@pytest.mark.parametrize("fault", ["none", "hole", "late", "cropped"])
def test_verify_needs_all_hours_and_the_whole_area_of_a_busy_list(cli, saved, tmp_path, fault):
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(-0.5, 1.5, 800))
    later = events(END_DAY + days, 3.0, *rng.normal((35.0, -117.7), 0.05, (800, 2)).T)
    lacking = {"hole": abs(days - 0.5) < 0.3, "late": days < 0.5, "cropped": later.latitude > 35}
    table = verified(cli, saved, later[~lacking.get(fault, days > 9)], tmp_path)
    assert ("gap in the catalog" in table.loc[1, "verdict"].tolist()) == (fault != "none")


@pytest.mark.parametrize(
    "edit",
    [
        lambda saved: saved.pop("model"),
        lambda saved: saved.update(format_version="one"),
        lambda saved: saved.update(time=None),
        lambda saved: saved.update(table=[]),
        lambda saved: saved.update(area={"type": "Point"}),
        lambda saved: saved["table"][0].pop("low"),
        lambda saved: saved["table"][1].update(days="a week"),
        lambda saved: saved["table"][1].update(percentiles=[]),
    ],
)
def test_verify_refuses_an_edited_file_plainly(cli, saved, tmp_path, edit):
    edit(content := json.loads(saved.read_text()))
    (tmp_path / "edited.json").write_text(json.dumps(content))
    later = write_catalog(with_event(sound()[-50:], -9, 3.0), tmp_path / "later.csv")
    status, printed = cli("verify", tmp_path / "edited.json", "--catalog", later)
    assert (status, printed.count("Error: ")) == (1, 1)
