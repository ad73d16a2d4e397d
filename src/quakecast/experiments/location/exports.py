"""The gridded forecast format of the Collaboratory for the Study of Earthquake Predictability."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.errors import QuakecastError
from quakecast.evaluation.csep import MAGNITUDE_STEP, magnitude_bins
from quakecast.storage import atomic_path

_DEPTHS_KM = (0, 1000)  # the forecasts count events at any depth


def write_csep(forecast: xr.Dataset, path: Path) -> None:
    """One model's expected counts at one issue time. Magnitude varies fastest, then latitude."""
    if forecast.sizes["time"] != 1:
        raise QuakecastError(
            "A CSEP .dat file holds one issue time. Leave out --until, or write .nc."
        )
    edges, shares = magnitude_bins(forecast.attrs["target_magnitude"], forecast.attrs["b_value"])
    counts = forecast["expected_count"].isel(time=0).transpose("longitude", "latitude").values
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
