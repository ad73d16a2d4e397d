import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.geography import EARTH_RADIUS_KM, Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError
from quakecast.experiments.yearly.areas import read_polygons
from quakecast.pointprocess.next_event import encloses

SQUARE = [[0, 0], [0, 4], [4, 4], [4, 0]]


def test_areas_are_those_of_the_sphere():
    band = Region.of_bounds(Bounds(30, 90, -180, 180))
    assert band.area_km2 == pytest.approx(np.pi * EARTH_RADIUS_KM**2, rel=1e-6)
    assert Region.of_circle(60, 179, 100).area_km2 == pytest.approx(np.pi * 100**2, rel=1e-3)


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(5, 900))
def test_a_circle_holds_the_points_within_its_radius(latitude, longitude, radius):
    rng = np.random.default_rng(0)
    north, east = rng.normal([[latitude], [longitude]], radius / 80, (2, 200))
    north, east = north.clip(-90, 90), (east + 180) % 360 - 180
    ratio = distance_km(north, east, latitude, longitude) / radius
    inside = Region.of_circle(latitude, longitude, radius).contains(north, east)
    assert (inside == (ratio < 1))[abs(ratio - 1) > 0.01].all()


def test_a_polygon_across_the_antimeridian():
    region = Region.parse([[-20, 178], [-20, -178], [-15, -178], [-15, 178]])
    assert region.bounds == Bounds(-20, -15, 178, 182)
    found = region.contains(np.full(4, -17.0), np.array([179, -179, 0, -178]))
    assert found.tolist() == [True, True, False, True]
    north, east = region.draw(500, np.random.default_rng(0))
    assert region.contains(north, east).all()
    assert (east > 180).mean() == pytest.approx(0.5, abs=0.07)


def test_geojson_with_a_hole_and_a_margin(tmp_path):
    shape = {"type": "Polygon", "coordinates": [SQUARE, [[1, 1], [1, 2], [2, 2], [2, 1]]]}
    (tmp_path / "area.json").write_text(json.dumps({"features": [{"geometry": shape}]}))
    region = Region.parse(str(tmp_path / "area.json"))
    assert region == Region.parse(region.to_geojson())
    assert region.area_km2 / Region.parse(SQUARE).area_km2 == pytest.approx(15 / 16, rel=1e-3)
    north, east = np.array([[1.5, 3, 4.001], [1.5, 3, 3]])
    assert region.contains(north, east).tolist() == [False, True, False]
    assert region.contains(north, east, margin=0.002).tolist() == [False, True, True]


@pytest.mark.parametrize(
    "value",
    [
        [[0, 0], [1, 1]],
        [[0.1, 0.3], [0.2, 0.6], [0.7, 2.1]],
        [[0, 0], [1, np.nan], [1, 0]],
        [[-120, 30], [-121, 30], [-121, 31]],
        5,
        {"type": "Point", "coordinates": [0, 0]},
    ],
)
def test_what_is_no_polygon_is_refused(value):
    with pytest.raises(QuakecastError, match="is not a polygon"):
        Region.parse(value)


@pytest.mark.parametrize("read", [Region.parse, read_polygons])
@pytest.mark.parametrize(
    ("opening", "closing"), [("[", "]"), ('{"features": [{"geometry": ', "}]}")]
)
def test_geojson_that_is_nested_very_deeply_is_refused(tmp_path, read, opening, closing):
    (tmp_path / "deep.json").write_text(opening * 100_000 + "0" + closing * 100_000)
    with pytest.raises(QuakecastError, match=r"is not a .*polygon"):
        read(tmp_path / "deep.json")


def box(west, south, size):
    east, north = west + size, south + size
    return [[[west, south], [east, south], [east, north], [west, north], [west, south]]]


def test_an_overlap_counts_once_and_a_crossed_outline_in_full():
    def area(*polygons):
        return Region.parse({"type": "MultiPolygon", "coordinates": polygons}).area_km2

    unit = area(box(0, 0, 1))
    assert area(box(0, 0, 1), box(0.5, 0, 1)) == pytest.approx(1.5 * unit)
    assert area([[[0, 0], [1, 1], [1, 0], [0, 1]]]) == pytest.approx(unit / 2, rel=1e-4)


@pytest.mark.parametrize("longitude", [-116_000_000, 1160, np.inf])
def test_a_corner_that_is_not_in_degrees_is_named(longitude):
    shape = {"type": "Polygon", "coordinates": [[[-118, 33], [-116, 33], [longitude, 35]]]}
    with pytest.raises(QuakecastError, match=f"a corner has the longitude {longitude}"):
        Region.parse(shape)


@pytest.mark.parametrize(
    "other",
    [
        {"type": "Point", "coordinates": [1, 1]},
        {"type": "LineString", "coordinates": [[1, 1], [9, 9]]},
        None,
    ],
)
def test_features_without_an_area_are_skipped(other):
    polygon = {"type": "Polygon", "coordinates": [SQUARE]}
    region = Region.parse({"features": [{"geometry": other}, {"geometry": polygon}]})
    assert region.polygons == [[SQUARE]]
    with pytest.raises(QuakecastError, match="is not a polygon"):
        Region.parse({"features": [{"geometry": other}]})


def test_small_sites_far_apart_are_drawn_from_by_their_areas():
    sites = [box(179, 0, 0.001), box(-178, 60, 0.002)]
    region = Region.parse({"type": "MultiPolygon", "coordinates": sites})
    north, east = region.draw(20_000, np.random.default_rng(0))
    assert len(north) == 20_000
    assert region.contains(north, east).all()
    # Four times the square degrees, at a latitude where each is half as large.
    assert (north > 30).mean() == pytest.approx(2 / 3, abs=0.015)


def test_a_sliver_is_drawn_from_evenly():
    north, east = Region.parse([[0, 0], [0, 1e-5], [4, 4]]).draw(20_000, np.random.default_rng(0))
    assert east == pytest.approx(north, abs=1e-5)
    # A triangle's upper half holds a quarter of its area.
    assert (north > 2).mean() == pytest.approx(0.25, abs=0.015)


def test_shapely_and_the_simulations_own_loop_agree():
    ring, hole = (Region.of_circle(10, 179.5, km).polygons[0][0] for km in (200, 80))
    region = Region([[ring, hole], *Region.of_circle(12, -176, 60).polygons, box(-179, 8, 1.3)])
    north, east = np.random.default_rng(0).uniform([7, 177], [14, 186], (3000, 2)).round(1).T
    north, east = np.r_[north, region.edges[:, 1]], np.r_[east, region.edges[:, 0]]
    east = (east + 180) % 360 - 180
    alone = [encloses(region.edges, y, x) for y, x in zip(north, east, strict=True)]
    assert region.contains(north, east).tolist() == alone
    assert 200 < sum(alone[:3000]) < 1500
    assert all(alone[3000:])


def test_a_margin_is_round_at_a_corner_and_reaches_across_the_antimeridian():
    region = Region([box(-180, 0, 1)])
    north, east = np.array([[-0.29, -0.31, 0.5, 0.5], [179.6, 179.6, 179.51, 179.49]])
    assert region.contains(north, east, margin=0.5).tolist() == [True, False, True, False]


def boxes(*corners):
    return Region([Region.of_bounds(Bounds(*each)).polygons[0] for each in corners])


def test_a_polygon_that_is_split_at_the_antimeridian_has_the_bounds_of_the_whole():
    assert boxes((30, 40, 175, 180), (30, 40, -180, -175)).bounds == Bounds(30, 40, 175, 185)
    assert boxes((30, 40, -180, 180)).bounds == Bounds(30, 40, -180, 180)


def test_points_are_no_denser_where_polygons_overlap():
    sparse = boxes((0, 1, 0, 2), (0, 1, 1, 3), (60, 60.01, 100, 100.01))
    east = sparse.draw(4000, np.random.default_rng(0))[1]
    assert ((east > 1) & (east < 2)).mean() == pytest.approx(1 / 3, abs=0.03)


def rectangle(west, east, south=-20, north=20):
    return [[west, south], [west, north], [east, north], [east, south]]


@pytest.mark.parametrize(
    ("region", "parts"),
    [
        (Region.of_circle(35, -117, 100), 1),
        (Region.of_circle(-20, 179.5, 300), 2),
        (Region.of_circle(52, -179.5, 300), 2),
        (Region([[rectangle(170, 200), rectangle(175, 190, -5, 5)]]), 2),
        (
            Region(
                [[rectangle(-170, 170), rectangle(150, 160, 0, 5), rectangle(-160, -150, 0, 5)]]
            ),
            1,
        ),
        (Region([[rectangle(0, 360, 70, 90)]]), 1),
        (Region([[rectangle(180, 200)]]), 1),
    ],
)
def test_standard_geojson_follows_rfc_7946_and_reads_back(region, parts):
    written = json.loads(json.dumps(region.to_rfc7946()))
    assert len(written["coordinates"]) == parts
    for rings in written["coordinates"]:
        for number, ring in enumerate(rings):
            east, north = np.array(ring).T
            assert ring[0] == ring[-1]
            assert np.abs(east).max() <= 180
            assert (east[:-1] @ north[1:] > east[1:] @ north[:-1]) == (number == 0)  # the shoelace
    again, points = Region.parse(written), np.mgrid[-89.3:90:0.7, -179.7:180:0.7].reshape(2, -1)
    assert again.area_km2 == pytest.approx(region.area_km2)
    assert np.array_equal(again.contains(*points), region.contains(*points))
