"""Reads a crust model, and brings it to km, km/s and g/cm³ on a grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError, warn
from quakecast.experiments.sources.crust.formats import NETCDF_MARKS, Nodes, read_netcdf, read_text
from quakecast.experiments.sources.crust.gridding import Axes, common_axes, on_grid, regridded
from quakecast.experiments.sources.crust.model import AXES, Crust
from quakecast.tables.files import read_bytes
from quakecast.tables.headers import KM_PER_UNIT

DepthUnit = Literal["km", "m", "-km", "-m"]
_FILL_VALUES = (-99999, -9999, -999, 999, 9999, 99999)
_SLOWEST_CRUST = {"Vp": 1.5, "Vs": 1.0}
"""km/s. Vp exceeds that of water in any rock, and Vs exceeds this somewhere below the soil."""


class _Gridded(NamedTuple):
    axes: Axes
    cubes: dict[str, FloatArray]


def read_crust(
    path: Path | str | Sequence[Path | str],
    columns: Sequence[str] | Sequence[Sequence[str]] | None = None,
    depth_unit: DepthUnit | None = None,
) -> Crust:
    """Read a velocity model from one file, or from several that each hold some of its properties.

    `columns` names a text file's columns in order, in place of its header. For several files it
    may be a list for each, with an empty one where a file has its own header.
    """
    paths = [path] if isinstance(path, Path | str) else list(path)
    names = _columns_of_each(columns, len(paths))
    files = {
        str(each): _read_nodes(Path(each), own) for each, own in zip(paths, names, strict=True)
    }
    name = " and ".join(files)
    _check_properties(files, name)
    parts = [_gridded(nodes, each, depth_unit) for each, nodes in files.items()]
    axes, cubes = parts[0] if len(parts) == 1 else _joined(parts, name)
    flags, ratio = cubes.pop("resolved"), cubes.pop("Vp_Vs", None)
    if ratio is not None:
        cubes |= {"Vs": cubes["Vp"] / ratio} if "Vs" not in cubes else {}
        cubes |= {"Vp": cubes["Vs"] * ratio} if "Vp" not in cubes else {}
    # The moduli need a solid with a positive bulk modulus, which leaves out water and air.
    resolved = (flags > 0.5) & (3 * cubes["Vp"] ** 2 > 4 * cubes["Vs"] ** 2)
    if resolved.sum() < 8:
        raise QuakecastError(
            f"{name} has no resolved nodes with a Vp above 1.15 Vs. Is a column empty, or are the"
            " two swapped?"
        )
    for optional in [key for key, cube in cubes.items() if np.isnan(cube[resolved]).any()]:
        warn(f"{name} lacks {optional} at some resolved nodes, so that property is left out.")
        del cubes[optional]
    account = "\n".join(
        f"Crust columns of {each}: {nodes.account}" for each, nodes in files.items()
    )
    order = ["Vp", "Vs", "density", "log_resistivity"]
    ordered = {key: cubes[key] for key in order if key in cubes}
    return Crust(axes, ordered, resolved, account)


def _columns_of_each(
    columns: Sequence[str] | Sequence[Sequence[str]] | None, files: int
) -> list[Sequence[str] | None]:
    if not files:
        raise QuakecastError("crust.path is an empty list. Name a file.")
    if not columns or all(isinstance(each, str) for each in columns):
        return [[str(each) for each in columns or ()]] * files
    if len(columns) != files:
        raise QuakecastError(
            f"crust.columns has {len(columns)} lists for the {files} files of crust.path. Give one"
            " for each, and [] for a file with a header."
        )
    return list(columns)


def _read_nodes(path: Path, columns: Sequence[str] | None) -> Nodes:
    content, name = read_bytes(path.expanduser()), str(path)
    is_netcdf = content.startswith(NETCDF_MARKS)
    return read_netcdf(content, name) if is_netcdf else read_text(content, name, columns)


def _check_properties(files: dict[str, Nodes], name: str) -> None:
    """Each file has positions, and together they give Vp and Vs, each property once."""
    givers: dict[str, str] = {}
    renaming = "If a column has another name, list them all in crust.columns."
    for file, nodes in files.items():
        own = [key for key in nodes.columns if key not in (*AXES, "resolved")]
        missing = [axis for axis in AXES if axis not in nodes.columns]
        if missing or (len(files) > 1 and len(nodes.columns) == len(AXES)):
            lacking = " and no ".join(missing) or "known property"
            raise QuakecastError(f"{file} has no {lacking} ({nodes.account}). {renaming}")
        for key in own:
            if givers.setdefault(key, file) != file:
                raise QuakecastError(
                    f"{givers[key]} and {file} both give {key}. Each property must come from one"
                    " file: give crust.columns a list of names for each, with 'skip' for a column"
                    " to leave out."
                )
    if len({"Vp", "Vs", "Vp_Vs"} & set(givers)) < 2:
        lacking = " and no ".join(key for key in ("Vp", "Vs") if key not in givers)
        accounts = "; ".join(nodes.account for nodes in files.values())
        raise QuakecastError(
            f"{name} has no {lacking} ({accounts}). The moduli need both Vp and Vs. If they are in"
            f" separate files, set 'crust.path=[VP_FILE,VS_FILE]'. {renaming}"
        )


def _gridded(nodes: Nodes, name: str, depth_unit: DepthUnit | None) -> _Gridded:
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
    measured = _measured(nodes.columns, name)
    measured["resolved"] = nodes.columns.get("resolved", np.ones(len(positions)))
    axes, grid = on_grid(positions, np.column_stack(list(measured.values())), name)
    return _Gridded(axes, {key: grid[..., column] for column, key in enumerate(measured)})


def _joined(parts: list[_Gridded], name: str) -> tuple[Axes, dict[str, FloatArray]]:
    """The files' properties on one grid. A node is resolved where every file resolves it."""
    middle = parts[0].axes[2].mean()  # longitudes may be a turn apart across the antimeridian
    grids = [
        (*part.axes[:2], part.axes[2] - 360 * np.round((part.axes[2].mean() - middle) / 360))
        for part in parts
    ]
    axes = common_axes(grids, name)
    cubes: dict[str, FloatArray] = {}
    for part, grid in zip(parts, grids, strict=True):
        moved = {key: regridded(cube, grid, axes) for key, cube in part.cubes.items()}
        flags = np.minimum(moved["resolved"], cubes.get("resolved", 1.0))
        cubes |= {**moved, "resolved": flags}
    return axes, cubes


def _measured(columns: dict[str, FloatArray], name: str) -> dict[str, FloatArray]:
    """NaN for fill values. Size tells km/s from m/s, and g/cm³ from kg/m³: no rock is near 100."""
    values = {
        key: np.where(np.isin(each, _FILL_VALUES) | (np.abs(each) > 1e15), np.nan, each)
        for key, each in columns.items()
    }
    positive = {key: np.where(each > 0, each, np.nan) for key, each in values.items()}
    measured = {}
    for key in ("Vp", "Vs", "density"):
        if (column := positive.get(key)) is not None:
            scale = 1000 if (column > 100).sum() > (column <= 100).sum() else 1
            measured[key] = np.where(column / scale < 20, column / scale, np.nan)
            if key in _SLOWEST_CRUST:
                _check_velocities(values[key] / scale, key, name)
    if (ratio := positive.get("Vp_Vs")) is not None:
        if "Vp" in measured:
            measured.setdefault("Vs", measured["Vp"] / ratio)
        elif "Vs" in measured:
            measured["Vp"] = measured["Vs"] * ratio
        else:
            measured["Vp_Vs"] = ratio
    if "resistivity" in positive:
        measured["log_resistivity"] = np.log10(positive["resistivity"])
    return measured | {key: values[key] for key in values.keys() & {"log_resistivity"}}


def _check_velocities(values: FloatArray, key: str, name: str) -> None:
    """Models are published with files of resolution and of perturbations, in the same layout."""
    known = values[np.isfinite(values) & (values != 0) & (values < 20)]
    negative = known[known < 0]
    if len(np.unique(negative)) > 3 and len(negative) > 0.1 * len(known):
        likeness = "perturbations"
    elif len(known) > len(negative) and known.max() <= _SLOWEST_CRUST[key]:
        likeness = "resolutions, errors or weights"
    else:
        return
    raise QuakecastError(
        f"{name}: its {key} runs from {known.min():g} to {known.max():g} km/s, which no crust's"
        f" does. These look like {likeness}. Give the file of absolute velocities."
    )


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
