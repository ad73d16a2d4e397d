"""Joins catalogs, and drops the events that are listed twice."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from quakecast.arrays import BoolArray, IntArray
from quakecast.catalog.events import COLUMNS, Catalog
from quakecast.catalog.reading.values import Reading

_SECOND = 1 / 86_400


def merge(readings: Sequence[Reading]) -> Reading:
    """Where files overlap, the later file's version of an event is kept."""
    catalogs = [reading.catalog for reading in readings]
    catalog, source = catalogs[0], np.zeros(len(catalogs[0]), np.int64)
    if len(catalogs) > 1:
        columns = {
            name: np.concatenate([getattr(each, name) for each in catalogs]) for name in COLUMNS
        }
        extra = {
            name: np.concatenate(
                [each.extra.get(name, np.full(len(each), "", object)) for each in catalogs]
            )
            for name in dict.fromkeys(name for each in catalogs for name in each.extra)
        }
        catalog = Catalog.from_arrays(**columns, extra=extra)
        source = np.repeat(np.arange(len(catalogs)), [len(each) for each in catalogs])
        source = source[np.argsort(columns["time"], kind="stable")]
    repeated = _repeats(catalog, source)
    dropped = sum((reading.dropped for reading in readings), Counter(duplicate=int(repeated.sum())))
    notes = [note for reading in readings for note in reading.notes]
    return Reading(
        catalog[~repeated] if repeated.any() else catalog,
        sum(each.rows for each in readings),
        +dropped,
        notes,
    )


def _repeats(catalog: Catalog, source: IntArray) -> BoolArray:
    """Within a file, a repeat agrees in all five values, and in its id if it has one.

    Between files it may be rounded (1 s, 0.011°, 0.051 magnitude) or, under one id, revised.
    A short number is no id: it may just count the rows.
    """
    ids = catalog.extra.get("id", np.full(len(catalog), "", object))
    repeated, earlier, lag = np.zeros(len(catalog), bool), np.arange(len(catalog)), 0
    reach = 30 * _SECOND if source.any() else 0.0
    while True:
        lag += 1
        earlier = earlier[earlier + lag < len(catalog)]
        earlier = earlier[catalog.days[earlier + lag] - catalog.days[earlier] <= reach]
        if not len(earlier):
            return repeated
        later = earlier + lag
        seconds = (catalog.days[later] - catalog.days[earlier]) / _SECOND
        north, east, deeper, larger = (
            np.abs(np.nan_to_num(getattr(catalog, name)[later] - getattr(catalog, name)[earlier]))
            for name in COLUMNS[1:]
        )
        same_id = ids[earlier] == ids[later]
        identical = (seconds + north + east + deeper + larger == 0) & same_id
        rounded = (seconds < 1) & (np.maximum(north, east) < 0.011) & (larger < 0.051)
        named = np.array(
            [len(each) > 0 and not re.fullmatch(r"\d{1,5}", each) for each in ids[earlier]]
        )
        revised = same_id & named & (np.maximum(north, east) < 1) & (larger < 1.5)
        across = (source[earlier] != source[later]) & (rounded | revised)
        repeated[later[identical & ~across]] = True
        repeated[np.where(source[earlier] < source[later], earlier, later)[across]] = True
