"""Location forecasts as GeoJSON, as pictures, and in CSEP's gridded format."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.catalog.grid import Grid
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError
from quakecast.evaluation.csep import MAGNITUDE_STEP
from quakecast.experiments.location.csep import magnitude_bins
from quakecast.reporting.figures import to_png
from quakecast.reporting.geojson import cell_geometry
from quakecast.reporting.maps import MapPanel, forecast_maps
from quakecast.storage import atomic_path, write_bytes, write_text
from quakecast.terminal import progress

_MOST_MAPS = 12
_DEPTHS_KM = (0, 1000)  # the forecasts count events at any depth


def write_csep(forecast: xr.Dataset, path: Path) -> None:
    """Write the first model's counts in CSEP's gridded format.

    Magnitude varies fastest from row to row, then latitude. The bins share a cell's count by the
    Gutenberg-Richter law, with the b-value of the target events before the test.
    """
    if forecast.sizes["time"] != 1:
        raise QuakecastError(
            "A CSEP .dat file holds one issue time. Leave out --until, or write .nc."
        )
    edges, shares = magnitude_bins(forecast.attrs["target_magnitude"], forecast.attrs["b_value"])
    counts = (
        forecast["expected_count"].isel(model=0, time=0).transpose("longitude", "latitude").values
    )
    half = forecast.attrs["cell_degrees"] / 2
    west, south, magnitude = np.meshgrid(
        ((forecast["longitude"] - half).round(6) + 180) % 360 - 180,
        forecast["latitude"] - half,
        edges,
        indexing="ij",
    )
    columns = [
        west,
        west + 2 * half,
        south,
        south + 2 * half,
        *_DEPTHS_KM,
        magnitude,
        magnitude + MAGNITUDE_STEP,
    ]
    table = pd.DataFrame(np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 8).round(6))
    table = table.assign(rate=(counts[..., None] * shares).ravel(), flag=1)
    with atomic_path(path) as temporary:
        table.to_csv(temporary, sep="\t", header=False, index=False, float_format="%.9g")


def grid_of(forecast: xr.Dataset) -> Grid:
    """Recover the grid from a forecast's cell centres."""
    size = float(forecast.attrs["cell_degrees"])
    south, west = (
        round(float(forecast[axis][0]) - size / 2, 9) for axis in ("latitude", "longitude")
    )
    return Grid(south, west, forecast.sizes["latitude"], forecast.sizes["longitude"], size)


def write_geojson(forecast: xr.Dataset, path: Path) -> None:
    """The first model's cells as polygons, for a GIS."""
    forecast = forecast.isel(model=0)
    half = forecast.attrs["cell_degrees"] / 2
    cells = forecast.to_dataframe().reset_index()
    features = [
        {
            "type": "Feature",
            "geometry": cell_geometry(cell.latitude, cell.longitude, half),
            "properties": {
                "model": cell.model,
                "time": cell.time.isoformat() + "Z",
                **{name: float(f"{getattr(cell, str(name)):.7g}") for name in forecast.data_vars},
            },
        }
        for cell in progress(cells.itertuples(), "Cells", len(cells))
    ]
    about = {name: np.asarray(value).tolist() for name, value in forecast.attrs.items()}
    write_text(
        path,
        json.dumps(
            {"type": "FeatureCollection", "metadata": about, "features": features}, allow_nan=False
        ),
    )


def write_png(forecast: xr.Dataset, path: Path) -> None:
    """The first model's maps, one for each issue time."""
    forecast = forecast.isel(model=0)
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


WRITERS = {".geojson": write_geojson, ".png": write_png, ".dat": write_csep}
