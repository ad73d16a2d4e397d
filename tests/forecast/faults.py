"""Simulated catalogs, sound or with a planted fault, and what the checks make of them."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

from quakecast.aftershocks.sequence_net.weights import shipped_model
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading import Reading
from quakecast.catalog.times import from_days, to_days, to_time
from quakecast.errors import QuakecastWarning
from quakecast.etas.demo import simulate_catalog
from quakecast.forecast.inputs.preparation import prepare
from quakecast.forecast.options import ForecastOptions
from tests.samples import events

AREA = Bounds(34, 36, -119, -116.5)
END = to_time("2019-01-01")
END_DAY = float(to_days(END))


@cache
def sound(seed=0, start=2015, per_year=200):
    """An ETAS catalog of the `AREA` up to the `END`, with b = 1, and complete from M 2.5."""
    return simulate_catalog(seed, start, END, per_year, bounds=AREA)


def heard(function, *arguments, **options):
    """The function's result, and its warnings to the user, one a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QuakecastWarning)
        warnings.simplefilter("error", RuntimeWarning)
        result = function(*arguments, **options)
    said = [str(each.message) for each in caught if each.category is QuakecastWarning]
    return result, "\n".join(said)


def assessed(catalog, time=END, **options):
    """The history after all checks but that for a final silence, and their warnings."""
    asked = ForecastOptions.parse({"complete_until": time, **options})
    return heard(prepare, shipped_model(), Reading(catalog, len(catalog)), time, asked)


def with_event(catalog, days_before_end, magnitude, latitude=35.0, longitude=-117.7):
    added = events(END_DAY - np.atleast_1d(days_before_end), magnitude, latitude, longitude)
    return Catalog.joined([catalog, added])


def with_values(catalog, rows, **values):
    columns = {name: getattr(catalog, name).copy() for name in values}
    for name, value in values.items():
        columns[name][rows] = value
    return Catalog.joined([replace(catalog, **columns)])


def some(catalog, share, seed=0):
    return np.random.default_rng(seed).random(len(catalog)) < share


def rounded(catalog, step):
    return replace(catalog, magnitude=(np.round(catalog.magnitude / step) * step).round(2))


def duplicated(catalog, rows=slice(None), seconds=1.5, degrees=0.02, magnitudes=0.1, seed=0):
    """With a second agency's reports of the `rows`, which scatter by so much."""
    again = catalog[rows]
    noise = np.random.default_rng(seed).normal(size=(4, len(again)))
    second = Catalog.from_arrays(
        from_days(again.days + noise[0] * seconds / 86_400),
        again.latitude + noise[1] * degrees,
        again.longitude + noise[2] * degrees,
        (again.magnitude + noise[3] * magnitudes).round(2),
        again.depth,
    )
    return Catalog.joined([catalog, second])


def during(catalog, start, end):
    return (catalog.time >= to_time(start)) & (catalog.time < to_time(end))
