"""Finds an earthquake that is listed twice: by two agencies, or in two time zones."""

from typing import Any

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import RECENT_DAYS, during_incompleteness
from quakecast.catalog.events import Catalog, find_column
from quakecast.catalog.geography import distance_km
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.words import rows_in_words

STRETCH = 61
"""Consecutive events, in which a fault of only a part of the file shows."""

ZONE_HOURS = np.sort(np.r_[1:15, 3.5, 4.5, 5.5, 5.75, 6.5, 8.75, 9.5, 10.5, 12.75, 13.75])
"""By how much a local time may differ from UTC."""

_TWIN_SECONDS, _TWIN_KM, _TWIN_MAGNITUDES = 8.0, 60.0, 0.8
_LARGE, _RECENT_DAYS = 5.0, 2.0  # and ten times as many days for each further magnitude unit
_AGENCY_COLUMNS = ("net", "agency", "author", "source", "locationSource")
_LATEST = 20_000  # events, among which copies in another zone are sought
# The most that a copy differs by, in seconds, km and magnitude.
_EXACT, _REVISED, _OTHER_AGENCY = (1.0, 0.2, 0.01), (8.0, 30.0, 0.41), (20.0, 60.0, 0.41)


def without_copies(catalog: Catalog) -> Catalog:
    """Keep one row of each earthquake. Refuse copies that leave its time in doubt."""
    twins = np.union1d(_twins(catalog), _rounded_copies(catalog))
    _check_pairs(catalog[~np.isin(np.arange(len(catalog)), twins)])
    twins = np.union1d(twins, _second_reports(catalog, twins))
    if len(twins):
        warn(
            f"Left out {rows_in_words(len(twins))} as duplicated: the same earthquake seems to be"
            " listed twice, as by two agencies."
        )
    return _without_shifted(catalog[~np.isin(np.arange(len(catalog)), twins)])


def _twins(catalog: Catalog) -> IntArray:
    """Aftershocks also come seconds apart, but then hardly more often than some seconds later."""
    # Among times in whole minutes, a twin has the same minute, and the next is the comparison.
    minutes = _whole(catalog, "m").mean() > 0.9
    window, unit = (59.0, "h") if minutes else (_TWIN_SECONDS, "m")
    close, later = np.zeros((2, len(catalog)))
    close[_alike(catalog, 0, window, _TWIN_KM, unit)[1]] = 1
    later[_alike(catalog, window, 2 * window, _TWIN_KM, unit)[1]] = 1
    if close.sum() <= _by_chance(later.sum()) + min(4, len(catalog) / 3):
        close *= widened(per_stretch(close) > _by_chance(per_stretch(later)) + 15)
    return np.flatnonzero(close)


def _rounded_copies(catalog: Catalog) -> IntArray:
    """Rows in whole minutes, in stretches where most of them repeat a row that has seconds."""
    whole, copies = _whole(catalog, "m"), np.zeros(len(catalog), bool)
    if not 0 < whole.mean() <= 0.9:
        return np.flatnonzero(copies)
    first, second = _alike(catalog, 0, 60, _TWIN_KM, "m", lags=12)
    alike = np.abs(catalog.magnitude[first] - catalog.magnitude[second]) < _REVISED[2]
    copies[np.r_[first[alike], second[alike]]] = True
    copies &= whole
    found = per_stretch(copies)
    return np.flatnonzero(copies & widened((found >= 15) & (found > 0.7 * per_stretch(whole))))


def _check_pairs(catalog: Catalog) -> None:
    """Refuse two agencies' lists whose times differ too much to tell which rows belong together.

    The largest recent events show it best, since few others are like them by chance.
    """
    recent = catalog[(catalog.days > catalog.days[-1] - RECENT_DAYS) & ~_whole(catalog, "h")]
    top = np.argsort(recent.magnitude)[-STRETCH:]
    if len(top) < 10:
        return
    recent = recent.at_least(recent.magnitude[top[0]] - _REVISED[2])[-_LATEST // 10 :]
    large = recent[np.sort(np.argsort(recent.magnitude)[-STRETCH:])]
    seconds = np.abs(large.days[:, None] - recent.days) * 86_400
    km = distance_km(
        large.latitude[:, None], large.longitude[:, None], recent.latitude, recent.longitude
    )
    alike = (np.abs(large.magnitude[:, None] - recent.magnitude) < 0.35) & (km < 1.5 * _TWIN_KM)
    paired = (alike & (seconds < 65)).sum(axis=1) > 1  # each is like itself
    by_chance = (alike & (seconds >= 65) & (seconds < 130)).any(axis=1).sum()
    if paired.sum() > max(len(large) / 2, by_chance + len(large) / 5 + len(large) ** 0.5):
        raise QuakecastError(
            f"The catalog seems to list its earthquakes twice, as by two agencies: {paired.sum()}"
            f" of the {len(large)} largest recent ones have a duplicate within a minute. Keep the"
            " rows of one agency."
        )


def _second_reports(catalog: Catalog, twins: IntArray) -> IntArray:
    """The smaller report of a recent large earthquake, which would double a forecast.

    Real doublets of like size come from 20 s apart. Those within a minute lie within 30 km.
    """
    rows = np.setdiff1d(np.flatnonzero(_matters(catalog)), twins)
    large = catalog[rows]
    first, second = _alike(large, 0, 180, 2 * _TWIN_KM, "h")
    one, other = large[first], large[second]
    seconds, gap = (other.days - one.days) * 86_400, np.abs(one.magnitude - other.magnitude)
    km = one.km_to(other)
    rounded = (_whole(one, "m") != _whole(other, "m")) & (seconds < 61) & (gap < 0.45)
    two_agencies = np.full(
        len(first), (catalog.days[twins] > catalog.days[-1] - _RECENT_DAYS).sum() >= 3
    )
    for column in filter(None, (find_column(large, name) for name in _AGENCY_COLUMNS)):
        two_agencies |= one.extra[column] != other.extra[column]
    # In a greater one's first hours, such pairs are real.
    early = during_incompleteness(large, _LARGE - 1)[first]
    alike = (gap < 0.35) & ~early
    same = (seconds < 2.5 * _TWIN_SECONDS) & ~(early & (one.magnitude < _LARGE + 1))
    same |= (rounded & ~early) | (alike & (two_agencies | ((seconds < 61) & (km > 30))))
    for pair in np.flatnonzero(alike & ~same & (one.magnitude >= _LARGE + 1))[-1:]:
        warn(
            f"The M {one.magnitude[pair]:g} of {np.datetime_as_string(one.time[pair], 's')} and the"
            f" M {other.magnitude[pair]:g} of {seconds[pair]:.0f} s later are taken as a doublet."
            " If they are two reports of one earthquake, delete a row."
        )
    takes_second = np.where(gap > 0, one.magnitude < other.magnitude, _whole(one, "m"))
    return rows[np.where(takes_second, first, second)[same]]


def _without_shifted(catalog: Catalog) -> Catalog:
    """Of copies whole hours apart, nobody can tell which is in UTC. In old ones that is no harm."""
    recent = (catalog.days > catalog.days[-1] - RECENT_DAYS) | _matters(catalog)
    large_enough = max(_LARGE + 1, catalog.magnitude[recent].max() - _REVISED[2])
    great = np.flatnonzero(catalog.magnitude >= large_enough - _REVISED[2])
    for hours in ZONE_HOURS:
        found_by = [_beyond_chance(catalog, hours, *each) for each in ((_EXACT, 3), (_REVISED, 12))]
        # Even one copy of the latest mainshock would double a forecast.
        single = great[_shifted(catalog[great], hours, _EXACT if hours % 1 else _OTHER_AGENCY)]
        single = single[recent[single] & (catalog.magnitude[single] >= large_enough)]
        if not len(copies := np.unique(np.concatenate([*found_by, single]))):
            continue
        largest = copies[catalog.magnitude[copies].argmax()]
        found = (
            f"The catalog lists {rows_in_words(len(copies))} twice, {hours:g} h apart, such as the"
            f" M {catalog.magnitude[largest]:g} of"
            f" {np.datetime_as_string(catalog.time[largest], 's')}. It seems to mix local time"
            " with UTC."
        )
        if recent[copies].any():
            raise QuakecastError(
                f"{found} Keep the rows of one zone, and give --timezone if that is the local one."
            )
        warn(f"{found} The later copies are left out.")
        return _without_shifted(catalog[~np.isin(np.arange(len(catalog)), copies)])
    return catalog


def _beyond_chance(
    catalog: Catalog, hours: float, most: tuple[float, float, float], fewest: int
) -> IntArray:
    copies = _shifted(catalog, hours, most)
    if len(np.unique(catalog.latitude[copies])) < fewest:
        return copies[:0]
    usual = np.mean([len(_shifted(catalog, hours + off / 60, most)) for off in (-7, -3, 2, 6)])
    return copies if len(copies) >= _by_chance(usual) + fewest else copies[:0]


def _shifted(catalog: Catalog, hours: float, most: tuple[float, float, float]) -> IntArray:
    """The rows that repeat one of so many hours before. Whole hours tell nothing."""
    days, later = catalog.days, np.arange(len(catalog))[-_LATEST:]
    due = days[later] - hours / 24
    earlier = np.searchsorted(days, due - most[0] / 86_400)
    close = days[earlier] <= due + most[0] / 86_400
    one, other = catalog[earlier[close]], catalog[later[close]]
    km = one.km_to(other)
    same = (km < most[1]) & (np.abs(one.magnitude - other.magnitude) < most[2])
    return later[close][same & ~_whole(one, "h")]


def _matters(catalog: Catalog) -> BoolArray:
    above, age = catalog.magnitude - _LARGE, catalog.days[-1] - catalog.days
    return (above >= 0) & (age < _RECENT_DAYS * 10 ** above.clip(max=2))


def _by_chance(usual: Any) -> Any:
    return 2.5 * usual + 3 * usual**0.5


def _whole(catalog: Catalog, unit: str) -> BoolArray:
    return catalog.time == catalog.time.astype(f"datetime64[{unit}]")


def per_stretch(rows: FloatArray | BoolArray) -> FloatArray:
    """How many of the `rows` lie in the stretch around each event."""
    return convolve1d(rows.astype(float), np.ones(STRETCH), mode="constant")


def widened(middles: BoolArray) -> BoolArray:
    """All events of the stretches with these `middles`."""
    return maximum_filter1d(middles, STRETCH)


def _alike(
    catalog: Catalog, least: float, most: float, km: float, unit: str, lags: int = 6
) -> tuple[IntArray, IntArray]:
    """Pairs of events of like size, within `km`, and from `least` to `most` seconds apart.

    Times that are both rounded to the `unit` tell nothing, and make no pair.
    """
    seconds, timed = catalog.days * 86_400, ~_whole(catalog, unit)
    found = [np.empty((2, 0), np.int64)]
    for lag in range(1, lags + 1):
        delay = seconds[lag:] - seconds[:-lag]
        first = np.flatnonzero((delay >= least) & (delay < most) & (timed[lag:] | timed[:-lag]))
        one, other = catalog[first], catalog[first + lag]
        near = one.km_to(other) < km
        first = first[near & (np.abs(one.magnitude - other.magnitude) < _TWIN_MAGNITUDES)]
        found.append(np.stack([first, first + lag]))
    first, second = np.concatenate(found, axis=1)
    return first, second
