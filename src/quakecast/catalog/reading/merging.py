"""Joins catalogs, and drops the events that are listed twice or that a later file disowns."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import COLUMNS, Catalog
from quakecast.catalog.reading.values import Reading
from quakecast.catalog.reading.versions import is_id, newest_versions, with_ids_of_replaced

_REVISION_SECONDS = 30
_DISOWNED = "withdrawn, or marked as no earthquake, in a later version"
# The most that two rows of one event differ by: seconds, degrees and magnitude.
_ROUNDED = (1, 0.011, 0.051)
_RELOCATED = (2, 0.1, np.inf)  # a review that finds a blast also relocates it


def merge(readings: Sequence[Reading], one_catalog: bool = False) -> Reading:
    """One reading from several. Where files overlap, the later file's version of an event counts.

    The parts of `one_catalog` share their ids, so events with different ids are different.
    """
    catalog, source = _joined([reading.catalog for reading in readings])
    heirs, disowned = _by_ids(catalog, source, readings)
    rows = np.arange(len(catalog))
    repeated = heirs != rows
    newest = ~repeated if repeated.any() else slice(None)  # a slice copies nothing
    repeated[newest] = _repeats_within(catalog[newest], source[newest])
    if len(readings) > 1:
        left = rows[~repeated & ~disowned]
        everyone = np.ones(len(left), bool)
        heirs[left] = left[_matched(catalog[left], source[left], everyone, _ROUNDED, one_catalog)]
        repeated |= heirs != rows
        for marked, tolerances in (
            ([each.others for each in readings], _RELOCATED),
            ([each.withdrawn for each in readings], _ROUNDED),
        ):
            left = rows[~repeated & ~disowned]
            disowned[left] = _disowned(catalog[left], source[left], marked, tolerances, one_catalog)
    catalog, disowned = with_ids_of_replaced(catalog, heirs), disowned & ~repeated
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


def _by_ids(
    catalog: Catalog, source: IntArray, readings: Sequence[Reading]
) -> tuple[IntArray, BoolArray]:
    """The index of each event's newest version, and whether that is a row that disowns it."""
    if "id" not in catalog.extra:
        return np.arange(len(catalog)), np.zeros(len(catalog), bool)
    marked = [
        (at, part)
        for at, each in enumerate(readings)
        for part in (each.others, each.withdrawn)
        if part
    ]
    both, part = _joined([catalog, *(each for _, each in marked)])
    events = np.flatnonzero(is_event := part == 0)
    files, places = np.array([0, *(at for at, _ in marked)])[part], np.zeros(len(both))
    files[events] = source
    places[events[np.argsort(source, kind="stable")]] = np.concatenate(
        [np.arange(len(each.catalog)) if each.places is None else each.places for each in readings]
    )
    arrival = np.lexsort((places, ~is_event, files)).argsort()
    newest = newest_versions(both, arrival, is_event)[events]
    disowned = ~is_event[newest]
    return np.searchsorted(events, np.where(disowned, events, newest)), disowned


def _disowned(
    catalog: Catalog,
    source: IntArray,
    marked: Sequence[Catalog | None],
    tolerances: tuple[float, float, float],
    one_catalog: bool,
) -> BoolArray:
    """The events that lie where a later file has one of its `marked` rows."""
    others = {at: each for at, each in enumerate(marked) if each and at}
    if not others:
        return np.zeros(len(catalog), bool)
    both, part = _joined([catalog, *others.values()])
    is_other, sources = part > 0, np.array([0, *others])[part]
    sources[~is_other] = source
    return is_other[_matched(both, sources, is_other, tolerances, one_catalog)][~is_other]


def _matched(
    catalog: Catalog,
    source: IntArray,
    may_replace: BoolArray,
    tolerances: tuple[float, float, float],
    one_catalog: bool,
) -> IntArray:
    """The event in a later file that stands for each, else itself. It stands for one per file."""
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
        named = np.array([is_id(each) for each in ids[old]], bool)
        revised = (
            named & (ids[old] == ids[new]) & (degrees < 1) & (larger < max(1.5, most_magnitude))
        )
        close = (seconds < most_seconds) & (degrees < most_degrees) & (larger < most_magnitude)
        close &= ~(one_catalog & named & (seconds > 0))
        distance = np.where(revised, -1, seconds + 100 * degrees + larger)
        found += list(
            zip(*(each[revised | close].tolist() for each in (distance, old, new)), strict=True)
        )
    heirs = np.arange(len(catalog))
    taken: set[tuple[int, int]] = set()
    for _, old_event, new_event in sorted(found):
        claims = {(new_event, source[old_event]), (old_event, source[new_event])}
        if not claims & taken:
            taken |= claims
            heirs[old_event] = new_event
    return heirs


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
