"""Reads a crust model, and brings it to km, km/s and g/cm³ on a grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError, warn
from quakecast.experiments.sources.crust.formats import NETCDF_MARKS, Nodes, read_netcdf, read_text
from quakecast.experiments.sources.crust.gridding import on_grid
from quakecast.experiments.sources.crust.model import AXES, Crust
from quakecast.tables.files import read_bytes
from quakecast.tables.headers import KM_PER_UNIT

DepthUnit = Literal["km", "m", "-km", "-m"]
_FILL_VALUES = (-99999, -9999, -999, 999, 9999, 99999)


def read_crust(
    path: Path, columns: Sequence[str] | None = None, depth_unit: DepthUnit | None = None
) -> Crust:
    """`columns` names a text file's columns in order, in place of its header."""
    content, name = read_bytes(path), str(path)
    is_netcdf = content.startswith(NETCDF_MARKS)
    nodes = read_netcdf(content, name) if is_netcdf else read_text(content, name, columns)
    measured = _measured(nodes.columns)
    if missing := [each for each in (*AXES, "Vp", "Vs") if each not in {*nodes.columns, *measured}]:
        raise QuakecastError(
            f"{name} has no {' and no '.join(missing)}: it has"
            f" {', '.join(nodes.columns) or 'none of the known columns'}. The moduli need both Vp"
            " and Vs. If a column has another name, list them all in crust.columns."
        )
    positions = np.column_stack([nodes.columns[axis] for axis in AXES])
    if (
        not (np.abs(positions[:, 1:]) <= (90, 360)).all()
        or np.isin(positions[:, 0], _FILL_VALUES[:2]).any()
        or np.isnan(positions).any()
    ):
        raise QuakecastError(
            f"{name}: some positions are missing, or are no latitude and longitude. Is"
            " crust.columns in order?"
        )
    positions[:, 0] = _depth_km(nodes, name, depth_unit)
    flags = nodes.columns.get("resolved", np.ones(len(positions)))
    axes, grid = on_grid(positions, np.column_stack([flags, *measured.values()]), name)
    cubes = {key: grid[..., column] for column, key in enumerate(measured, 1)}
    # The moduli need a solid with a positive bulk modulus, which leaves out water and air.
    resolved = (grid[..., 0] > 0.5) & (3 * cubes["Vp"] ** 2 > 4 * cubes["Vs"] ** 2)
    if resolved.sum() < 8:
        raise QuakecastError(
            f"{name} has no resolved nodes with a Vp above 1.15 Vs. Is a column empty, or are the"
            " two swapped?"
        )
    for optional in [key for key, cube in cubes.items() if np.isnan(cube[resolved]).any()]:
        warn(f"{name} lacks {optional} at some resolved nodes, so that property is left out.")
        del cubes[optional]
    return Crust(axes, cubes, resolved)


def _measured(columns: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """NaN for fill values. Size tells km/s from m/s, and g/cm³ from kg/m³: no rock is near 100."""
    values = {
        key: np.where(np.isin(each, _FILL_VALUES) | (np.abs(each) > 1e15), np.nan, each)
        for key, each in columns.items()
    }
    positive = {key: np.where(each > 0, each, np.nan) for key, each in values.items()}
    measured = {}
    for key in ("Vp", "Vs", "density"):
        if (column := positive.get(key)) is not None:
            column = column / 1000 if (column > 100).sum() > (column <= 100).sum() else column
            measured[key] = np.where(column < 20, column, np.nan)
    if "Vp_Vs" in positive and "Vp" in measured:
        measured.setdefault("Vs", measured["Vp"] / positive["Vp_Vs"])
    if "Vp_Vs" in positive and "Vs" in measured:
        measured.setdefault("Vp", measured["Vs"] * positive["Vp_Vs"])
    if "resistivity" in positive:
        measured["log_resistivity"] = np.log10(positive["resistivity"])
    return measured | {key: values[key] for key in values.keys() & {"log_resistivity"}}


def _depth_km(nodes: Nodes, name: str, stated: DepthUnit | None) -> FloatArray:
    depth = nodes.columns["depth"]
    if stated:
        return depth * KM_PER_UNIT[stated.removeprefix("-")] * (-1 if stated[0] == "-" else 1)
    reach = np.abs(depth).max()
    if nodes.depth_unit is None and 800 < reach <= 6371:
        raise QuakecastError(
            f"{name}: depths reach {reach:g}, in metres or km? Set crust.depth_unit=m or km."
        )
    if nodes.positive is None and -depth.min() > depth.max():
        raise QuakecastError(
            f"{name}: most depths are negative. If they are heights, set crust.depth_unit=-km or"
            " -m; else km or m."
        )
    unit = nodes.depth_unit or ("m" if reach > 6371 else "km")
    return depth * KM_PER_UNIT[unit] * (-1 if str(nodes.positive).lower() == "up" else 1)
