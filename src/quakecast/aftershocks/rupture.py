"""A mainshock's known rupture, from GeoJSON: a line, an outline, or ShakeMap's rupture.json."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import rupture_km, zone_km
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import NO_POLYGON, Region, geojson_polygons, read_geojson
from quakecast.errors import QuakecastError
from quakecast.pointprocess.sphere import to_degrees, to_points

_POINTS = 600
_GOLDEN = (5**0.5 - 1) / 2
_LEAST_WIDTH_KM = 10.0  # so that a line weighs as a steep fault of its length would
_DEEPEST_KM = 750.0
_MOST_LENGTHS = 8.0  # times the usual one; Myanmar's M 7.7 of 2025 ran for nearly four


@dataclass(frozen=True, eq=False)
class Rupture:
    """`points` that are spread evenly over it, each with a `depth` in km, which may be NaN."""

    points: FloatArray
    depth: FloatArray

    @classmethod
    def parse(cls, value: Any) -> Self:
        """From a GeoJSON file's path, GeoJSON itself, or a line as [[latitude, longitude], ...]."""
        try:
            if isinstance(value, str | Path):
                value = read_geojson(Path(value).expanduser())
            elif not isinstance(value, dict):
                value = {"type": "LineString", "coordinates": [[e, n] for n, e in value]}
            strips = list(_strips(value))
        except NO_POLYGON as error:
            raise QuakecastError(
                "--rupture is not GeoJSON in degrees, with the longitude before the latitude. Give"
                " a line, a polygon, or ShakeMap's rupture.json."
            ) from error
        corners = np.concatenate([np.zeros((0, 4, 4)), *strips])
        lengths = np.linalg.norm(corners[:, 1, :3] - corners[:, 0, :3], axis=1)
        widths = np.linalg.norm(np.nan_to_num(corners[:, 2] - corners[:, 0]), axis=1)
        if not (areas := lengths * widths.clip(min=_LEAST_WIDTH_KM)).sum() > 0:
            raise QuakecastError(
                "--rupture holds no line or polygon. ShakeMap's rupture.json has only a point until"
                " the fault is known. Leave it out until then."
            )
        passed = (np.arange(_POINTS) + 0.5) / _POINTS * areas.sum()
        piece = np.searchsorted(areas.cumsum(), passed)
        along, down = (
            (areas.cumsum()[piece] - passed) / areas[piece],
            np.arange(_POINTS) * _GOLDEN % 1,
        )
        weights = np.c_[along, 1 - along][:, None] * np.c_[down, 1 - down][..., None]
        found = (weights.reshape(-1, 4, 1) * corners[piece]).sum(axis=1)
        return cls(to_points(*to_degrees(found[:, :3])), found[:, 3].clip(min=0))

    def check(self, mainshock: Catalog) -> None:
        """Refuse a rupture that cannot be this earthquake's."""
        magnitude, centre = (
            mainshock.magnitude[0],
            to_points(mainshock.latitude, mainshock.longitude),
        )
        km = np.linalg.norm(self.points - centre, axis=1)
        if km.min() > max(50, zone_km(magnitude) / 3):
            north, east = to_degrees(self.points[[km.argmin()]])
            raise QuakecastError(
                f"--rupture comes no nearer to the M {magnitude:g} than {km.min():,.0f} km, at"
                f" latitude {north[0]:.2f} and longitude {east[0]:.2f}. Check that it is this"
                " earthquake's. In GeoJSON, the longitude comes first."
            )
        if km.max() > 50 + _MOST_LENGTHS * rupture_km(magnitude):
            raise QuakecastError(
                f"--rupture reaches {km.max():,.0f} km from its epicentre, and an M {magnitude:g}"
                f" usually breaks {rupture_km(magnitude):,.0f} km. Give only the part of the fault"
                " that broke."
            )


def _strips(item: dict[str, Any] | None) -> Iterator[FloatArray]:
    """(pieces, 4, 4): each piece's two upper corners and two lower ones, as x, y, z and depth."""
    if item is None or item["type"] in ("Point", "MultiPoint"):
        return
    if "coordinates" not in item:
        parts = item.get("features", item.get("geometries", [item.get("geometry")]))
        for part in parts:
            yield from _strips(part)
    elif item["type"].endswith("LineString"):
        for line in item["coordinates"] if item["type"][0] == "M" else [item["coordinates"]]:
            corners = _corners([each[:2] for each in line])  # a line's third value is a height
            yield _between(corners, corners)
    else:
        for rings in item["coordinates"] if item["type"][0] == "M" else [item["coordinates"]]:
            yield from _of_polygon(rings)


def _of_polygon(rings: list[Any]) -> Iterator[FloatArray]:
    corners = [_corners(ring) for ring in rings]
    halves = [(each[: len(each) // 2], each[-2 : len(each) // 2 - 1 : -1]) for each in corners]
    if all(len(each) % 2 for each in corners) and all((a[:, 3] < b[:, 3]).all() for a, b in halves):
        if max(each[:, 3].max() for each in corners) > _DEEPEST_KM:
            raise QuakecastError("--rupture has depths that look like metres. Give them in km.")
        # ShakeMap gives each segment as a ring: along its top, and then back along its bottom.
        yield from (_between(top, bottom) for top, bottom in halves)
        return
    outline = Region(geojson_polygons({"type": "Polygon", "coordinates": rings}))
    if outline.area_km2 < 1:  # a vertical fault, seen from above
        flat = _corners([each[:2] for each in rings[0]])
        yield _between(flat, flat)
        return
    north, east = outline.draw(_POINTS, np.random.default_rng(0))
    first = _corners(np.c_[east, north])
    last = first + np.array([0, 0, outline.area_km2 / _POINTS / _LEAST_WIDTH_KM, 0])
    yield np.stack([first, last, first, last], axis=1)


def _corners(coordinates: Any) -> FloatArray:
    values = np.array(coordinates, float)
    if not (np.abs(values[:, :2]) <= [360, 90]).all():
        raise ValueError("not in degrees")
    depth = values[:, 2] if values.shape[1] > 2 else np.full(len(values), np.nan)
    return np.c_[to_points(values[:, 1], values[:, 0]), depth]


def _between(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.stack([top[:-1], top[1:], bottom[:-1], bottom[1:]], axis=1)
