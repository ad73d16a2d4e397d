import numpy as np
import pytest

from quakecast.catalog.geography import Bounds
from quakecast.catalog.times import from_days
from quakecast.experiments.monthly.features import indicator_table
from tests.samples import events


def test_a_time_with_too_few_events_is_left_out():
    table = indicator_table(events([1, 2, 3, 4], [3, 4, 5, 6]), from_days(np.array([3.0, 4.0])), 3)
    assert table["mean_magnitude"].tolist() == [4]


def test_the_check_values_of_january_1994(socal):
    region = socal.within(Bounds(32, 36, -120, -114))
    row = indicator_table(
        region.at_least(4.5), np.array(["1994-01-01"], "datetime64[us]"), 100
    ).iloc[0]
    assert row[["T", "mean_magnitude", "b", "eta", "delta_m"]].tolist() == pytest.approx(
        [3705.7, 4.984, 0.777, 0.00115, 0.279], rel=3e-3
    )
