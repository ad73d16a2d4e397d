import numpy as np
import pytest

from quakecast.catalog.splits import TimeSplits


def test_open_splits_skip_a_sparse_historical_start():
    days = np.r_[np.linspace(-40_000, 0, 30), np.linspace(0, 10_000, 1000)]
    splits = TimeSplits.fill(days, 10_000, None, None, None)
    assert 0 <= splits.train_start < 300
    assert splits.test_start == pytest.approx(7500, abs=100)
