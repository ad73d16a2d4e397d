import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.geography import EARTH_RADIUS_KM, Bounds, distance_km
from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError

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
        [[-120, 30], [-121, 30], [-121, 31]],
        5,
        {"type": "Point", "coordinates": [0, 0]},
    ],
)
def test_what_is_no_polygon_is_refused(value):
    with pytest.raises(QuakecastError, match="is not a polygon"):
        Region.parse(value)
