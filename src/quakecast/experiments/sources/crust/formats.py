"""The columns of a crust model's file: CSV or xyz text, GeoCSV, or EarthScope EMC netCDF."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.experiments.sources.crust.gridding import check_nodes
from quakecast.experiments.sources.crust.model import AXES
from quakecast.tables import quantities
from quakecast.tables.delimited import find_table, read_unlabelled
from quakecast.tables.files import decode
from quakecast.tables.headers import (
    POSITION_NAMES,
    RARER_POSITION_NAMES,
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
    **{axis: POSITION_NAMES[axis] + RARER_POSITION_NAMES[axis] for axis in AXES},
    "Vp": words(
        "vp vpv vpiso pvelocity pwavevelocity velp alpha pvel pwave vpabs absvp velocityp"
        " vpvelocity pwavespeed compressionalvelocity α"
    ),
    "Vs": words(
        "vs vsv vsiso svelocity swavevelocity shearvelocity vels beta svel swave vsabs absvs"
        " velocitys vsvelocity swavespeed shearwavevelocity β"
    ),
    "Vp_Vs": words("vpvs vpvsratio vpovervs vptovs"),
    "density": words(
        "density rho dens den dns ro rhob ρ bulkdensity massdensity rockdensity densidad densita"
        " densite dichte 密度 плотность"
    ),
    "resistivity": words("resistivity"),
    "log_resistivity": words("logresistivity log10resistivity logr"),
    "resolved": words("resolved"),
}
_SOME_VELOCITY = words("v vel velocity value speed")
_UNLABELLED = ("latitude", "longitude", "depth", "Vp", "Vs")


class Nodes(NamedTuple):
    """Columns by role, with what the file says of its depths: their unit, and `up` or `down`.

    `account` says which column served as what, and which were not read.
    """

    columns: dict[str, FloatArray]
    depth_unit: str | None
    positive: str | None
    account: str


def read_netcdf(content: bytes, name: str) -> Nodes:
    """The variables of a netCDF model, at each of its nodes."""
    try:
        with netCDF4.Dataset("crust", memory=content) as file:
            variables = list(file.variables.values())
            headers = [
                parse_header(f"{each.name} ({getattr(each, 'units', '')})") for each in variables
            ]
            index = _find_roles(headers, name)
            account = _account(list(file.variables), index)
            cube = next((variables[i] for i in index.values() if variables[i].ndim == 3), None)
            if cube is None:
                raise QuakecastError(
                    f"{name} has no three-dimensional Vp or Vs: it has {', '.join(file.variables)}."
                )
            check_nodes(name, int(cube.size))
            columns = {role: _at_nodes(variables[i], cube) for role, i in index.items()}
            if "depth" not in index:
                return Nodes(columns, None, None, account)
            positive = getattr(variables[index["depth"]], "positive", None)
            return Nodes(columns, length_unit(headers[index["depth"]]), positive, account)
    except (OSError, RuntimeError, ValueError) as error:
        raise QuakecastError(f"{name} is not a readable netCDF model ({error}).") from error


def read_text(content: bytes, name: str, names: Sequence[str] | None) -> Nodes:
    """The columns of a text model. `names` stand in for its header."""
    # Latin-1 keeps every byte, so that no degree sign swallows the S or W after it.
    text = decode(content, name, pages=["latin_1"]).text
    if not text or text.isspace():
        raise QuakecastError(f"{name} is empty.")
    table = find_table(
        text, name, lambda cells: len(set(AXES) & set(_find_roles(map(parse_header, cells)))) >= 2
    )
    table = read_unlabelled(text, name) if table is None else table
    titles = list(names or (_guess_columns(table) if table.is_numbered else table.header))
    titles += [""] * (len(table.header) - len(titles)) if not table.header[-1] else []
    if len(titles) != len(table.header):
        raise QuakecastError(
            f"{name} has {len(table.header)} columns, and crust.columns names {len(titles)}."
        )
    keywords = dict(re.findall(r"(?m)^#\s*(\w+)\s*:\s*(.*?)\s*$", text[:100_000].lower()))
    headers = [
        parse_header(f"{title} ({_geocsv(keywords, title, column, 'unit')})")
        for column, title in enumerate(titles)
    ]
    index, columns = _find_roles(headers, name), {}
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
    shown = [f"column {each}" for each in table.header] if table.is_numbered else titles
    account = "; ".join([_account(shown, index), *table.notes])
    return Nodes(columns, unit, keywords.get("depth_positive"), account)


def _account(titles: Sequence[str], index: Mapping[str, int]) -> str:
    unread = [
        repr(each or "no title") for at, each in enumerate(titles) if at not in index.values()
    ]
    served = "; ".join(f"{role} = {titles[column]!r}" for role, column in index.items())
    return served + f"; not read: {', '.join(unread[:15])}" * bool(unread)


def _named_by_file(name: str) -> str | None:
    """Vp, Vs or Vp_Vs, if a file's name says which it holds, as model_vs.txt does."""
    found = set(re.findall(r"(?<![a-z])v[ps](?:[-_]?vs)?(?![a-z])", PurePath(name).name.lower()))
    return {"vp": "Vp", "vs": "Vs"}.get(found.pop(), "Vp_Vs") if len(found) == 1 else None


def _find_roles(headers: Iterable[Header], name: str = "") -> dict[str, int]:
    """Each role's column. One that is called just `velocity` goes by the file's `name`."""
    index: dict[str, int] = {}
    vague = []
    for column, header in enumerate(headers):
        vague += [column] * (header.name in _SOME_VELOCITY and header.is_value)
        # A unit can run into the name, as in rho_g/cm3 or Vp km/sec.
        bare = re.sub(r"(g|gr|kg)(cm[23]?|cc|m3)$|km(sec|s)1?$", "", header.name)
        role = next((role for role, names in _NAMES.items() if bare in names), None)
        if header.has("ohm", "ohmm") and header.name in ("rho", "res", "resistivity"):
            role = "resistivity"
        if role == "resistivity" and header.has("log", "log10"):
            role = "log_resistivity"
        if role and header.is_value:
            index[role] = column if header.name == role else index.get(role, column)
    if len(vague) == 1 and not {"Vp", "Vs"} & set(index) and (held := _named_by_file(name)):
        index[held] = vague[0]
    return index


def _at_nodes(variable: netCDF4.Variable, cube: netCDF4.Variable) -> FloatArray:  # type: ignore[type-arg]
    values = xr.Variable(variable.dimensions, np.ma.filled(variable[:].astype(float), np.nan))
    return values.set_dims(dict(zip(cube.dimensions, cube.shape, strict=True))).to_numpy().ravel()


def _read_column(table: TextTable, column: int, role: str, commas: bool) -> FloatArray:
    if (
        role == "resolved"
        and matches(flags := trimmed(table.columns[column]), r"(?i)^(true|false|yes|no)$").all()
    ):
        return matches(flags, r"(?i)^[ty]").astype(float)
    has_thousands = role in ("depth", "resistivity") and not commas
    rescue = quantities.angles(role) if role in AXES[1:] else None
    values = read_numbers(table, column, not has_thousands, rescue)
    if role in AXES:
        table.reject(np.isnan(values), column, "is missing")
    return values


def _guess_columns(table: TextTable) -> Sequence[str]:
    """Name the columns of a file without a header, if only one can be a latitude.

    It must hold Vp and Vs, the last being no ratio, or the one value that its own name states.
    """
    held = _named_by_file(table.name)
    values = [held or "Vp"] if len(table.header) == 4 else list(_UNLABELLED[3:])
    if len(table.header) == 3 + len(values) and (held or len(values) == 2):
        first, second, _, *last = (read_numbers(table, at) for at in range(len(table.header)))
        swapped = bool((np.abs(first) > 90).any())
        if (
            swapped != (np.abs(second) > 90).any()
            and np.nanmedian(last[0] / np.where(last[-1] > 0, last[-1], np.nan)) < 2.6
        ):
            return (_UNLABELLED[swapped], _UNLABELLED[not swapped], "depth", *values)
    raise QuakecastError(
        f"{table.name} has no header. Name its {len(table.header)} columns in their order, as in"
        f" 'crust.columns=[{','.join([*_UNLABELLED[:3], *values])}]'. For several files, give a"
        " list of such lists."
    )


def _geocsv(keywords: Mapping[str, str], title: str, column: int, about: str) -> str:
    """A column's `unit` or `missing` value, from EMC's keywords or from GeoCSV's own."""
    keys = {"unit": ("units",), "missing": ("missing_value", "_fillvalue")}[about]
    listed = dict(enumerate(re.split(r"\s*[|,;]\s*", keywords.get(f"field_{about}", ""))))
    found = (keywords.get(f"{title.lower()}_{key}") for key in keys)
    return next(filter(None, found), listed.get(column, ""))
