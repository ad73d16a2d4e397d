"""USGS's format for operational aftershock forecasts, as its event pages read it."""

from pathlib import Path
from typing import Any

import numpy as np

from quakecast.aftershocks.interface import Circle
from quakecast.arrays import IntArray
from quakecast.catalog.geography import distance_km
from quakecast.errors import QuakecastError
from quakecast.forecast.counts import count_range
from quakecast.forecast.data import ForecastData
from quakecast.forecast.options import NO_WARNING
from quakecast.storage import write_json
from quakecast.version import __version__

_WINDOWS = {"1 Day": 1, "1 Week": 7, "1 Month": 30, "1 Year": 365}
_MAGNITUDES = (3.0, 4.0, 5.0, 6.0, 7.0)
_FRACTILES = (np.arange(2, 199) / 200).round(3)
_BARS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)
_DAY_MS = 86_400_000


def write_oaf(forecast: ForecastData, path: Path, next_time: np.datetime64 | None = None) -> None:
    """The format needs a year, which is simulated anew if the forecast is shorter."""
    if not (shock := forecast.subject):
        raise QuakecastError(
            f"{path.name} is a format for aftershocks, and this forecast has no mainshock. Give"
            " --mainshock, or write a plain .json."
        )
    if (cut := forecast.about["min_magnitude"]) > _MAGNITUDES[
        0
    ] and not forecast.simulated.expected_by:
        raise QuakecastError(
            f"{path.name} needs counts from M 3, and this model's begin at M {cut:g}. Use the"
            " shipped model, or write a plain .json."
        )
    year, size = forecast.lasting(365), round(float(shock.magnitude[0]), 2)
    start = _milliseconds(forecast.time)
    age, events = forecast.history.day - shock.days[0], forecast.listed
    so_far = events.magnitude[events.days > shock.days[0]]
    # A count from a magnitude that the catalog does not reach would be too low.
    smallest = forecast.history.listed.magnitude.min(initial=size)
    latitude, longitude, radius = forecast.history.circle or _circle_around(forecast)
    notes = [NO_WARNING, *forecast.warnings]
    notes += [f"Counts below M {cut:g} are extrapolated."] * (cut > _MAGNITUDES[0])
    notes += ["The counts are for a polygon within the circle."] * (not forecast.history.circle)
    windows = []
    for label, days in _WINDOWS.items():
        above = _bin(forecast, year, days, size)
        windows.append(
            {
                "label": label,
                "timeStart": start,
                "timeEnd": start + days * _DAY_MS,
                "bins": [_bin(forecast, year, days, each) for each in _MAGNITUDES],
                "aboveMainshockMag": {
                    name: above[name]
                    for name in ("magnitude", "probability", "fractileValues", "barPercentages")
                },
            }
        )
    parameters = {
        "magMain": size,
        "b": forecast.about["b_value"],
        "regionType": "circle",
        "regionCenterLat": latitude,
        "regionCenterLon": (longitude + 180) % 360 - 180,
        "regionRadius": radius,
    }
    content = {
        "creationTime": _milliseconds(np.datetime64("now")),
        "expireTime": start + 365 * _DAY_MS,
        "advisoryTimeFrame": "1 Year" if age >= 343 else "1 Month" if age >= 26 else "1 Week",
        "template": "Mainshock",
        "injectableText": " ".join(notes),
        "observations": [
            {"magnitude": each, "count": (so_far >= each - 0.05 - 1e-6).sum()}
            for each in _MAGNITUDES
            if each > smallest - 0.25 or not len(so_far)
        ],
        "model": {
            "name": forecast.title,
            "reference": f"quakecast {__version__}",
            "parameters": parameters,
        },
        "fractileProbabilities": _FRACTILES,
        "barLabels": _BARS,
        "forecast": windows,
        "nextForecastTime": -1 if next_time is None else _milliseconds(next_time),
    }
    write_json(path, content)


def _milliseconds(time: np.datetime64) -> int:
    return int(time.astype("datetime64[ms]").astype(np.int64))


def _counts(forecast: ForecastData, year: ForecastData, days: int, magnitude: float) -> IntArray:
    """Past its end, each catalog goes on as one of the `year` that ranks alike until then.

    So a longer window never has a lower chance, as it may in two separate simulations.
    """
    if days <= (end := forecast.about["days"]):
        return forecast.counts(days, magnitude)
    own, first = np.sort(forecast.counts(end, magnitude)), year.counts(end, magnitude)
    rest = (year.counts(days, magnitude) - first).clip(min=0)[np.argsort(first, kind="stable")]
    return own + rest[((np.arange(len(own)) + 0.5) * len(rest) / len(own)).astype(int)]


def _chance(forecast: ForecastData, year: ForecastData, days: int, magnitude: float) -> float:
    """Likewise, the `year` gives only the chance of a first such event after the forecast's end."""
    if days <= (end := forecast.about["days"]):
        return forecast.chance(days, magnitude)
    own, first = forecast.chance(end, magnitude), year.chance(end, magnitude)
    later = max(year.chance(days, magnitude) - first, 0) / (1 - first) if first < 1 else 1
    return own + (1 - own) * later


def _bin(forecast: ForecastData, year: ForecastData, days: int, magnitude: float) -> dict[str, Any]:
    counts = _counts(forecast, year, days, magnitude)
    low, median, high = count_range(counts)
    bars = np.histogram(counts, [*_BARS, np.inf])[0]
    return {
        "magnitude": magnitude,
        "p95minimum": low,
        "p95maximum": high,
        "probability": _chance(forecast, year, days, magnitude),
        "median": median,
        "fractileValues": np.quantile(counts, _FRACTILES, method="inverted_cdf"),
        "barPercentages": np.round(100 * bars / len(counts)).astype(int),
    }


def _circle_around(forecast: ForecastData) -> Circle:
    area = forecast.area or forecast.region
    bounds, (east, north) = area.bounds, area.edges[:, :2].T
    middle = (bounds.south + bounds.north) / 2, (bounds.west + bounds.east) / 2
    return *middle, float(distance_km(north, east, *middle).max())
