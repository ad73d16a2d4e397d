"""What a forecast assumed of a mainshock that has no depth, and how much that matters."""

from typing import NamedTuple

import numpy as np

from quakecast.errors import warn
from quakecast.forecast.data import ForecastData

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
    counts = forecast.counts(min(7, forecast.options.days), forecast.simulated.min_magnitude)
    depths = np.broadcast_to(forecast.simulated.depth_km, counts.shape)
    values, which = np.unique(depths, return_inverse=True)
    found = [
        Assumed(float(km), float((which == row).mean()), float(counts[which == row].mean()))
        for row, km in enumerate(values)
    ]
    return sorted(found, key=lambda each: -each.share)


def depths_in_words(forecast: ForecastData) -> str | None:
    """For the list of what a forecast rests on."""
    if not (assumed := assumed_depths(forecast)):
        return None
    if len(assumed) == 1:
        return f"It is taken as {_depth(assumed[0])}, like nearly all large earthquakes there."
    days, cut = min(7, forecast.options.days), forecast.simulated.min_magnitude
    ways = "; ".join(
        f"{_depth(each)} in {each.share:.0%} of the simulations, with a mean of"
        f" {float(f'{each.expected:.2g}'):,g}"
        for each in assumed
    )
    return (
        f"It is drawn from the place's earlier earthquakes: {ways}. Those means are of M ≥ {cut:g}"
        f" within {days:g} days."
    )


def check_depth(forecast: ForecastData) -> None:
    """Ask for the depth where the answer turns on it."""
    likely = [each.expected + 0.1 for each in assumed_depths(forecast) if each.share >= _DOUBT]
    if likely and max(likely) > _MATTERS * min(likely):
        warn(
            f"The forecast turns on the mainshock's depth, which is not given."
            f" {depths_in_words(forecast)} Give the depth in km, in the catalog or after the"
            " magnitude in --mainshock."
        )


def _depth(assumed: Assumed) -> str:
    return "shallow" if np.isnan(assumed.km) else f"{assumed.km:g} km deep"
