import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast.catalog.geography import Bounds
from quakecast.catalog.grid import Grid
from quakecast.errors import QuakecastError
from tests.samples import events


@given(st.integers(-800, 800), st.integers(-1800, 1799), st.integers(0, 49), st.integers(0, 79))
def test_a_point_on_an_edge_falls_in_the_cell_north_and_east_of_it(south, west, row, column):
    grid = Grid.covering(Bounds(south / 10, south / 10 + 5, west / 10, west / 10 + 8))
    assert grid.shape == (50, 80)
    placed = grid.place(events([0], 3, (south + row) / 10, (west + column) / 10))
    assert placed.cell.tolist() == [row * 80 + column]


def test_a_point_off_the_grid_has_no_cell_unless_the_nearest_is_asked_for():
    grid = Grid(10, 179, rows=2, columns=3, cell_degrees=1)  # across the antimeridian
    points = np.array([[10.5, 179.5], [11.5, -178.5], [12, 179.5], [10.5, 178.9], [9, -170]]).T
    assert grid.cells_of(*points).tolist() == [0, 5, -1, -1, -1]
    assert grid.cells_of(*points, nearest=True).tolist() == [0, 5, 3, 0, 2]


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(QuakecastError, match="limit"):
        Grid.covering(Bounds(-90, 90, -180, 180))
