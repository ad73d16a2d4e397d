"""The aftershock tables and map gains in results/, against hand calculations."""

import importlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import quad

from tests.samples import ROOT


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "results")
    return importlib.import_module


@pytest.fixture
def scorer(load, shared):
    return load("aftershock_scores").load_scorer(shared)


@pytest.mark.parametrize(("scale", "power"), [(0.3, 1.7), (1.0, 0.5)])
def test_the_round_zone_integrates_to_one(load, scale, power):
    zone = load("aftershock_maps").RoundZone(scale, power)
    assert quad(lambda r: 2 * np.pi * r * zone.density(r), 0, 1.5)[0] == pytest.approx(1)


@pytest.mark.parametrize(("longitude", "east"), [(20.0, 20.25), (180.0, -179.75)])
def test_a_map_of_the_right_half_gains_log_two_over_a_flat_zone(load, scorer, longitude, east):
    maps = load("aftershock_maps")
    steps = np.arange(0.01, 1, 0.02)
    half = xr.Dataset(
        {"expected_count": (("time", "latitude", "longitude"), np.ones((1, 100, 50)))},
        {"latitude": np.r_[-steps[::-1], steps], "longitude": longitude + steps},
        {"cell_degrees": 0.02},
    )
    events = pd.DataFrame({"latitude": 0.1, "longitude": [east, longitude - 0.25]})
    hit, miss = maps.map_gains(scorer, half, events, (0.0, longitude, 100.0), maps.RoundZone(1, 0))
    assert hit == pytest.approx(np.log(2), abs=0.03)
    assert miss == pytest.approx(np.log(maps.EVEN_SHARE), abs=0.03)


def test_a_ratio_takes_each_rows_better_baseline_and_leaves_out_failed_cases(load, scorer):
    errors = {
        "alone": {"usgs": 2.0, "usgs_wide": 4.0, "usgs_etas": 2.0, "quakecast": 1.0},
        "feed 1 h": {"usgs": 5.0, "usgs_wide": 4.0, "usgs_etas": 2.0, "quakecast": 4.0},
    }
    scores = pd.DataFrame(
        [
            ("world", shock, row, model, shock * error, 0.0)
            for shock in (1, 2, 3)
            for row, models in errors.items()
            for model, error in models.items()
        ],
        columns=["catalog", "mainshock", "row", "model", "crps_4.5", "crps_5"],
    )
    scores.loc[scores.index[-1], "crps_4.5"] = np.nan
    table = load("aftershock_tables").ratios(scorer, scores)
    assert table["cases"].tolist() == [3, 2, 5]
    assert table.loc["alone", "quakecast"] == "0.500 (0.50 to 0.50)"
    assert table.loc["mean", "quakecast"] == "0.750 (0.75 to 0.75)"
    assert table.loc["mean", "quakecast over ETAS"] == "1.250 (1.25 to 1.25)"
