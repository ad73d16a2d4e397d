import numpy as np
import pytest

from quakecast.experiments.interevent.features import Intervals, band_choices, band_rates
from tests.samples import events


def test_rates_between_main_events():
    year = 365.25
    catalog = events([0, 10, 20, 30, 2 * year, 800, 3 * year], [6.5, 3.2, 3.5, 6.0, 7, 3.4, 6.1])
    intervals = Intervals.of(catalog, 6.0, np.array([3.2, 3.5, 4.0, 4.5, 6.1]))
    assert intervals.years == pytest.approx([2, 1])
    assert band_rates(intervals.lagged(1, 1), [0, 1, 4]).tolist() == [[0.5, 1.0], [1, 0]]
    assert band_rates(intervals.lagged(2, 2), [0, 1]).tolist() == [[1, 0.5]]
    assert band_rates(intervals.lagged(1, 2), [0, 1]).tolist() == [[0.5, 0.5], [1, 0.5]]
    assert band_choices(intervals.lagged(1, 1), 3).tolist() == [
        [0, 1, 2, 4]
    ]  # no event lies from 4.0 to 4.5
