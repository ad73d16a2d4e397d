"""The CF (Climate and Forecast) conventions, by which GIS and climate tools read netCDF files."""

from typing import Any

import numpy as np
import xarray as xr

from quakecast.version import __version__

_AXES: dict[str, dict[str, Any]] = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "depth": {"standard_name": "depth", "units": "km", "axis": "Z", "positive": "down"},
    "time": {"standard_name": "time", "axis": "T"},
}


def follow_cf(dataset: xr.Dataset) -> xr.Dataset:
    """Copy a Dataset, with the attributes and encodings that CF asks for. Its own attributes win.

    Coordinates are known by their names: latitude, longitude, depth (in km) and time. A number
    without `units` counts as dimensionless. xarray reads back the same variables and values.
    """
    dataset = dataset.copy()
    for name, variable in dataset.variables.items():
        attrs: dict[str, Any] = {"long_name": str(name).replace("_", " ").capitalize()}
        encoding: dict[str, Any] = {}
        if name in dataset.coords:
            attrs |= _AXES.get(str(name), {}) if name in dataset.dims else _label(str(name))
            encoding["_FillValue"] = None
        else:
            encoding |= {"zlib": True, "complevel": 1}
            coords = dataset[name].coords.items()
            if labels := [
                str(key) for key, each in coords if key not in each.dims or _is_text(each)
            ]:
                encoding["coordinates"] = " ".join(labels)
        if variable.dtype.kind == "b":
            attrs |= {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "false true"}
        elif variable.dtype.kind == "M":
            attrs["units_metadata"] = "leap_seconds: none"
        elif _is_text(variable):
            # As a string, the names of a dimension would be a coordinate, which must be numeric.
            encoding = {"dtype": "S1", "char_dim_name": f"{name}_characters"}
        elif variable.dtype.kind in "iuf":
            attrs.setdefault("units", "1")
        variable.attrs, variable.encoding = attrs | variable.attrs, encoding
    first = next(iter(dataset.data_vars.values()), None)
    about = {
        "Conventions": "CF-1.11",
        "title": "quakecast" if first is None else first.attrs["long_name"],
        "source": f"quakecast {__version__}",
        "history": f"Written by quakecast {__version__}",
        "comment": "A research forecast, not a warning",
    }
    return dataset.assign_attrs(about | dataset.attrs)


def _is_text(variable: xr.Variable | xr.DataArray) -> bool:
    return variable.dtype.kind in "OUT"


def _label(name: str) -> dict[str, Any]:
    """A coordinate that is no dimension, such as the latitudes of scattered points, is no axis."""
    return {key: value for key, value in _AXES.get(name, {}).items() if key != "axis"}
