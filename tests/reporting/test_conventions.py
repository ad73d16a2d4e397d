"""What the CF conventions ask of a netCDF file, read without xarray's help."""

import os
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from quakecast.reporting.exports import write_result

AXES = ("model", "time", "depth", "latitude", "longitude")
RESULT = xr.Dataset(
    {
        "expected_count": (AXES, np.ones((2, 1, 2, 1, 2), np.float32)),
        "resolved": (AXES[2:], np.array([[[True, False]], [[False, True]]])),
        "speed": ("depth", [5.0, np.nan], {"units": "km s-1", "long_name": "Vp"}),
    },
    {
        "model": ["etas", "modèle"],
        "time": pd.to_datetime(["2020-01-01T01:02:03.000004"]),
        "depth": [1.0, 2.0],
        "latitude": [-20.0],
        "longitude": [179.5, 180.5],
    },
    {"b_value": 1.0},
)


def test_a_netcdf_file_follows_cf_and_reads_back_the_same(tmp_path):
    write_result(RESULT, tmp_path / "result.nc")
    with netCDF4.Dataset(tmp_path / "result.nc") as file:
        assert file.Conventions.startswith("CF-1.")
        assert {"title", "history", "format_version", "b_value"} <= set(file.ncattrs())
        for name, axis in zip(AXES[1:], "TZYX", strict=True):
            assert (file[name].standard_name, file[name].axis) == (name, axis)
            assert "_FillValue" not in file[name].ncattrs()
        assert (file["latitude"].units, file["longitude"].units) == (
            "degrees_north",
            "degrees_east",
        )
        assert (file["depth"].units, file["depth"].positive) == ("km", "down")
        assert file["model"].dtype == "S1"  # a label, since a coordinate must be numeric
        assert file["expected_count"].coordinates == "model"
        assert all(variable.long_name for variable in file.variables.values())
        assert (file["expected_count"].units, file["speed"].units) == ("1", "km s-1")
        assert file["resolved"].flag_values.dtype == file["resolved"].dtype
    again = xr.load_dataset(tmp_path / "result.nc")
    xr.testing.assert_equal(again, RESULT)
    assert again["resolved"].dtype == bool
    assert again["expected_count"].sel(model="modèle").sum() == 4
    write_result(again, tmp_path / "again.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "again.nc"), again)
    assert RESULT["latitude"].attrs == {}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_the_locale_cannot_encode_is_written(tmp_path):
    path = tmp_path / os.fsdecode(b"pr\xe9vision.nc")
    write_result(RESULT, path)
    xr.testing.assert_equal(xr.load_dataset(path.rename(tmp_path / "plain.nc")), RESULT)
