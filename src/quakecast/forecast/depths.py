"""What a forecast assumed of a mainshock that has no depth, and how much that matters."""

from typing import NamedTuple

import numpy as np

from quakecast.errors import warn
from quakecast.forecast.data import ForecastData
from quakecast.forecast.words import number, span

_DOUBT, _MATTERS = 0.1, 2.0  # the chance of another depth, and the factor between the counts


class Assumed(NamedTuple):
    """In a `share` of the catalogs, the mainshock is `km` deep, or shallow if that is NaN."""

    km: float
    share: float
    expected: float


def assumed_depths(forecast: ForecastData) -> list[Assumed]:
    """The likeliest first, each with the week's expected count. None if the depth was listed."""
    if forecast.simulated.depth_km is None:
        return []
    counts = forecast.counts(forecast.options.week, forecast.simulated.min_magnitude)
    depths = np.broadcast_to(forecast.simulated.depth_km, counts.shape)
    values, which = np.unique(depths, return_inverse=True)
    found = [
        Assumed(float(km), float((which == row).mean()), float(counts[which == row].mean()))
        for row, km in enumerate(values)
    ]
    return sorted(found, key=lambda each: -each.share)


def check_depth(forecast: ForecastData) -> None:
    """Ask for the depth where the answer turns on it."""
    likely = [each for each in assumed_depths(forecast) if each.share >= _DOUBT]
    means = [each.expected + 0.1 for each in likely]
    if likely and max(means) > _MATTERS * min(means):
        ways = ", and ".join(f"{number(each.expected)} if it is {_depth(each)}" for each in likely)
        warn(
            "The forecast turns on the mainshock's depth, so please supply it. The expected number"
            f" of M ≥ {forecast.simulated.min_magnitude:g} within"
            f" {span(forecast.options.week)} is {ways}. Give the depth in km, in the"
            " catalog or after the magnitude in --mainshock."
        )


def _depth(assumed: Assumed) -> str:
    return "shallow" if np.isnan(assumed.km) else f"{assumed.km:g} km deep"
