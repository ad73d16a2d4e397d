import numpy as np

from quakecast.neighbours import KDTree
from quakecast.training.precision import flushed_denormals


def test_many_events_on_the_equator_do_not_crash_a_run():
    points = np.c_[np.arange(60.0), np.repeat([0, 500], [40, 20])]
    with flushed_denormals():
        assert KDTree(points).query([3.2, 0])[1] == 3
