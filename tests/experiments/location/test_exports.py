import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread

from quakecast.catalog.geography import Bounds
from quakecast.errors import QuakecastError
from quakecast.reporting.exports import write_result
from quakecast.reporting.figures import panels
from quakecast.reporting.maps import draw_map
from quakecast.reporting.report import Section, render_report

COUNTS = np.arange(1, 13).reshape(1, 1, 3, 4) / 100
DIMENSIONS = ("model", "time", "latitude", "longitude")
FORECAST = xr.Dataset(
    {
        "probability": (DIMENSIONS, -np.expm1(-COUNTS), {"long_name": "Probability"}),
        "expected_count": (DIMENSIONS, COUNTS),
    },
    {
        "model": ["etas"],
        "time": pd.to_datetime(["2020-01-01"]),
        "latitude": [33.05, 33.15, 33.25],
        "longitude": [-117.05, -116.95, -116.85, -116.75],
    },
    {"target_magnitude": 3.5, "b_value": 1.0, "cell_degrees": 0.1},
)


def test_pycsep_finds_the_rates_in_the_right_cells(tmp_path):
    csep = pytest.importorskip("csep")
    write_result(FORECAST, tmp_path / "forecast.dat")
    loaded = csep.load_gridded_forecast(str(tmp_path / "forecast.dat"))
    rates = loaded.get_rates(
        np.array([-117.01, -116.79]), np.array([33.29, 33.11]), np.array([3.55, 4.55])
    )
    assert rates == pytest.approx(np.array([0.09, 0.08 / 10]) * (1 - 10**-0.1))
    assert loaded.event_count == pytest.approx(COUNTS.sum())


def test_csv_geojson_and_png(tmp_path):
    for suffix in ("csv", "geojson", "png"):
        write_result(FORECAST, tmp_path / f"forecast.{suffix}")
    row = pd.read_csv(tmp_path / "forecast.csv").iloc[6]
    feature = json.loads((tmp_path / "forecast.geojson").read_text())["features"][6]
    assert (row["latitude"], row["longitude"], row["expected_count"]) == (33.15, -116.85, 0.07)
    assert feature["geometry"]["coordinates"][0][:3] == [
        [-116.9, 33.1],
        [-116.8, 33.1],
        [-116.8, 33.2],
    ]
    assert feature["properties"]["expected_count"] == 0.07
    assert imread(tmp_path / "forecast.png").std() > 0.1


def test_an_unfit_format_leaves_no_file(tmp_path):
    with pytest.raises(QuakecastError, match="one issue time"):
        write_result(FORECAST.isel(time=[0, 0]), tmp_path / "forecast.dat")
    assert not list(tmp_path.iterdir())


def test_text_from_a_file_stays_text(tmp_path):
    table = pd.DataFrame({"=head": ["=1+1", "@cmd", "-2+3", "-2.5", "<script>"]})
    write_result(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split() == [
        "'=head",
        "'=1+1",
        "'@cmd",
        "'-2+3",
        "-2.5",
        "<script>",
    ]
    page = render_report(
        "<script>",
        "<script>",
        [Section("<script>", "<script>", table, listing="<script>")],
        cautions=["<script>"],
    )
    assert "<script>" not in page


def test_coastlines_continue_across_the_antimeridian():
    _, (panel,) = panels()
    draw_map(panel, Bounds(-19, -15, 177, 183))  # Fiji
    east = np.concatenate(panel.collections[0].get_segments())[:, 0]
    assert east.min() < 179 < 181 < east.max()
