"""Reads crust models: CSV or xyz text, GeoCSV, and the netCDF of EarthScope's EMC."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import netCDF4
import numpy as np

from quakecast.arrays import FloatArray
from quakecast.crust.gridding import check_nodes, on_grid
from quakecast.crust.model import AXES, Crust
from quakecast.errors import QuakecastError
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import decode, read_bytes
from quakecast.tables.headers import POSITION_NAMES, Header, in_metres, parse_header
from quakecast.tables.numbers import has_decimal_commas, matches, read_numbers, trimmed
from quakecast.tables.table import TextTable

_NAMES = {
    **POSITION_NAMES,
    "Vp": ("vp", "vpv", "vpiso", "pvelocity", "pwavevelocity", "velp", "alpha"),
    "Vs": ("vs", "vsv", "vsiso", "svelocity", "swavevelocity", "shearvelocity", "vels", "beta"),
    "Vp_Vs": ("vpvs", "vpvsratio"),
    "density": ("density", "rho", "dens"),
    "resistivity": ("resistivity", "res"),
    "log_resistivity": ("logresistivity", "log10resistivity", "logr"),
    "resolved": ("resolved",),
}
_UNLABELLED = ("latitude", "longitude", "depth", "Vp", "Vs")
_FILL_VALUES = (-99999, -9999, -999, 9999, 99999)
_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

Columns = dict[str, FloatArray]


def read_crust(
    path: Path, columns: Sequence[str] | None = None, depth_unit: Literal["km", "m"] | None = None
) -> Crust:
    """`columns` names a text file's columns in order, in place of its header."""
    content, name = read_bytes(path), str(path)
    values, metres = (
        _read_netcdf(content, name)
        if content.startswith(_NETCDF_MARKS)
        else _read_text(content, name, columns)
    )
    if "Vs" not in values and {"Vp", "Vp_Vs"} <= set(values):
        values["Vs"] = values["Vp"] / np.where(values["Vp_Vs"] > 0, values["Vp_Vs"], np.nan)
    if missing := [needed for needed in (*AXES, "Vp", "Vs") if needed not in values]:
        raise QuakecastError(
            f"{name} has no {' and no '.join(missing)}: it has"
            f" {', '.join(values) or 'none of the known columns'}. The moduli need both Vp and Vs."
            " If a column has another name, list them all in crust.columns."
        )
    values["depth"] = _depth_km(values["depth"], name, depth_unit or ("m" if metres else None))
    if np.abs(values["latitude"]).max() > 90 or np.abs(values["longitude"]).max() > 360:
        raise QuakecastError(
            f"{name}: its positions are not latitudes and longitudes. Give the order in"
            " crust.columns."
        )
    measured = _measured(values)
    nodes = np.column_stack([values[axis] for axis in AXES])
    axes, grid = on_grid(
        nodes,
        np.column_stack([values.get("resolved", np.ones(len(nodes))), *measured.values()]),
        name,
    )
    vp, vs = grid[..., 1], grid[..., 2]
    # The moduli need a solid with a positive bulk modulus, which leaves out water and air.
    resolved = (grid[..., 0] > 0.5) & np.isfinite(grid).all(axis=-1) & (3 * vp**2 > 4 * vs**2)
    if resolved.sum() < 8:
        raise QuakecastError(
            f"{name} has no resolved nodes with a Vp above 1.15 Vs. Is a column empty, or are the"
            " two swapped?"
        )
    return Crust(axes, {key: grid[..., column] for column, key in enumerate(measured, 1)}, resolved)


def _role(header: Header) -> str | None:
    return next((role for role, names in _NAMES.items() if header.name in names), None)


def _measured(values: Columns) -> Columns:
    """In km/s, g/cm³ and log10 Ω·m. Size tells these from m/s and kg/m³: no rock is near 100."""
    measured = {}
    for key in ("Vp", "Vs", "density", "resistivity"):
        column = values.get(key, np.array([np.nan]))
        column = np.where((column > 0) & (column < 1e15), column, np.nan)
        if key == "resistivity" and np.isfinite(column).any():
            measured["log_resistivity"] = np.log10(column)
        elif key in ("Vp", "Vs") or np.isfinite(column).any():
            column = np.where(np.isin(column, _FILL_VALUES), np.nan, column)
            column = column / 1000 if (column > 100).sum() > (column <= 100).sum() else column
            measured[key] = np.where(column < 20, column, np.nan)
    return measured | {key: values[key] for key in ("log_resistivity",) if key in values}


def _depth_km(depth: FloatArray, name: str, unit: str | None) -> FloatArray:
    if unit is None and 800 < np.abs(depth).max() <= 6371:
        raise QuakecastError(
            f"{name}: depths reach {np.abs(depth).max():g}, in metres or km? Set crust.depth_unit=m"
            " or km."
        )
    depth = depth / 1000 if unit == "m" or np.abs(depth).max() > 6371 else depth
    return (
        -depth if -depth.min() > max(10, depth.max()) else depth
    )  # heights: no land is 10 km high


def _read_netcdf(content: bytes, name: str) -> tuple[Columns, bool]:
    try:
        with netCDF4.Dataset("crust", memory=content) as file:
            found = {
                role: each
                for key, each in reversed(file.variables.items())
                if (role := _role(parse_header(key)))
            }
            cube = next((each for each in found.values() if each.ndim == 3), None)
            if cube is None:
                raise QuakecastError(
                    f"{name} has no three-dimensional Vp or Vs: it has {', '.join(file.variables)}."
                )
            check_nodes(name, int(cube.size))
            values = {}
            for role, variable in reversed(found.items()):
                order = [
                    variable.dimensions.index(each)
                    for each in cube.dimensions
                    if each in variable.dimensions
                ]
                shape = [
                    size if each in variable.dimensions else 1
                    for each, size in zip(cube.dimensions, cube.shape, strict=True)
                ]
                filled = np.ma.filled(variable[:].astype(float), np.nan)
                values[role] = np.broadcast_to(
                    filled.transpose(order).reshape(shape), cube.shape
                ).ravel()
            return values, in_metres(
                parse_header(f"depth ({getattr(found.get('depth'), 'units', '')})")
            )
    except (OSError, RuntimeError, ValueError) as error:
        raise QuakecastError(f"{name} is not a readable netCDF model ({error}).") from error


def _read_text(content: bytes, name: str, columns: Sequence[str] | None) -> tuple[Columns, bool]:
    text, _ = decode(content, name)
    if not text.strip():
        raise QuakecastError(f"{name} is empty.")
    table = find_table(
        text,
        name,
        lambda cells: len({_role(parse_header(cell)) for cell in cells} & set(AXES)) >= 2,
    )
    table = read_unlabelled(text, name) if table is None else table
    header = list(columns or (_guess_columns(table) if table.header[0] == "1" else table.header))
    if len(header) != len(table.header):
        raise QuakecastError(
            f"{name} has {len(table.header)} columns, and crust.columns names {len(header)}."
        )
    headers = [parse_header(cell) for cell in header]
    index = {
        role: column for column, each in reversed(list(enumerate(headers))) if (role := _role(each))
    }
    commas = "latitude" in index and has_decimal_commas(table.columns[index["latitude"]])
    keywords = dict(
        re.findall(r"(?m)^#\s*(\w+)\s*:\s*(.*?)\s*$", text[:100_000].lower())
    )  # GeoCSV's
    values: Columns = {}
    for role, column in reversed(index.items()):
        if (
            role == "resolved"
            and matches(flags := trimmed(table.columns[column]), r"(?i)^(true|false|yes|no)$").all()
        ):
            values[role] = matches(flags, r"(?i)^[ty]").astype(float)
            continue
        numbers = read_numbers(
            table,
            column,
            commas or role not in ("depth", "resistivity"),
            {"latitude": "NS", "longitude": "EW"}.get(role, ""),
        )
        if role in AXES:
            table.reject(np.isnan(numbers), column, "is missing")
        values[role] = np.where(
            np.isin(numbers, _declared_fills(keywords, header[column], column)), np.nan, numbers
        )
    if table.faults or not len(table):
        raise QuakecastError(f"{table.first_fault()}." if table.faults else f"{name} has no rows.")
    if "depth" not in index:
        return values, False
    units = keywords.get("depth_units") or _field(keywords, "field_unit", index["depth"])
    return values, in_metres(headers[index["depth"]]) or in_metres(parse_header(f"depth ({units})"))


def _guess_columns(table: TextTable) -> Sequence[str]:
    """Five columns without a header, where only one of the first two can be a latitude."""
    if len(table.header) == len(_UNLABELLED):
        first, second = ((np.abs(read_numbers(table, column)) > 90).any() for column in (0, 1))
        if first != second:
            return _UNLABELLED if second else (_UNLABELLED[1], _UNLABELLED[0], *_UNLABELLED[2:])
    raise QuakecastError(
        f"{table.name} has no header. Name its columns in order:"
        f" 'crust.columns=[{','.join(_UNLABELLED)}]'."
    )


def _declared_fills(keywords: Mapping[str, str], name: str, column: int) -> list[float]:
    marks = [
        keywords.get(f"{name.lower()}_{key}", "")
        for key in ("missing_value", "_fillvalue", "fillvalue")
    ]
    return [
        float(mark)
        for mark in (*marks, _field(keywords, "field_missing", column))
        if re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", mark)
    ]


def _field(keywords: Mapping[str, str], key: str, column: int) -> str:
    return dict(enumerate(re.split(r"\s*[|,;]\s*", keywords.get(key, "")))).get(column, "")
