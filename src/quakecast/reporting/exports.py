"""Results as files, in the format that the suffix names."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.catalog.times import day_of
from quakecast.catalog.writing import write_csv
from quakecast.errors import QuakecastError
from quakecast.features.grid import Grid
from quakecast.reporting.csep import write_csep
from quakecast.reporting.figures import to_png
from quakecast.reporting.forecast_maps import MapPanel, forecast_maps
from quakecast.storage import atomic_path, write_bytes, write_text

MAP_SUFFIXES = (".nc", ".csv", ".geojson", ".png", ".dat")
NETCDF_FORMAT_VERSION = 1
_MOST_MAPS = 12


def write_result(result: xr.Dataset | pd.DataFrame, path: Path) -> None:
    """The formats that hold one model take the first."""
    suffix = path.suffix.lower()
    if isinstance(result, pd.DataFrame):
        check_suffix(path, (".csv",))
        write_csv(result, path)
        return
    check_suffix(path, MAP_SUFFIXES if "probability" in result else (".nc", ".csv"))
    if suffix == ".nc":
        _write_netcdf(result, path)
    elif suffix == ".csv":
        write_csv(result.to_dataframe().reset_index(), path)
    else:
        {".geojson": _write_geojson, ".png": _write_png, ".dat": write_csep}[suffix](
            result.isel(model=0), path
        )


def check_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        raise QuakecastError(
            f"Cannot write this forecast as {path.name}. End the name with {' or '.join(suffixes)}."
        )


def grid_of(forecast: xr.Dataset) -> Grid:
    size = float(forecast.attrs["cell_degrees"])
    south, west = (
        round(float(forecast[axis][0]) - size / 2, 9) for axis in ("latitude", "longitude")
    )
    return Grid(south, west, forecast.sizes["latitude"], forecast.sizes["longitude"], size)


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    packed = {name: {"zlib": True, "complevel": 1} for name in dataset.data_vars}
    with atomic_path(path) as temporary:
        try:
            dataset.assign_attrs(format_version=NETCDF_FORMAT_VERSION).to_netcdf(
                temporary, engine="netcdf4", encoding=packed
            )
        except RuntimeError as error:  # how the netCDF library reports a failed write
            raise OSError(f"{error}; is the disk full?") from error


def _write_geojson(forecast: xr.Dataset, path: Path) -> None:
    half = forecast.attrs["cell_degrees"] / 2
    ring = half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    (ring + np.array([(cell.longitude + 180) % 360 - 180, cell.latitude]))
                    .round(6)
                    .tolist()
                ],
            },
            "properties": {
                "model": cell.model,
                "time": cell.time.isoformat() + "Z",
                **{name: float(f"{getattr(cell, str(name)):.7g}") for name in forecast.data_vars},
            },
        }
        for cell in forecast.to_dataframe().reset_index().itertuples()
    ]
    about = {name: np.asarray(value).tolist() for name, value in forecast.attrs.items()}
    write_text(
        path,
        json.dumps(
            {"type": "FeatureCollection", "metadata": about, "features": features}, allow_nan=False
        ),
    )


def _write_png(forecast: xr.Dataset, path: Path) -> None:
    if forecast.sizes["time"] > _MOST_MAPS:
        raise QuakecastError(
            f"A picture holds up to {_MOST_MAPS} issue times. Raise --every, or write .nc."
        )
    maps = [
        MapPanel(f"{forecast['model'].item()}, issued {day_of(issue['time'].values)}", issue.values)
        for issue in forecast["probability"]
    ]
    figure = forecast_maps(
        grid_of(forecast), maps, "Probability", columns=2 if len(maps) < 5 else 3
    )
    figure.suptitle(
        f"{forecast['probability'].long_name}\nTrained on"
        f" {forecast.attrs.get('trained_on', 'a catalog')}"
    )
    figure.supxlabel("A research forecast, not a warning", fontsize=8)
    write_bytes(path, to_png(figure, dpi=140))
