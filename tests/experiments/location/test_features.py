import numpy as np
import pytest
from scipy.stats import norm

from quakecast.catalog.geography import distance_km
from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.experiments.location.features.activity import Activity
from quakecast.experiments.location.features.heatmaps import CHANNELS, HeatMaps, Tile
from quakecast.experiments.location.features.lasting import LASTING, LastingMaps
from quakecast.experiments.location.features.precursors import event_indicators, rtl
from quakecast.experiments.location.features.priors import PriorMaps
from quakecast.experiments.location.task import LocationTask
from tests.samples import BOUNDS, events

GRID = Grid(0, 0, 4, 5)


def test_the_window_is_closed_at_its_start_and_open_at_its_end():
    task = LocationTask(GRID, TimeSplits(0, 100, 200, 300), 2, 3.5)
    placed = GRID.place(
        events(
            [9.999, 10, 49.999, 50, 20], [4, 3.5, 4, 4, 3.49], 0.05, [0.05, 0.15, 0.25, 0.35, 0.45]
        )
    )
    assert np.flatnonzero(task.labels(placed, np.array([0.0]))).tolist() == [1, 2]
    assert task.issue_days("train").tolist() == [0, 10, 20, 30, 40, 50]


def test_heat_maps_by_hand():
    placed = GRID.place(events([0, 3, 9, 10], [3, 4, 2, 6], 0.15, 0.25))
    maps = HeatMaps(["magnitude", "count", "days"], 10, 1.0).build(
        placed, np.array([10.0, 20.0]), Tile(0, 0, 4, 5)
    )
    assert maps[0, 1, 2] == pytest.approx(
        [3, np.log(4), np.log1p(4 * np.exp(-3.5) + 4 * np.exp(-0.5))]
    )
    assert maps[1, 1, 2] == pytest.approx([5, np.log(2), 0])
    assert np.count_nonzero(maps.any(axis=(0, 3))) == 1


def test_a_tile_is_a_part_of_the_whole_map(catalog):
    grid = Grid.covering(BOUNDS)
    maps = HeatMaps(CHANNELS, 10, 1.5)
    ends = np.array([15_000.0, 15_010.0])
    whole = maps.build(grid.place(catalog), ends, Tile(0, 0, *grid.shape))
    assert np.array_equal(
        maps.build(grid.place(catalog), ends, Tile(2, 3, 6, 7)), whole[:, 2:8, 3:10]
    )


def test_lasting_maps_by_hand():
    """The second event follows the first by 20 days in its cell, and the third comes too late."""
    placed = GRID.place(events([-5, 1000, 1020, 1700], 3, 0.15, 0.21))
    maps = LastingMaps(["weeks", "episodes_years", "region_decades"], GRID, placed, 0, 2)
    (counts,) = np.expm1(maps.build(np.array([1700.0]), Tile(0, 0, 4, 5))) / 4
    episodes = np.exp(-700 / 1100) + np.exp(-680 / 1100) / (1 + np.exp(-1))
    shares = norm.cdf(0.5 / 0.15) * norm.cdf([-0.1 / 0.15, 0.1 / 0.15])
    assert counts[1, 1:3, 1] == pytest.approx(shares * episodes / -np.expm1(-1700 / 1100), rel=1e-4)
    assert counts[..., 0].sum() < 1e-9
    assert counts[1, 4, 2] / counts[1, 2, 2] == pytest.approx(np.exp(-5 / 128), rel=0.002)


def test_an_event_two_units_larger_has_ten_times_the_size():
    placed = GRID.place(events([1000], 4.5, 0.15, 0.25))
    maps = LastingMaps(["weeks", "size_weeks"], GRID, placed, 0, 2.5)
    count, size = np.expm1(maps.build(np.array([1010.0]), Tile(0, 0, 4, 5)))[0, 1, 2]
    assert size / count == pytest.approx(10, rel=1e-5)


def test_lasting_maps_depend_on_neither_the_tile_nor_the_other_dates(catalog):
    grid = Grid.covering(BOUNDS, 0.02)
    maps = LastingMaps(list(LASTING), grid, grid.place(catalog), 5000, 2)
    whole = maps.build(np.arange(4000.0, 15_001, 100), Tile(0, 0, *grid.shape))
    assert not whole[0].any()
    part = maps.build(np.array([15_000.0]), Tile(30, 3, 6, 7))
    np.testing.assert_allclose(part[0], whole[-1, 30:36, 3:10], rtol=1e-4, atol=2e-7)


def test_no_prior_has_seen_the_labels_of_its_own_period():
    task = LocationTask(GRID, TimeSplits(0, 1000, 1200, 1400), 2, 3)
    placed = GRID.place(events([500, 1100, 1300], 4, 0.05, [0.05, 0.15, 0.25]))
    priors = PriorMaps.held_out(task, placed, smooth=False)
    seen = priors.maps[priors.changes.searchsorted([100, 470, 1070, 1270]), 0, :3] > 0
    assert seen.tolist() == [
        [True, False, False],
        [False, False, False],
        [True, False, False],
        [True, True, False],
    ]
    assert (PriorMaps.from_all_days(task, placed, smooth=False).maps[0, 0, :3] > 0).all()


def test_rtl_against_the_formula(catalog):
    grid, issue = Grid.covering(BOUNDS), 15_000.0
    cells, values = rtl(grid, grid.place(catalog), issue, [25, 50], [20, 90])
    distance = distance_km(
        grid.latitudes[6], grid.longitudes[7], catalog.latitude, catalog.longitude
    )
    age = issue - catalog.days
    near = (distance <= 100) & (age > 0) & (age <= 180)
    expected = (
        np.exp(-distance[near] / 50).sum()
        * np.exp(-age[near] / 90).sum()
        * (10 ** (0.5 * catalog.magnitude - 1.8) / distance.clip(1))[near].sum()
    )
    assert near.sum() > 10
    assert values[cells == 6 * grid.columns + 7, 3] == pytest.approx(expected, rel=1e-3)


def test_indicators_count_frames_back_from_the_issue():
    cells, flags = event_indicators(GRID.place(events([6.5, 7, 9.5, 10], 3, 0.05, 0.15)), 10, 3, 1)
    assert (cells.tolist(), flags.tolist()) == ([1], [[1, 0, 1]])


def test_activity_by_hand():
    placed = GRID.place(events([1000, 1000.5, 1020], [3.5, 2.0, 9], 0.15, 0.21))
    activity = Activity(GRID, 0, 3.0, 4.0, ["count", "moment"], [10], [0.2])
    (sums,) = activity.sweep(placed, np.array([1020.0]))
    own_share = (2 * norm.cdf(2.5) - 1) * (norm.cdf(4.5) - norm.cdf(-0.5))
    assert sums[:, 7] == pytest.approx(np.exp(-2) * own_share, rel=1e-4)
    assert sums[0].sum() == pytest.approx(np.exp(-2), rel=1e-4)


def test_activity_does_not_depend_on_the_other_issues(catalog):
    grid = Grid.covering(BOUNDS)
    activity = Activity(grid, 5000, 3.0, 4.0, ["episodes", "small"], [6, 1000], [0.15, 2])
    *_, stepped = activity.sweep(grid.place(catalog), np.arange(9000.0, 15_001, 100))
    (direct,) = activity.sweep(grid.place(catalog), np.array([15_000.0]))
    np.testing.assert_allclose(stepped, direct, rtol=1e-5, atol=1e-9)
