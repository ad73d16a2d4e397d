"""The columns of a crust model's file: CSV or xyz text, GeoCSV, or EarthScope EMC netCDF."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import netCDF4
import numpy as np

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.experiments.sources.crust.gridding import check_nodes
from quakecast.experiments.sources.crust.model import AXES
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import decode
from quakecast.tables.headers import (
    POSITION_NAMES,
    Header,
    counts_backward,
    length_unit,
    parse_header,
    words,
)
from quakecast.tables.numbers import has_decimal_commas, matches, read_numbers, trimmed
from quakecast.tables.table import TextTable

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_NAMES = {
    **POSITION_NAMES,
    "Vp": words("vp vpv vpiso pvelocity pwavevelocity velp alpha"),
    "Vs": words("vs vsv vsiso svelocity swavevelocity shearvelocity vels beta"),
    "Vp_Vs": words("vpvs vpvsratio"),
    "density": words("density rho dens"),
    "resistivity": words("resistivity"),
    "log_resistivity": words("logresistivity log10resistivity logr"),
    "resolved": words("resolved"),
}
_UNLABELLED = ("latitude", "longitude", "depth", "Vp", "Vs")


class Nodes(NamedTuple):
    """Columns by role, with what the file says of its depths: their unit, and `up` or `down`."""

    columns: dict[str, FloatArray]
    depth_unit: str | None
    positive: str | None


def read_netcdf(content: bytes, name: str) -> Nodes:
    try:
        with netCDF4.Dataset("crust", memory=content) as file:
            variables = list(file.variables.values())
            headers = [
                parse_header(f"{each.name} ({getattr(each, 'units', '')})") for each in variables
            ]
            index = _find_roles(headers)
            cube = next((variables[i] for i in index.values() if variables[i].ndim == 3), None)
            if cube is None:
                raise QuakecastError(
                    f"{name} has no three-dimensional Vp or Vs: it has {', '.join(file.variables)}."
                )
            check_nodes(name, int(cube.size))
            columns = {role: _at_nodes(variables[i], cube) for role, i in index.items()}
            if "depth" not in index:
                return Nodes(columns, None, None)
            positive = getattr(variables[index["depth"]], "positive", None)
            return Nodes(columns, length_unit(headers[index["depth"]]), positive)
    except (OSError, RuntimeError, ValueError) as error:
        raise QuakecastError(f"{name} is not a readable netCDF model ({error}).") from error


def read_text(content: bytes, name: str, names: Sequence[str] | None) -> Nodes:
    """`names` stand in for the header."""
    text, _ = decode(content, name)
    if not text.strip():
        raise QuakecastError(f"{name} is empty.")
    table = find_table(
        text, name, lambda cells: len(set(AXES) & set(_find_roles(map(parse_header, cells)))) >= 2
    )
    table = read_unlabelled(text, name) if table is None else table
    titles = list(names or (_guess_columns(table) if table.header[0] == "1" else table.header))
    if len(titles) != len(table.header):
        raise QuakecastError(
            f"{name} has {len(table.header)} columns, and crust.columns names {len(titles)}."
        )
    keywords = dict(re.findall(r"(?m)^#\s*(\w+)\s*:\s*(.*?)\s*$", text[:100_000].lower()))
    headers = [
        parse_header(f"{title} ({_geocsv(keywords, title, column, 'unit')})")
        for column, title in enumerate(titles)
    ]
    index, columns = _find_roles(headers), {}
    commas = "latitude" in index and has_decimal_commas(table.columns[index["latitude"]])
    for role, column in index.items():
        values = _read_column(table, column, role, commas)
        if role in AXES[1:] and counts_backward(headers[column], role) and not (values < 0).any():
            values = -values
        fill = _geocsv(keywords, titles[column], column, "missing")
        is_fill = values == float(fill) if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", fill) else False
        columns[role] = np.where(is_fill, np.nan, values)
    if table.faults or not len(table):
        raise QuakecastError(f"{table.first_fault()}." if table.faults else f"{name} has no rows.")
    unit = length_unit(headers[index["depth"]]) if "depth" in index else None
    return Nodes(columns, unit, keywords.get("depth_positive"))


def _find_roles(headers: Iterable[Header]) -> dict[str, int]:
    index: dict[str, int] = {}
    for column, header in enumerate(headers):
        role = next((role for role, names in _NAMES.items() if header.name in names), None)
        if header.has("ohm", "ohmm") and header.name in ("rho", "res", "resistivity"):
            role = "resistivity"
        if role == "resistivity" and header.has("log", "log10"):
            role = "log_resistivity"
        if role and header.is_value:
            index.setdefault(role, column)
    return index


def _at_nodes(variable: netCDF4.Variable, cube: netCDF4.Variable) -> FloatArray:  # type: ignore[type-arg]
    own = variable.dimensions
    order = [own.index(each) for each in cube.dimensions if each in own]
    shape = [
        size if each in own else 1 for each, size in zip(cube.dimensions, cube.shape, strict=True)
    ]
    values = np.ma.filled(variable[:].astype(float), np.nan)
    return np.broadcast_to(values.transpose(order).reshape(shape), cube.shape).ravel()


def _read_column(table: TextTable, column: int, role: str, commas: bool) -> FloatArray:
    if (
        role == "resolved"
        and matches(flags := trimmed(table.columns[column]), r"(?i)^(true|false|yes|no)$").all()
    ):
        return matches(flags, r"(?i)^[ty]").astype(float)
    has_thousands = role in ("depth", "resistivity") and not commas
    hemispheres = {"latitude": "NS", "longitude": "EW"}.get(role, "")
    values = read_numbers(table, column, not has_thousands, hemispheres)
    if role in AXES:
        table.reject(np.isnan(values), column, "is missing")
    return values


def _guess_columns(table: TextTable) -> Sequence[str]:
    """Five columns without a header, if only one can be a latitude and the last is no ratio."""
    if len(table.header) == len(_UNLABELLED):
        first, second, _, vp, last = (read_numbers(table, column) for column in range(5))
        swapped = bool((np.abs(first) > 90).any())
        if (
            swapped != (np.abs(second) > 90).any()
            and np.nanmedian(vp / np.where(last > 0, last, np.nan)) < 2.6
        ):
            return (_UNLABELLED[swapped], _UNLABELLED[not swapped], *_UNLABELLED[2:])
    raise QuakecastError(
        f"{table.name} has no header. Name its columns in order:"
        f" 'crust.columns=[{','.join(_UNLABELLED)}]'."
    )


def _geocsv(keywords: Mapping[str, str], title: str, column: int, about: str) -> str:
    """A column's `unit` or `missing` value, from EMC's keywords or from GeoCSV's own."""
    keys = {"unit": ("units",), "missing": ("missing_value", "_fillvalue")}[about]
    listed = dict(enumerate(re.split(r"\s*[|,;]\s*", keywords.get(f"field_{about}", ""))))
    found = (keywords.get(f"{title.lower()}_{key}") for key in keys)
    return next(filter(None, found), listed.get(column, ""))
