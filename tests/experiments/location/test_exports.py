import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread

from quakecast.errors import QuakecastError
from quakecast.experiments.location.exports import WRITERS
from quakecast.reporting.exports import write_result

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
    write_result(FORECAST, tmp_path / "forecast.dat", WRITERS)
    loaded = csep.load_gridded_forecast(str(tmp_path / "forecast.dat"))
    rates = loaded.get_rates(
        np.array([-117.01, -116.79]), np.array([33.29, 33.11]), np.array([3.55, 4.55])
    )
    assert rates == pytest.approx(np.array([0.09, 0.08 / 10]) * (1 - 10**-0.1))
    assert loaded.event_count == pytest.approx(COUNTS.sum())


def test_csv_geojson_and_png(tmp_path):
    for suffix in ("csv", "geojson", "png"):
        write_result(FORECAST, tmp_path / f"forecast.{suffix}", WRITERS)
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
        write_result(FORECAST.isel(time=[0, 0]), tmp_path / "forecast.dat", WRITERS)
    assert not list(tmp_path.iterdir())


def test_geojson_splits_the_cell_on_the_antimeridian_and_no_other(tmp_path):
    def outlines(longitudes):
        forecast = FORECAST.assign_coords(longitude=longitudes, latitude=[89.8, 89.9, 90.0])
        write_result(forecast, tmp_path / "cells.geojson", WRITERS)
        features = json.loads((tmp_path / "cells.geojson").read_text())["features"]
        return [feature["geometry"] for feature in features[-4:]]

    def ring(west, east):
        return [[[west, 89.95], [east, 89.95], [east, 90], [west, 90], [west, 89.95]]]

    before, across, after, _ = outlines([179.92, 180.02, 180.12, 180.22])
    assert before == {"type": "Polygon", "coordinates": ring(179.87, 179.97)}
    assert across["type"] == "MultiPolygon"
    assert across["coordinates"] == [ring(179.97, 180), ring(-180, -179.93)]
    assert after["coordinates"] == ring(-179.93, -179.83)
    touching = outlines([179.85, 179.95, 180.05, 180.15])[1:3]
    assert [each["coordinates"] for each in touching] == [ring(179.9, 180), ring(-180, -179.9)]
