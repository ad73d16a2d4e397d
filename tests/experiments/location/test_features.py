import numpy as np
import pytest
from scipy.stats import norm

from quakecast.catalog.geography import distance_km
from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.experiments.location.features.activity import Activity
from quakecast.experiments.location.features.heatmaps import CHANNELS, HeatMaps, Tile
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


def test_no_prior_has_seen_the_labels_of_its_own_period():
    task = LocationTask(GRID, TimeSplits(0, 1000, 1200, 1400), 2, 3)
    placed = GRID.place(events([500, 1100, 1300], 4, 0.05, [0.05, 0.15, 0.25]))
    priors = PriorMaps.held_out(task, placed, smooth=False)
    seen = priors.maps[priors.periods(np.array([100, 470, 1070, 1270])), 0, :3] > 0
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
