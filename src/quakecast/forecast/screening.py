"""Finds the rows of a catalog that are not what they seem, mends them, and says so."""

from dataclasses import replace

import numpy as np

from quakecast.arrays import BoolArray, IntArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError, warn

_LARGEST_RECORDED = 9.6  # Chile in 1960, by the highest estimate
_COARSE_STEPS = (1.0, 0.5, 0.25, 0.2)
_TWIN_SECONDS, _TWIN_KM, _TWIN_MAGNITUDES = 8.0, 60.0, 0.8
_LARGE = 5.0


def screened(catalog: Catalog, time: np.datetime64 | None) -> Catalog:
    """The events before `time` that can be believed. None stands for the catalog's own end."""
    if time is not None:
        if catalog.time[0] >= time:
            raise QuakecastError(
                f"The catalog has no event before {np.datetime_as_string(time, 's')}: its first is"
                f" at {np.datetime_as_string(catalog.time[0], 's')} UTC. Choose a later --at."
            )
        catalog = catalog.before(time)
    for check in (_without_null_island, _without_placeholders, _without_twins, _unrounded):
        catalog = check(catalog)
    return without_stray_dates(catalog) if time is None else catalog


def _rows(count: int | np.integer) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _without_null_island(catalog: Catalog) -> Catalog:
    unlocated = (catalog.latitude == 0) & (catalog.longitude == 0)
    if unlocated.all():
        raise QuakecastError(
            "Every event lies at latitude 0, longitude 0, which stands for no location. Check the"
            " columns that were read, and name others with --column."
        )
    if unlocated.any():
        warn(
            f"Left out {_rows(unlocated.sum())} at latitude 0, longitude 0, which stands for no"
            " location."
        )
    return catalog[~unlocated]


def _without_placeholders(catalog: Catalog) -> Catalog:
    magnitude = catalog.magnitude
    values, counts = np.unique(magnitude, return_counts=True)
    false = values > _LARGEST_RECORDED
    for place in np.flatnonzero(np.isin(values, (-9, -5, -3, -2, -1, 0, 9))):
        distance = np.abs(values - values[place])
        others = distance > 0
        if not others.any():
            continue
        if values[place] == 9:  # which is also Tohoku's magnitude, but not again and again
            false[place] = counts[place] >= 3 and not (others & (distance < 1)).any()
        else:  # a real value has neighbours that are about as common
            near = counts[others & (distance < 0.25)].sum()
            false[place] = counts[place] > 2 * near + 10 or distance[others].min() >= 0.8
    if false.all():
        raise QuakecastError(
            f"Every magnitude is a placeholder, such as {values[0]:g}. Check the columns that were"
            " read, and name another with --column magnitude=NAME."
        )
    if false.any():
        listed = " or ".join(f"{value:.1f}" for value in values[false][:4])
        warn(
            f"Left out {_rows(counts[false].sum())} with the magnitude {listed}, a placeholder for"
            " no magnitude."
        )
    return catalog[~np.isin(magnitude, values[false])]


def _without_twins(catalog: Catalog) -> Catalog:
    """Aftershocks also come seconds apart, but then hardly more often than some seconds later."""
    twins = np.unique(_alike(catalog, 0, _TWIN_SECONDS, _TWIN_KM)[1])
    usual = len(np.unique(_alike(catalog, _TWIN_SECONDS, 2 * _TWIN_SECONDS, _TWIN_KM)[1]))
    if len(twins) <= 2.5 * usual + 3 * usual**0.5 + min(4, len(catalog) / 3):
        twins = twins[:0]
    # One large earthquake listed twice would double a forecast. Its reports also differ more.
    large = np.setdiff1d(np.flatnonzero(catalog.magnitude >= _LARGE), twins)
    pairs = large[np.stack(_alike(catalog[large], 0, 2.5 * _TWIN_SECONDS, 2 * _TWIN_KM))]
    first, second = catalog.magnitude[pairs]
    twins = np.union1d(twins, np.where(first < second, *pairs))
    if len(twins):
        warn(
            f"Left out {_rows(len(twins))} as duplicates: the same earthquake seems to be listed"
            " twice, seconds apart, as by two agencies."
        )
    return catalog[~np.isin(np.arange(len(catalog)), twins)]


def _alike(catalog: Catalog, least: float, most: float, km: float) -> tuple[IntArray, IntArray]:
    """Pairs of events of like size, within `km`, and from `least` to `most` seconds apart."""
    seconds = catalog.days * 86_400
    timed = catalog.time != catalog.time.astype("datetime64[m]")  # a rounded time tells nothing
    found = [np.empty((2, 0), np.int64)]
    for lag in range(1, 7):
        delay = seconds[lag:] - seconds[:-lag]
        first = np.flatnonzero((delay >= least) & (delay < most) & (timed[lag:] | timed[:-lag]))
        one, other = catalog[first], catalog[first + lag]
        near = distance_km(one.latitude, one.longitude, other.latitude, other.longitude) < km
        first = first[near & (np.abs(one.magnitude - other.magnitude) < _TWIN_MAGNITUDES)]
        found.append(np.stack([first, first + lag]))
    first, second = np.concatenate(found, axis=1)
    return first, second


def _unrounded(catalog: Catalog) -> Catalog:
    """Each bin's events get the quantiles of Gutenberg-Richter with b = 1, in a fixed shuffle."""
    magnitude = catalog.magnitude.copy()
    for step in _COARSE_STEPS:
        rounded = np.abs(magnitude / step - np.round(magnitude / step)) < 1e-3
        if len(catalog) >= 15 and rounded.mean() >= 0.9:
            break
    else:
        return catalog
    rng = np.random.default_rng(0)
    for value in np.unique(magnitude[rounded]):
        rows = np.flatnonzero(catalog.magnitude == value)
        if len(rows) > 1:
            quantile = (rng.permutation(len(rows)) + 0.5) / len(rows)
            magnitude[rows] = value - step / 2 - np.log10(1 - quantile * (1 - 10**-step))
    warn(
        f"The magnitudes are rounded to {step:g}, which is too coarse to count by. They were spread"
        " over that width, and the chances of large earthquakes are less sure."
    )
    return replace(catalog, magnitude=magnitude.round(2))


def without_stray_dates(catalog: Catalog) -> Catalog:
    """Leave out rows in the future, or far past the rest.

    They would set the issue time, and make the time before them look quiet.
    """
    future: BoolArray = catalog.time > np.datetime64("now") + np.timedelta64(1, "D")
    if 0 < future.mean() < 0.5:
        warn(
            f"Left out {_rows(future.sum())} dated in the future, from"
            f" {day_of(catalog.time[future][0])} on. If the dates are right, give --at."
        )
        catalog = catalog[~future]
    gaps, few = np.diff(catalog.days), max(3, len(catalog) // 100)
    if len(catalog) < 20:
        return catalog
    longest = max(20.0, 50 * gaps[:-few].mean(), 3 * np.quantile(gaps[:-few], 0.999))
    for start in len(catalog) - few + np.flatnonzero(gaps[-few:] > longest):
        stray = catalog[start:]
        # A large earthquake may have been added to an older file on purpose.
        if stray.magnitude.max() < max(5.0, np.median(catalog.magnitude) + 1):
            warn(
                f"Left out {_rows(len(stray))} dated far past the rest, from"
                f" {day_of(stray.time[0])} on, while the others end on"
                f" {day_of(catalog.time[start - 1])}. If the dates are right, give --at."
            )
            return catalog[:start]
    return catalog
