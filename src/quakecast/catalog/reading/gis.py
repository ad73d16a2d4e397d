"""Catalogs as points in a GeoPackage, a shapefile, a GeoParquet file or a GeoDataFrame."""

import io
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.roles import find_roles, looks_like_header
from quakecast.errors import QuakecastError, import_extra
from quakecast.tables.files import unreadable
from quakecast.tables.frames import read_frame
from quakecast.tables.table import TextTable

GEOPACKAGE_MARK, SHAPEFILE_MARK = b"SQLite format 3\0", b"\0\0\x27\x0a"
_NEEDED = (".shp", ".shx", ".dbf")
_PARTS = (*_NEEDED, ".prj", ".cpg")


def shapefile_paths(path: Path) -> list[Path]:
    """The files of the shapefile that a .shp or .dbf file belongs to; none for any other path."""
    if path.suffix.lower() not in (".shp", ".dbf") or not path.exists():
        return []
    paths = (path.with_suffix(each.upper() if path.suffix.isupper() else each) for each in _PARTS)
    return [each for each in paths if each.exists()]


def read_layers(files: Mapping[str, bytes], name: str, options: ReadOptions) -> list[TextTable]:
    """The layers that hold events, from one GeoPackage or from the parts of shapefiles."""
    purpose = f"{name} is a GeoPackage or a shapefile, which"
    pyogrio = import_extra("pyogrio", "gis", purpose)
    import_extra("geopandas", "gis", purpose)
    suffixes = {PurePath(each).suffix.lower() for each in files}
    if ".gpkg" not in suffixes and (missing := [each for each in _NEEDED if each not in suffixes]):
        raise QuakecastError(f"{name} is a shapefile that lacks its {' and '.join(missing)} part.")
    tables = []
    with (
        unreadable(f"{name} is not a whole GeoPackage or shapefile", "Export it again."),
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        # GDAL sees only these parts, so that a file cannot lead it to other files or hosts.
        stems = sorted({PurePath(each).with_suffix("") for each in files})
        for each, content in files.items():
            suffix, stem = PurePath(each).suffix.lower(), PurePath(each).with_suffix("")
            if suffix in _PARTS or content.startswith(GEOPACKAGE_MARK):
                Path(folder, f"{stems.index(stem)} {stem.name}{suffix}").write_bytes(content)
        source = next(Path(folder).glob("*.gpkg"), folder)
        layers = pyogrio.list_layers(source)[:, 0]
        for layer in layers:
            frame = pyogrio.read_dataframe(source, layer=layer, encoding=options.encoding)
            label = f"{name}, layer {layer}" if len(layers) > 1 else name
            tables.append(replace(read_frame(located(frame, options), label), format=""))
    return [each for each in tables if looks_like_header(each.header, options)] or tables[:1]


def has_positions(header: Iterable[object], options: ReadOptions) -> bool:
    """Whether columns give the positions, so that a geometry beside them is not needed."""
    return "latitude" in find_roles([*map(str, header)], options).index


def read_geoparquet(content: bytes, name: str, options: ReadOptions) -> TextTable:
    """A Parquet file whose positions are only in its geometry."""
    geopandas = import_extra("geopandas", "gis", f"{name} is a GeoParquet file, which")
    with unreadable(f"{name} is not a readable GeoParquet file"):
        layer = geopandas.read_parquet(io.BytesIO(content))
    return replace(read_frame(located(layer, options), name), format="")


def located(layer: Any, options: ReadOptions) -> pd.DataFrame:
    """The attributes, with the points' coordinates where no attribute gives them."""
    if not hasattr(layer, "to_crs"):
        return layer
    frame, points = pd.DataFrame(layer.drop(columns=layer.geometry.name)), layer.geometry
    if not (points.dropna().geom_type == "Point").all():
        return frame
    points = points.to_crs("EPSG:4326") if points.crs else points
    given = find_roles(list(frame), options).index
    place = {"longitude": points.x, "latitude": points.y, "depth": points.z}
    return frame.assign(
        **{role: values for role, values in place.items() if role not in given and values.any()}
    )
