"""Finds the rows of a catalog that are not what they seem, mends them, and says so."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import during_incompleteness
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError, warn

_LARGEST_RECORDED = 9.6  # Chile in 1960, by the highest estimate
_SMALLEST_RECORDED = -8.5  # in laboratories
_COARSE_STEPS = (1.0, 0.5, 1 / 3, 0.3, 0.25, 0.2)
_STRETCH = 61  # consecutive events, in which a fault of only a part of the file shows
_TWIN_SECONDS, _TWIN_KM, _TWIN_MAGNITUDES = 8.0, 60.0, 0.8
_LARGE, _RECENT_DAYS = 5.0, 2.0  # and ten times as many days for each further magnitude unit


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
    false = (values > _LARGEST_RECORDED) | (values < _SMALLEST_RECORDED)
    step = min(float(np.median(np.diff(values))), 1.0) if len(values) > 1 else 0.0
    repeated = counts >= 3
    for place in np.flatnonzero(
        ~false & ((values <= 0) | (repeated & ((values <= 1) | (values >= 8))))
    ):
        value = values[place]
        distance = np.abs(values - value)
        distance[place] = np.inf
        if value >= 8:  # great earthquakes are real, but not one size again and again
            false[place] = distance.min() >= 1
        elif len(values) == 1:
            false[place] = repeated[place]
        else:  # a real value has neighbours that are about as common
            near = counts[distance < max(0.25, 1.1 * step)].sum()
            # Small magnitudes from durations also bunch, but not on whole numbers alone.
            spike = value in (-3, -2, -1, 0) and counts[place] > 2 * 10**step * near + 10
            false[place] = spike or distance.min() >= max(0.8, 1.5 * step)
    if false.all():
        raise QuakecastError(
            f"Every magnitude is a placeholder, such as {values[0]:g}. Check the columns that were"
            " read, and name another with --column magnitude=NAME."
        )
    if false.any():
        listed = " or ".join(str(round(float(value), 2)) for value in values[false][:4])
        warn(
            f"Left out {_rows(counts[false].sum())} with the magnitude {listed}, a placeholder for"
            " no magnitude."
        )
    return catalog[~np.isin(magnitude, values[false])]


def _without_twins(catalog: Catalog) -> Catalog:
    """Aftershocks also come seconds apart, but then hardly more often than some seconds later."""
    # Among times in whole minutes, a twin has the same minute, and the next is the comparison.
    minutes = _whole(catalog, "m").mean() > 0.9
    window, unit = (59.0, "h") if minutes else (_TWIN_SECONDS, "m")
    close, later = np.zeros((2, len(catalog)))
    close[_alike(catalog, 0, window, _TWIN_KM, unit)[1]] = 1
    later[_alike(catalog, window, 2 * window, _TWIN_KM, unit)[1]] = 1
    if close.sum() <= _by_chance(later.sum()) + min(4, len(catalog) / 3):
        close *= _widened(_per_stretch(close) > _by_chance(_per_stretch(later)) + 15)
    twins = np.flatnonzero(close)
    # A recent large earthquake listed twice would double a forecast. Its reports differ more.
    above, age = catalog.magnitude - _LARGE, catalog.days[-1] - catalog.days
    matters = (above >= 0) & (age < _RECENT_DAYS * 10 ** above.clip(max=2))
    large = np.setdiff1d(np.flatnonzero(matters), twins)
    pairs = large[np.stack(_alike(catalog[large], 0, 2.5 * _TWIN_SECONDS, 2 * _TWIN_KM, "m"))]
    # In a greater one's first hours, such pairs are real.
    early = large[
        during_incompleteness(catalog[large], _LARGE - 1) & (catalog.magnitude[large] < _LARGE + 1)
    ]
    pairs = pairs[:, ~np.isin(pairs[0], early)]
    first, second = catalog.magnitude[pairs]
    twins = np.union1d(twins, np.where(first < second, *pairs))
    if len(twins):
        warn(
            f"Left out {_rows(len(twins))} as duplicated: the same earthquake seems to be listed"
            " twice, seconds apart, as by two agencies."
        )
    return catalog[~np.isin(np.arange(len(catalog)), twins)]


def _by_chance(usual: FloatArray) -> FloatArray:
    return 2.5 * usual + 3 * usual**0.5


def _whole(catalog: Catalog, unit: str) -> BoolArray:
    return catalog.time == catalog.time.astype(f"datetime64[{unit}]")


def _per_stretch(rows: FloatArray | BoolArray) -> FloatArray:
    """How many of the `rows` lie in the stretch around each event."""
    return convolve1d(rows.astype(float), np.ones(_STRETCH), mode="constant")


def _widened(middles: BoolArray) -> BoolArray:
    """All events of the stretches with these `middles`."""
    return maximum_filter1d(middles, _STRETCH)


def _alike(
    catalog: Catalog, least: float, most: float, km: float, unit: str
) -> tuple[IntArray, IntArray]:
    """Pairs of events of like size, within `km`, and from `least` to `most` seconds apart.

    Times that are both rounded to the `unit` tell nothing, and make no pair.
    """
    seconds, timed = catalog.days * 86_400, ~_whole(catalog, unit)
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
    return 0.5, halves & _widened(_per_stretch(halves) >= 0.8 * _STRETCH)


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
    if len(catalog) < 8:
        return catalog
    least = 20.0 if len(catalog) >= 20 else 300.0  # among so few, only a wrong year stands out
    longest = max(least, 50 * gaps[:-few].mean(), 3 * np.quantile(gaps[:-few], 0.999))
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
