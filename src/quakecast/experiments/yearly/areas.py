"""The area of each earthquake: from a column, from GeoJSON polygons, or from a regular grid."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakecast.catalog.events import Catalog, find_column
from quakecast.catalog.geography import EDGE_DEGREES
from quakecast.catalog.regions import NO_POLYGON, Region, Ring, read_geojson
from quakecast.errors import QuakecastError


@dataclass(frozen=True)
class Areas:
    """The rule that gives an event its area. Exactly one of the three fields is set.

    `polygons` maps a name to polygons, each a list of rings.
    """

    column: str | None = None
    polygons: dict[str, list[list[Ring]]] | None = None
    grid_degrees: float | None = None

    def assign(self, catalog: Catalog) -> Catalog:
        """The events that lie in an area, with its name in the column `area`."""
        names = self._names(catalog)
        return replace(catalog, extra={"area": names})[names != ""]

    def _names(self, catalog: Catalog) -> NDArray[Any]:
        if self.column:
            if (found := find_column(catalog, self.column)) is None:
                raise QuakecastError(
                    f"The catalog has no column '{self.column}' with the areas (it has:"
                    f" {', '.join(catalog.extra) or 'no others'}). In training, data.area_polygons"
                    " or data.area_degrees can stand in for it."
                )
            return catalog.extra[found].astype(object)
        if self.grid_degrees:
            points = np.c_[catalog.latitude, catalog.longitude] + EDGE_DEGREES
            corners = np.floor(points / self.grid_degrees)
            distinct, which = np.unique(corners * self.grid_degrees, axis=0, return_inverse=True)
            labels = [
                f"{abs(south):g}{'NS'[int(south < 0)]} {abs(west):g}{'EW'[int(west < 0)]}"
                for south, west in distinct
            ]
            return np.array(labels, object)[which]
        names = np.full(len(catalog), "", object)
        for name, polygons in reversed((self.polygons or {}).items()):  # the first listed wins
            names[Region(polygons).contains(catalog.latitude, catalog.longitude)] = name
        return names


def read_polygons(path: Path) -> dict[str, list[list[Ring]]]:
    """Read GeoJSON areas, named by the property `name` or `area`, else by id or number."""
    polygons: dict[str, list[list[Ring]]] = {}
    try:
        features = read_geojson(path)["features"]
        for number, feature in enumerate(features, 1):
            labels = {key.lower(): each for key, each in (feature.get("properties") or {}).items()}
            name = labels.get("name") or labels.get("area") or feature.get("id") or number
            kind, coordinates = feature["geometry"]["type"], feature["geometry"]["coordinates"]
            parts = {"Polygon": [coordinates], "MultiPolygon": coordinates}[kind]
            polygons.setdefault(str(name), []).extend(
                [np.array(ring, float)[:, :2].tolist() for ring in part] for part in parts
            )
    except NO_POLYGON as error:
        raise QuakecastError(f"{path} is not a GeoJSON collection of polygons.") from error
    return polygons
