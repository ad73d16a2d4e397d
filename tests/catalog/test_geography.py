import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.geography import Bounds, distance_km
from quakecast.errors import QuakecastError


@pytest.mark.parametrize("given_bounds", [[-20, -10, 170, -170], [-20, -10, 170, 190]])
def test_a_region_can_cross_the_antimeridian(given_bounds):
    bounds = Bounds.parse(given_bounds)
    assert bounds == Bounds(-20, -10, 170, 190)
    inside = bounds.contains(np.full(5, -15.0), np.array([169.9, 170, 180, -170.1, -170]))
    assert inside.tolist() == [False, True, True, True, False]


@pytest.mark.parametrize(
    "values", [[37, 32, -122, -114], [-122, -114, 32, 37], [1, 2, 3], [1, 2, 3, "x"], [1, 2, 5, 5]]
)
def test_a_bad_region_names_the_order(values):
    with pytest.raises(QuakecastError, match="south,north,west,east"):
        Bounds.parse(values)


@given(
    st.lists(
        st.tuples(st.integers(-8900, 8900), st.integers(-18000, 17999)), min_size=1, max_size=12
    )
)
def test_the_region_around_points_holds_them(points):
    latitude, longitude = np.array(points).T / 100
    assert Bounds.around(latitude, longitude).contains(latitude, longitude).all()


def test_the_region_around_points_takes_the_short_way():
    assert Bounds.around(np.array([0.05, 0.05]), np.array([179.55, -179.55])) == Bounds(
        0, 0.1, 179.5, 180.5
    )


def test_a_quarter_of_the_equator():
    assert distance_km(0, 135, 0, -135) == pytest.approx(np.pi / 2 * 6371)
