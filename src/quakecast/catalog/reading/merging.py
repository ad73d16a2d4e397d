"""Joins catalogs, and drops the events that are listed twice or that a later file disowns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import COLUMNS, Catalog
from quakecast.catalog.reading.values import Reading

_REVISION_SECONDS = 30
_DISOWNED = "marked as no earthquake in a later file"


def merge(readings: Sequence[Reading], one_catalog: bool = False) -> Reading:
    """One reading from several. Where files overlap, the later file's version of an event counts.

    The parts of `one_catalog` share their ids, so events with different ids are different.
    """
    catalog, source = _joined([reading.catalog for reading in readings])
    repeated = _repeats_within(catalog, source)
    disowned = np.zeros(len(catalog), bool)
    if len(readings) > 1:
        repeated[~repeated] = _replaced(catalog[~repeated], source[~repeated], one_catalog)
        disowned[~repeated] = _disowned(
            catalog[~repeated], source[~repeated], readings, one_catalog
        )
    counts = Counter({"duplicate": int(repeated.sum()), _DISOWNED: int(disowned.sum())})
    gone = repeated | disowned
    return Reading(
        catalog[~gone] if gone.any() else catalog,
        sum(each.rows for each in readings),
        +sum((reading.dropped for reading in readings), counts),
        [note for reading in readings for note in reading.notes],
        list(dict.fromkeys(line for reading in readings for line in reading.columns)),
        [warning for reading in readings for warning in reading.warnings],
    )


def _joined(catalogs: Sequence[Catalog]) -> tuple[Catalog, IntArray]:
    """All events in time order, and the number of the catalog that each is from."""
    source = np.repeat(np.arange(len(catalogs)), [len(each) for each in catalogs])
    if len(catalogs) == 1:
        return catalogs[0], source
    columns = {name: np.concatenate([getattr(each, name) for each in catalogs]) for name in COLUMNS}
    extra = {
        name: np.concatenate([_column(each, name) for each in catalogs])
        for name in dict.fromkeys(name for each in catalogs for name in each.extra)
    }
    order = np.argsort(columns["time"], kind="stable")
    return Catalog.from_arrays(**columns, extra=extra), source[order]


def _repeats_within(catalog: Catalog, source: IntArray) -> BoolArray:
    """Within a file, a repeat agrees in all five values, and in its id if it has one.

    Without a time of day that is too little, so there all other columns must agree too.
    """
    repeated = np.zeros(len(catalog), bool)
    for earlier, later in _pairs(catalog, 0):
        same = source[earlier] == source[later]
        for name in COLUMNS[1:]:
            same &= _gap(catalog, name, earlier, later) == 0
        is_timed = catalog.time[earlier] != catalog.time[earlier].astype("datetime64[D]")
        for name, values in catalog.extra.items():
            same &= (values[earlier] == values[later]) | (is_timed & (name != "id"))
        repeated[later[same]] = True
    return repeated


def _replaced(catalog: Catalog, source: IntArray, one_catalog: bool) -> BoolArray:
    """Between files, an event may be rounded (1 s, 0.011°, 0.051 magnitude) or revised."""
    return _matched(catalog, source, np.ones(len(catalog), bool), (1, 0.011, 0.051), one_catalog)


def _disowned(
    catalog: Catalog, source: IntArray, readings: Sequence[Reading], one_catalog: bool
) -> BoolArray:
    """A review that finds a blast also relocates it, so the match is looser (2 s, 0.1°)."""
    others = {at: each.others for at, each in enumerate(readings) if each.others and at}
    if not others:
        return np.zeros(len(catalog), bool)
    both, part = _joined([catalog, *others.values()])
    is_other, sources = part > 0, np.array([0, *others])[part]
    sources[~is_other] = source
    gone = _matched(both, sources, is_other, (2, 0.1, np.inf), one_catalog)[~is_other]
    ids = _column(catalog, "id")
    for at, marked in others.items():  # a deleted event may come with nothing but its id
        deleted = {each for each in _column(marked, "id")[np.isnat(marked.time)] if _is_id(each)}
        if deleted:
            gone |= (source < at) & np.array([each in deleted for each in ids], bool)
    return gone


def _matched(
    catalog: Catalog,
    source: IntArray,
    may_replace: BoolArray,
    tolerances: tuple[float, float, float],
    one_catalog: bool,
) -> BoolArray:
    """The events that one in a later file stands for. Each stands for one event per file."""
    ids, (most_seconds, most_degrees, most_magnitude) = _column(catalog, "id"), tolerances
    found = []
    for first, second in _pairs(catalog, _REVISION_SECONDS):
        old = np.where(source[first] < source[second], first, second)
        new = first + second - old
        across = (source[old] < source[new]) & may_replace[new]
        old, new = old[across], new[across]
        seconds = np.abs(catalog.time[new] - catalog.time[old]) / np.timedelta64(1, "s")
        east = _gap(catalog, "longitude", old, new)
        degrees = np.maximum(_gap(catalog, "latitude", old, new), np.minimum(east, 360 - east))
        larger = _gap(catalog, "magnitude", old, new)
        named = np.array([_is_id(each) for each in ids[old]], bool)
        revised = (
            named & (ids[old] == ids[new]) & (degrees < 1) & (larger < max(1.5, most_magnitude))
        )
        close = (seconds < most_seconds) & (degrees < most_degrees) & (larger < most_magnitude)
        close &= ~(one_catalog & named & (seconds > 0))
        distance = np.where(revised, -1, seconds + 100 * degrees + larger)
        found += list(
            zip(*(each[revised | close].tolist() for each in (distance, old, new)), strict=True)
        )
    gone = np.zeros(len(catalog), bool)
    taken: set[tuple[int, int]] = set()
    for _, old_event, new_event in sorted(found):
        claims = {(new_event, source[old_event]), (old_event, source[new_event])}
        if not claims & taken:
            taken |= claims
            gone[old_event] = True
    return gone


def _pairs(catalog: Catalog, seconds: int) -> Iterator[tuple[IntArray, IntArray]]:
    """The indices of all pairs of events that are at most so many seconds apart."""
    time, reach = catalog.time, np.timedelta64(seconds, "s")
    earlier, lag = np.flatnonzero(np.diff(time) <= reach), 1
    while len(earlier):
        yield earlier, earlier + lag
        lag += 1
        earlier = earlier[earlier + lag < len(time)]
        earlier = earlier[time[earlier + lag] - time[earlier] <= reach]


def _gap(catalog: Catalog, name: str, first: IntArray, second: IntArray) -> FloatArray:
    values = getattr(catalog, name)
    return np.abs(np.nan_to_num(values[second] - values[first]))


def _column(catalog: Catalog, name: str) -> NDArray[Any]:
    return catalog.extra[name] if name in catalog.extra else np.full(len(catalog), "", object)


def _is_id(text: str) -> bool:
    """A short number is no id: it may just count the rows."""
    return bool(text) and not re.fullmatch(r"\d{1,5}", text)
