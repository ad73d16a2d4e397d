from types import SimpleNamespace

import numpy as np
import pytest

from quakecast.catalog.grid import Grid
from quakecast.catalog.splits import TimeSplits
from quakecast.experiments.location.scores import compare_forecasts, score_forecasts
from quakecast.experiments.location.task import LocationTask


def test_location_scores_by_hand():
    forecasts = {
        "model": np.array([[[0.5, 0.2, 0.05, 0.05]]], "float32"),
        "smoothed": np.array([[[0.1, 0.3, 0.3, 0.3]]], "float32"),
    }
    task = LocationTask(Grid(0, 0, 1, 4), TimeSplits(0, 1, 2, 3), 2, 3)
    scores = score_forecasts(task, forecasts, np.array([[[True, False, True, False]]]))[
        "model"
    ].scores
    assert scores["information_gain"] == pytest.approx(
        np.log(0.5 * 0.8 * 0.05 * 0.95 / (0.1 * 0.7 * 0.3 * 0.7)) / 2
    )
    assert scores["brier"] == pytest.approx((0.25 + 0.04 + 0.9025 + 0.0025) / 4)
    assert scores["area_skill"] == pytest.approx((0.95 + 0.3) / 2)
    assert (
        scores["misses_at_0.1"],
        scores["false_alarms_at_0.1"],
        scores["false_alarms_at_0.01"],
    ) == (1, 1, 2)
    assert np.isnan(scores["information_gain_low"])


def test_a_few_earthquakes_are_too_weak_a_test_though_each_is_in_four_windows():
    task = SimpleNamespace(window_days=(10, 50), issue_every_days=10)
    labels = np.zeros((80, 4, 4), bool)
    for first in range(0, 80, 10):
        labels[first : first + 4, 0, 0] = True
    even = np.full(labels.shape, 0.02, np.float32)
    forecasts = {"exact": even + np.float32(0.9) * labels, "smoothed": even}
    comparisons = compare_forecasts(score_forecasts(task, forecasts, labels), "exact")
    assert all("too weak" in str(each) for each in comparisons)
