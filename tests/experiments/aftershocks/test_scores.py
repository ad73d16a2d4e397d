"""The scores and their tables, against hand calculations."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import quad

from quakecast.experiments.aftershocks.scores import map_gains, round_zone
from quakecast.experiments.aftershocks.tables import Summary
from tests.samples import events

ERRORS = {
    "alone": {"ours": 1.0, "usgs_etas": 2.0, "reasenberg_jones": 2.0, "reasenberg_jones_wide": 4.0},
    "feed": {"ours": 4.0, "usgs_etas": 2.0, "reasenberg_jones": 5.0, "reasenberg_jones_wide": 4.0},
}


def planted(mainshocks):
    return pd.DataFrame(
        [
            ("", shock, row, model, shock * error)
            for shock in range(1, mainshocks + 1)
            for row, models in ERRORS.items()
            for model, error in models.items()
        ],
        columns=["catalog", "mainshock", "row", "model", "crps"],
    )


def test_the_round_zone_has_a_mean_of_one_over_the_circle():
    assert quad(lambda radius: 2 * radius * round_zone(radius), 0, 1)[0] == pytest.approx(1)


@pytest.mark.parametrize(("longitude", "east"), [(20.0, 20.25), (180.0, -179.75)])
def test_a_map_of_the_right_half_has_twice_the_even_density_there(longitude, east):
    steps = np.arange(0.01, 1, 0.02)
    north = np.r_[-steps[::-1], steps]
    inside = 111.195 * np.hypot(north[:, None], steps) < 100
    half = xr.Dataset(
        {"expected_count": (("time", "latitude", "longitude"), 1.0 * inside[None])},
        {"latitude": north, "longitude": longitude + steps},
        {"cell_degrees": 0.02},
    )
    later = events([0, 1], 5.0, 0.1, [east, longitude - 0.25])
    round_one = round_zone(111.195 * np.hypot(0.1, 0.25) / 100)
    densities = np.exp(map_gains(half, later, (0.0, longitude, 100.0))) * round_one
    assert densities == pytest.approx([2, 0.001], rel=0.01)


def test_a_ratio_takes_each_rows_better_reference_and_leaves_out_failed_cases():
    scores = planted(30)
    scores.loc[scores.index[-1], "crps"] = np.nan
    summary = Summary(scores, hindsight=["usgs_etas"])
    table = summary.ratio_table()
    assert table["cases"].tolist() == [30, 29, 59]
    assert table.loc["alone", "ours"] == "0.500 (0.50 to 0.50)"
    assert table.loc["mean", "ours"] == "0.750 (0.75 to 0.75)"
    assert table.loc["mean", "ours over usgs_etas"] == "1.250 (1.25 to 1.25)"
    assert "usgs_etas, with hindsight" in table
    found = {each.baseline: each for each in summary.comparisons()}
    assert found["reasenberg_jones"].difference == pytest.approx(0.75 - (1 + 1.25) / 2)
    assert found["reasenberg_jones"].verdict == "better"


@pytest.mark.parametrize("mainshocks", [1, 19])
def test_too_few_mainshocks_give_no_verdict(mainshocks):
    summary = Summary(planted(mainshocks))
    assert summary.ratio_table().loc["mean", "ours"] == "0.750"
    assert all("too weak" in str(each) for each in summary.comparisons())
