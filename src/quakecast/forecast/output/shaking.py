"""A forecast's chances of shaking, as its data files hold them."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from quakecast.arrays import FloatArray
from quakecast.forecast.shaken import INTENSITIES, NO_FIGURE, Shaken

_ABOUT = "Probability of this Modified Mercalli intensity or more within the window"


def shaking_record(shaken: Shaken) -> dict[str, Any]:
    """For JSON: the `towns` and the user's `places`, each with chances such as `p_7d_mmi6`."""
    if shaken.no_figure:
        return {"no_figure": NO_FIGURE[shaken.no_figure]}
    record: dict[str, Any] = {"setting": "stable" if shaken.is_stable else "active"}
    for kind, places, chances in _tables(shaken):
        record[f"{kind}s"] = places.assign(**_columns(shaken, chances)).to_dict("records")
    return record


def cell_chances(shaken: Shaken, cells: pd.DataFrame) -> dict[str, FloatArray]:
    """Interpolated from the grid to these places, and NaN beyond it."""
    if shaken.no_figure:
        return {}
    grid = shaken.grid
    axes = grid["latitude"].to_numpy(), grid["longitude"].to_numpy()
    places = cells["latitude"].to_numpy(), shaken.bounds.unwrap(cells["longitude"].to_numpy())
    return _columns(
        shaken, RegularGridInterpolator(axes, grid.to_numpy(), bounds_error=False)(places)
    )


def shaking_variables(shaken: Shaken) -> xr.Dataset:
    """For netCDF: the grid, the towns and the user's places."""
    if shaken.no_figure:
        return xr.Dataset(attrs={"no_shaking": NO_FIGURE[shaken.no_figure]})
    names = {axis: f"shaking_{axis}" for axis in ("latitude", "longitude", "days")}
    grid = shaken.grid.rename(names).transpose("intensity", "shaking_days", ...)
    found = xr.Dataset({"shaking_probability": grid.assign_attrs(long_name=_ABOUT)})
    found["shaking_latitude"].attrs["units"] = "degrees_north"
    found["shaking_longitude"].attrs["units"] = "degrees_east"
    for kind, places, chances in _tables(shaken):
        if len(places):
            axes = (kind, "intensity", "shaking_days")
            found[f"{kind}_shaking_probability"] = axes, chances, {"long_name": _ABOUT}
            found = found.assign(
                {f"{kind}_{n}": (kind, np.array(places[n].tolist())) for n in places}
            )
    return found


def _tables(shaken: Shaken) -> Iterator[tuple[str, pd.DataFrame, FloatArray]]:
    yield "town", *shaken.towns
    if shaken.own_places:
        yield "place", *shaken.own_places


def _columns(shaken: Shaken, chances: FloatArray) -> dict[str, FloatArray]:
    pairs = product(enumerate(shaken.windows), enumerate(INTENSITIES))
    return {f"p_{days:g}d_mmi{level}": chances[:, i, w] for (w, days), (i, level) in pairs}
