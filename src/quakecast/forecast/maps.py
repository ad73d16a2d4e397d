"""A forecast's maps: the expected number of earthquakes in each cell, and the chance of any."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.arrays import FloatArray
from quakecast.catalog.geography import EDGE_DEGREES, Bounds
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError
from quakecast.forecast.counts import Counts
from quakecast.forecast.words import span
from quakecast.pointprocess.maps import aligned_grid, share_inside

_USUAL_SIZES = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
_USUAL_CELLS, _MOST_CELLS, _MOST_ACROSS = 60_000, 500_000, 2000
_FEW_CELLS, _AREA_POINTS = 20, 4000


def cell_map(counts: Counts, time: np.datetime64, days: float, size: float | None) -> xr.Dataset:
    """The map of the `days` from `time`, on cells of `size` degrees or else of a usual size."""
    simulated, area = counts.simulated, counts.area
    size = size or _cell_size((area or simulated.region).bounds, simulated.region.bounds)
    grid = aligned_grid(simulated.region.bounds, size)
    expected = simulated.expected_on(grid)
    if area:
        expected *= _share_of_cells(grid, area)
    probability = -np.expm1(-expected / _cluster_size(counts, grid))
    what = f"M ≥ {simulated.min_magnitude:g} within {span(days)}"
    axes = ("time", "latitude", "longitude")
    dataset = xr.Dataset(
        {
            "probability": (
                axes,
                probability[None],
                {"long_name": f"Probability of an event of {what}"},
            ),
            "expected_count": (axes, expected[None], {"long_name": f"Expected events of {what}"}),
        },
        {"time": [time], "latitude": grid.latitudes, "longitude": grid.longitudes},
        {"cell_degrees": size},
    )
    rows, columns = (np.flatnonzero(expected.any(axis=axis)) for axis in (1, 0))
    if not (area and len(rows)):
        return dataset
    return dataset.isel(
        latitude=slice(rows[0], rows[-1] + 1), longitude=slice(columns[0], columns[-1] + 1)
    )


def check_cell_size(size: float | None, bounds: Bounds) -> None:
    """Refuse a size for the map of these bounds, before anything is simulated."""
    if size and (fault := _fault_of(size, bounds)):
        fitting = ", ".join(f"{each:g}" for each in _USUAL_SIZES if not _fault_of(each, bounds))
        raise QuakecastError(
            f"--cell-degrees {size:g} does not fit the simulated region, {bounds}: {fault}. Leave"
            f" it out{f', or give one of {fitting}' * bool(fitting)}."
        )


def _fault_of(size: float, bounds: Bounds) -> str | None:
    height, width = bounds.north - bounds.south, bounds.east - bounds.west
    if size > min(height, width) + EDGE_DEGREES:
        return "one cell would be larger than that"
    rows, columns = height / size, width / size
    if rows * columns > _MOST_CELLS or max(rows, columns) > _MOST_ACROSS:
        return (
            f"the map would have {rows:,.0f} × {columns:,.0f} cells, and the limits are"
            f" {_MOST_CELLS:,} in all and {_MOST_ACROSS:,} along a side"
        )
    farthest = max(-bounds.south, bounds.north) - EDGE_DEGREES
    if math.ceil(farthest / size) * size > 90 + EDGE_DEGREES:
        return "its cells would reach beyond the pole"
    return None


def with_every_row(dataset: xr.Dataset, table: pd.DataFrame) -> xr.Dataset:
    """The map, and one for each row of the table from the cut up. All have the same shape."""
    table = table[table["magnitude"] >= dataset.attrs["min_magnitude"]]
    totals = table.rename(columns={"days": "window_days"}).set_index(["window_days", "magnitude"])
    share = totals["expected"].to_xarray() / (totals["expected"].max() or 1)
    whole = dataset["expected_count"].isel(time=0, drop=True)
    any_event = dataset["probability"].isel(time=0, drop=True).clip(max=1 - 1e-12)
    cluster_size = (whole / -np.log1p(-any_event)).fillna(1)
    expected = share * whole
    # Fewer events of a cluster remain in a shorter window, or above a higher magnitude.
    probability = -np.expm1(-expected / (1 + share * (cluster_size - 1)))
    what = "of at least the magnitude within the window"
    maps = {
        "expected_count_by_row": (expected, f"Expected events {what}"),
        "probability_by_row": (probability, f"Probability of an event {what}"),
    }
    return dataset.assign(
        {
            name: values.astype(np.float32).drop_attrs().assign_attrs(long_name=about)
            for name, (values, about) in maps.items()
        }
    )


def _cluster_size(counts: Counts, grid: Grid) -> FloatArray:
    """Events come in clusters, so fewer catalogs reach a cell than its count suggests."""
    events, count = counts.events, counts.simulated.count
    cell = grid.cells_of(events.latitude.astype(float), events.longitude.astype(float))
    pairs = np.unique((events.catalog.astype(np.int64) * grid.size + cell)[cell >= 0])
    reached = np.bincount(pairs % grid.size, minlength=grid.size)
    clusters = -count * np.log1p(-reached / (count + 1))
    total = np.bincount(cell[cell >= 0], minlength=grid.size)
    return ((total + 1) / (clusters + 1)).reshape(grid.shape).clip(min=1)


def _share_of_cells(grid: Grid, area: Region) -> FloatArray:
    """A site may be too small to hold any of the points at which a cell is sampled."""
    cell_km2 = grid.cell_km[0] ** 2 * np.cos(np.radians(grid.latitudes))[:, None]
    if area.area_km2 > _FEW_CELLS * cell_km2.max():
        return share_inside(grid, area)
    cell = grid.cells_of(*area.draw(_AREA_POINTS, np.random.default_rng(0)))
    points = np.bincount(cell[cell >= 0], minlength=grid.size).reshape(grid.shape)
    return (points * area.area_km2 / _AREA_POINTS / cell_km2).clip(max=1)


def _cell_size(shown: Bounds, whole: Bounds) -> float:
    """0.1°, unless that makes the shown area too coarse, or the whole region too many cells."""
    across = max(shown.north - shown.south, shown.east - shown.west)
    height, width = whole.north - whole.south, whole.east - whole.west
    sizes = [
        size
        for size in _USUAL_SIZES
        if height * width / size**2 <= _USUAL_CELLS and width / size <= _MOST_ACROSS
    ]
    return max([size for size in sizes if size <= min(0.1, across / 30)], default=sizes[0])
