"""Finds the rows of a catalog that are not what they seem, mends them, and says so."""

from dataclasses import replace

import numpy as np

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.clock import check_east
from quakecast.forecast.inputs.copies import STRETCH, per_stretch, widened, without_copies
from quakecast.forecast.inputs.placeholders import without_false_rows
from quakecast.forecast.words import rows_in_words

_COARSE_STEPS = (1.0, 0.5, 1 / 3, 0.3, 0.25, 0.2)


def screened(catalog: Catalog, time: np.datetime64 | None) -> Catalog:
    """The events before `time` that can be believed. None stands for the catalog's own end."""
    check_east(catalog)
    if time is not None:
        if catalog.time[0] >= time:
            raise QuakecastError(
                f"The catalog has no event before {np.datetime_as_string(time, 's')}: its first is"
                f" at {np.datetime_as_string(catalog.time[0], 's')} UTC. Choose a later --at."
            )
        catalog = catalog.before(time)
    catalog = _unrounded(without_copies(without_false_rows(catalog)))
    return without_stray_dates(catalog) if time is None else catalog


def _unrounded(catalog: Catalog) -> Catalog:
    """Each bin's events get the quantiles of Gutenberg-Richter with b = 1, in a fixed shuffle."""
    magnitude = catalog.magnitude.copy()
    step, rounded = _rounding(magnitude)
    if not rounded.any():
        return catalog
    rng = np.random.default_rng(0)
    for value in np.unique(magnitude[rounded]):
        rows = np.flatnonzero(rounded & (catalog.magnitude == value))
        if len(rows) > 1:
            quantile = (rng.permutation(len(rows)) + 0.5) / len(rows)
            magnitude[rows] = value - step / 2 - np.log10(1 - quantile * (1 - 10**-step))
    which = "The magnitudes" if rounded.mean() >= 0.9 else f"{rounded.sum():,} of the magnitudes"
    warn(
        f"{which} are rounded to {step:.2g}, which is too coarse to count by. They were spread"
        " over that width, and the chances of large earthquakes are less sure."
    )
    return replace(catalog, magnitude=magnitude.round(2))


def _rounding(magnitude: FloatArray) -> tuple[float, BoolArray]:
    """A coarse step, and the magnitudes that are rounded to it, if any are."""

    def on_steps(step: float, origin: float) -> BoolArray:
        return np.abs((magnitude - origin + step / 2) % step - step / 2) < 0.008

    values, counts = np.unique(magnitude, return_counts=True)
    for step in _COARSE_STEPS:
        rounded = on_steps(step, values[counts.argmax()])
        if len(magnitude) >= 15 and rounded.mean() >= 0.9:
            return step, rounded
    # Of magnitudes in tenths, up to a third are whole or half by chance.
    halves = on_steps(0.5, 0.0)
    if halves.mean() > 0.4 + 2 / len(magnitude) ** 0.5:
        return 0.5, halves
    return 0.5, halves & widened(per_stretch(halves) >= 0.8 * STRETCH)


def without_stray_dates(catalog: Catalog) -> Catalog:
    """Leave out rows in the future, or far past the rest.

    They would set the issue time, and make the time before them look quiet.
    """
    future: BoolArray = catalog.time > np.datetime64("now") + np.timedelta64(1, "D")
    if 0 < future.mean() < 0.5:
        warn(
            f"Left out {rows_in_words(future.sum())} dated in the future, from"
            f" {day_of(catalog.time[future][0])} on. If the dates are right, give --at."
        )
        catalog = catalog[~future]
    gaps, few = np.diff(catalog.days), max(3, len(catalog) // 100)
    if len(catalog) < 8:
        return catalog
    least = 20.0 if len(catalog) >= 20 else 300.0  # among so few, only a wrong year stands out
    longest = max(least, 50 * gaps[:-few].mean(), 3 * np.quantile(gaps[:-few], 0.999))
    for start in len(catalog) - few + np.flatnonzero(gaps[-few:] > longest):
        stray = catalog[start:]
        # A large earthquake may have been added to an older file on purpose.
        if stray.magnitude.max() < max(5.0, np.median(catalog.magnitude) + 1):
            warn(
                f"Left out {rows_in_words(len(stray))} dated far past the rest, from"
                f" {day_of(stray.time[0])} on, while the others end on"
                f" {day_of(catalog.time[start - 1])}. If the dates are right, give --at."
            )
            return catalog[:start]
    return catalog
