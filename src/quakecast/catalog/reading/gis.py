"""Catalogs as points in a GeoPackage or a shapefile, which pyogrio reads."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from quakecast.catalog.reading.options import ReadOptions
from quakecast.catalog.reading.roles import find_roles, looks_like_header
from quakecast.errors import import_extra
from quakecast.tables.files import read_bytes, unreadable
from quakecast.tables.frames import read_frame
from quakecast.tables.table import TextTable

GEOPACKAGE_MARK, SHAPEFILE_MARK = b"SQLite format 3\0", b"\0\0\x27\x0a"
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def shapefile_parts(path: Path) -> dict[str, bytes]:
    """The files of the shapefile that a .shp or .dbf file belongs to; none for any other path."""
    if path.suffix.lower() not in (".shp", ".dbf") or not path.exists():
        return {}
    paths = (path.with_suffix(each.upper() if path.suffix.isupper() else each) for each in _PARTS)
    return {each.name: read_bytes(each) for each in paths if each.exists()}


def read_layers(files: Mapping[str, bytes], name: str, options: ReadOptions) -> list[TextTable]:
    """The layers that hold events, from one GeoPackage or from the parts of shapefiles."""
    purpose = f"{name} is a GeoPackage or a shapefile, which"
    pyogrio = import_extra("pyogrio", "gis", purpose)
    import_extra("geopandas", "gis", purpose)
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
            tables.append(replace(read_frame(_located(frame, options), label), format=""))
    return [each for each in tables if looks_like_header(each.header, options)] or tables[:1]


def _located(layer: Any, options: ReadOptions) -> pd.DataFrame:
    """The attributes, with the points' coordinates where no attribute gives them."""
    if "geometry" not in layer:
        return layer
    frame, points = pd.DataFrame(layer.drop(columns="geometry")), layer.geometry
    if not (points.dropna().geom_type == "Point").all():
        return frame
    points = points.to_crs("EPSG:4326") if points.crs else points
    given = find_roles(list(frame), options).index
    place = {"longitude": points.x, "latitude": points.y, "depth": points.z}
    return frame.assign(
        **{role: values for role, values in place.items() if role not in given and values.any()}
    )
