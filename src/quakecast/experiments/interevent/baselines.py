"""The baseline of the interevent experiment."""

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.experiments.interevent.task import IntereventTask

BASELINE = "mean_interval"


def mean_interval(task: IntereventTask, forward: bool = False) -> FloatArray:
    """Predict each interval by the mean of the others, or if `forward`, of the earlier ones."""
    years, periods = task.years, task.settings.period_range[0]
    if forward:
        return task.intervals.years.cumsum()[periods - 1 : -1] / (periods + np.arange(len(years)))
    return (years.sum() - years) / (len(years) - 1)
