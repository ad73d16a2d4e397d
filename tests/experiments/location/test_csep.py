import numpy as np
import pytest
from scipy import stats

from quakecast.catalog.grid import Grid
from quakecast.experiments.location.csep import CsepTests
from tests.samples import events


def test_the_pooled_t_test_is_that_of_rhoades():
    pytest.importorskip("csep")
    grid, rng = Grid(0, 0, 2, 3), np.random.default_rng(0)
    ours, theirs = rng.uniform(0.1, 1, (2, 3, 2, 3)).astype(np.float32)
    # Two events share a cell and a window, a third has that cell later, and one window is empty.
    placed = grid.place(events([1, 2, 3, 21], [4, 6, 4, 5], [0.05, 0.05, 0.15, 0.05], 0.25))
    windows = [placed.between(day, day + 10) for day in (0, 10, 20)]
    result = CsepTests(grid, 4, 1)({"ours": ours, "theirs": theirs}, windows)["theirs"]
    logs = np.log(ours / theirs)[[0, 0, 0, 2], [0, 0, 1, 0], 2]
    gain = logs.mean() - (ours.sum() - theirs.sum()) / 4
    low, high = stats.t.interval(0.95, 3, gain, stats.sem(logs))
    assert [result[f"t_{name}"] for name in ("gain", "low", "high")] == pytest.approx(
        [gain, low, high], abs=1e-5
    )
