"""Regions of any shape: polygons, from a list of corners or from GeoJSON."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.polygon import orient

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import EARTH_RADIUS_KM, EDGE_DEGREES, Bounds
from quakecast.errors import QuakecastError
from quakecast.tables.files import decode, read_bytes

Ring = list[list[float]]
"""Corners as [longitude, latitude], in GeoJSON's order."""

NO_POLYGON = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
"""What GeoJSON of another shape raises as it is read, also if it is nested too deeply."""

_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_FARTHEST_LONGITUDE = 720.0  # a ring may start at 360, and run on around the globe
_STEP_DEGREES = 0.05  # along an edge
_SPARSE = 0.01  # of its bounds; a region that fills less is not sampled by trial within them


@dataclass(frozen=True)
class Region:
    """Polygons, each a list of rings: its outline, then any holes.

    Edges are straight in latitude and longitude, and belong to the region. A ring's longitudes run
    on past 180 where it crosses the antimeridian. A catalog's events also count as the region's
    within `margin_degrees` of its edge.
    """

    polygons: list[list[Ring]]
    margin_degrees: float = 0.0

    @classmethod
    def of_bounds(cls, bounds: Bounds) -> Self:
        """The rectangle as a polygon."""
        south, north, west, east = bounds.south, bounds.north, bounds.west, bounds.east
        return cls([[[[west, south], [east, south], [east, north], [west, north]]]])

    @classmethod
    def of_circle(
        cls, latitude: float, longitude: float, radius_km: float, name: str = "The circle"
    ) -> Self:
        """The points within a distance, as a polygon of 360 corners."""
        north, reach = np.radians(latitude), radius_km / EARTH_RADIUS_KM
        if not (radius_km > 0 and abs(latitude) <= 90):
            raise QuakecastError(
                "A circle is a latitude, a longitude and a radius in km above zero, in that order."
            )
        if abs(north) + reach >= np.pi / 2:
            raise QuakecastError(
                f"{name}, {radius_km:g} km around {latitude:g}, {longitude:g}, holds a pole, which"
                " only a polygon may. Give the area as --polygon, such as a rectangle from"
                f" longitude -180 to 180 that ends at latitude {np.copysign(90, latitude):g}."
            )
        bearing = np.radians(np.arange(360))
        sine = np.sin(north) * np.cos(reach) + np.cos(north) * np.sin(reach) * np.cos(bearing)
        across = np.arctan2(
            np.sin(bearing) * np.sin(reach) * np.cos(north), np.cos(reach) - np.sin(north) * sine
        )
        return cls([[np.c_[longitude + np.degrees(across), np.degrees(np.arcsin(sine))].tolist()]])

    @classmethod
    def parse(cls, value: Any, setting: str = "catalog.polygon") -> Self:
        """From [[latitude, longitude], ...] corners, a GeoJSON file's path, or GeoJSON itself."""
        try:
            if isinstance(value, str | Path):
                polygons = geojson_polygons(read_geojson(Path(value).expanduser()))
            elif isinstance(value, dict):
                polygons = geojson_polygons(value)
            else:
                polygons = [[_continuous([[east, north] for north, east in value])]]
            region = cls(polygons)
            corners = np.concatenate([ring for rings in polygons for ring in rings])
            if (far := np.abs(corners[:, 0]) > _FARTHEST_LONGITUDE).any():
                raise QuakecastError(
                    f"{setting} is not a polygon in degrees: a corner has the longitude"
                    f" {corners[far, 0][0]:.10g}. Mend it, or convert the corners to WGS 84."
                )
            in_degrees = np.isfinite(corners).all() and np.abs(corners[:, 1]).max() <= 90
            sound = in_degrees and region._shape.area > EDGE_DEGREES**2
        except NO_POLYGON:
            sound = False
        if not sound:
            raise QuakecastError(
                f"{setting} is not a polygon. Give three or more corners, as"
                " [[latitude,longitude],...], or a GeoJSON file of polygons."
            )
        return region

    def to_geojson(self) -> dict[str, Any]:
        """As plain values, which `parse` reads back."""
        return {"type": "MultiPolygon", "coordinates": self.polygons}

    def to_rfc7946(self) -> dict[str, Any]:
        """As standard GeoJSON: closed, counter-clockwise outlines, cut at the antimeridian."""
        world = shapely.box(-180, -90, 180, 90)
        turns = [translate(self._shape, 360 * turn) & world for turn in range(-3, 4)]
        parts = [each for each in shapely.get_parts(shapely.get_parts(turns)) if each.area]
        # `parse` would take an edge of over 180° for one that crosses the antimeridian.
        joined = shapely.get_parts(shapely.union_all(parts).segmentize(180))
        return json.loads(shapely.to_geojson(shapely.MultiPolygon(list(map(orient, joined)))))

    @cached_property
    def bounds(self) -> Bounds:
        """The smallest rectangle around the region."""
        east, north = shapely.get_coordinates(self._shape.segmentize(_STEP_DEGREES)).T
        around = Bounds.around(north, east)  # it joins a region that is split at the antimeridian
        east = around.unwrap(east) if around.east - around.west < 359.9 else east
        limits = np.round([north.min(), north.max(), east.min(), east.max()], 7).tolist()
        return Bounds.parse(limits)

    @cached_property
    def area_km2(self) -> float:
        """On the sphere, by Green's theorem, since shapely's areas are flat."""
        shape = self._shape.segmentize(_STEP_DEGREES).normalize()  # outlines run clockwise
        rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
        corners = (np.radians(ring.coords).T for ring in rings)
        return EARTH_RADIUS_KM**2 * sum(float(np.trapezoid(np.sin(y), x)) for x, y in corners)

    @cached_property
    def _shape(self) -> shapely.Geometry:
        """The polygons, joined where they overlap."""
        parts = [shapely.Polygon(outline, holes) for outline, *holes in self.polygons]
        return shapely.union_all(shapely.make_valid(parts))

    @cached_property
    def _with_edges(self) -> shapely.Geometry:
        """Grown a little, so that no point on an edge is lost to rounding."""
        return self._shape.buffer(EDGE_DEGREES, quad_segs=2)

    def select(self, catalog: Catalog) -> Catalog:
        """The region's events."""
        return catalog[self.contains(catalog.latitude, catalog.longitude, self.margin_degrees)]

    @cached_property
    def edges(self) -> FloatArray:
        """(edges, 6) for compiled code: both ends, the polygon's number and its western limit."""
        rows = [
            [*start, *end, number, min(east for east, _ in rings[0])]
            for number, rings in enumerate(self.polygons)
            for ring in rings
            for start, end in zip(ring, [*ring[1:], ring[0]], strict=True)
        ]
        return np.array(rows, float)

    def contains(
        self, latitude: FloatArray, longitude: FloatArray, margin: float = 0.0
    ) -> BoolArray:
        """Which of the points lie in the region, or within `margin` degrees of it."""
        north, east = np.asarray(latitude, float), np.asarray(longitude, float)
        shapely.prepare(shape := self._with_edges)
        west, south, far_east, far_north = np.add(shape.bounds, [-margin, -margin, margin, margin])
        east, inside = east - 360 * np.floor((east - west) / 360), np.zeros(len(north), bool)
        for turned in (east + turn for turn in np.arange(0, far_east - west, 360)):
            inside |= shapely.intersects_xy(shape, turned, north)
            if margin:
                near = ~inside & (turned <= far_east) & (north >= south) & (north <= far_north)
                points = shapely.points(turned[near], north[near])
                inside[near] = shapely.dwithin(shape, points, margin)
        return inside

    def draw(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Latitudes and longitudes of points that are uniform over the region's area."""
        bounds, points = self.bounds, np.empty((0, 2))
        sines = np.sin(np.radians([bounds.south, bounds.north]))
        whole = EARTH_RADIUS_KM**2 * np.ptp(sines) * np.radians(bounds.east - bounds.west)
        while len(points) < count:
            if self.area_km2 < _SPARSE * whole:
                north, east = _draw_in(self._trapezoids, count + 100, rng)
                east = bounds.unwrap(east)
            else:
                sine, east = rng.uniform(
                    [sines[0], bounds.west], [sines[1], bounds.east], (count + 100, 2)
                ).T
                north = np.degrees(np.arcsin(sine))
            points = np.r_[points, np.c_[north, east][self.contains(north, east)]]
        return points[:count, 0], points[:count, 1]

    @cached_property
    def _trapezoids(self) -> FloatArray:
        """The region, cut at the latitudes of its corners, since shapely draws no random points.

        The shape is (pieces, [south side, north side], [latitude, west end, east end]).
        """
        pieces, joined = [], Region(geojson_polygons(self._shape.__geo_interface__)).edges
        for edges in np.split(joined, np.flatnonzero(np.diff(joined[:, 4])) + 1):
            for south, north in pairwise(np.unique(edges[:, 1])):
                x0, y0, x1, y1 = edges[(edges[:, 1] > south) != (edges[:, 3] > south), :4].T
                ends = np.array([[south], [north]])
                sides = x0 + (ends - y0) * (x1 - x0) / (y1 - y0)
                sides = sides[:, sides.sum(axis=0).argsort()]
                pieces.append(np.stack(np.broadcast_arrays(ends, sides[:, ::2], sides[:, 1::2])).T)
        return np.concatenate(pieces)


def _draw_in(
    trapezoids: FloatArray, tries: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Latitudes and longitudes of up to `tries` points, uniform on the sphere."""
    latitude, west, east = trapezoids.T
    widest = np.abs(east - west).max(axis=0) * np.cos(np.radians(np.clip(0, *latitude)))
    weight = widest * np.ptp(latitude, axis=0)
    rows = rng.choice(len(weight), tries, p=weight / weight.sum())
    up, across, trial = rng.random((3, tries))
    north, west, east = (1 - up) * trapezoids[rows, 0].T + up * trapezoids[rows, 1].T
    kept = trial * widest[rows] < np.abs(east - west) * np.cos(np.radians(north))
    return north[kept], (west + across * (east - west))[kept]


def read_geojson(path: Path) -> dict[str, Any]:
    """The file's content, in whatever encoding it was saved."""
    return json.loads(decode(read_bytes(path), str(path))[0])


def geojson_polygons(item: dict[str, Any] | None) -> list[list[Ring]]:
    """Every polygon of a GeoJSON geometry, feature or collection. Points and lines are skipped."""
    if item is None or item.get("type") in _WITHOUT_AREA:
        return []
    if "coordinates" not in item:
        parts = item.get("features") or item.get("geometries") or [item["geometry"]]
        return [polygon for part in parts for polygon in geojson_polygons(part)]
    polygons = {"Polygon": [item["coordinates"]], "MultiPolygon": item["coordinates"]}[item["type"]]
    return [_with_holes(_continuous(outline), holes) for outline, *holes in polygons]


def _with_holes(outline: Ring, holes: Sequence[Ring]) -> list[Ring]:
    middle = (min(outline)[0] + max(outline)[0]) / 2
    return [outline, *(_continuous(hole, near=middle) for hole in holes)]


def _continuous(ring: Sequence[Sequence[float]], near: float | None = None) -> Ring:
    """An edge from 179 to -179 goes the short way, but one from -180 to 180 spans the globe."""
    points = np.array(ring, float)[:, :2]
    steps = np.diff(points[:, 0], prepend=points[0, 0] if near is None else near)
    points[:, 0] -= 360 * np.cumsum(np.sign(steps) * ((abs(steps) > 180) & (abs(steps) < 360)))
    return points.tolist()
