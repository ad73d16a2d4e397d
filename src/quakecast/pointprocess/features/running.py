"""The running record of a catalog, from which each new event's context is gathered.

One compiled routine serves training, scoring and simulation, so all three see the same features.
An event is a row of x, y and z in km, its day, its magnitude above the cut, and its depth.
"""

import math
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.compiling import FAST, INLINED, njit
from quakecast.pointprocess.features import context
from quakecast.pointprocess.features.context import (
    DAY,
    DEPTH,
    MAGNITUDE,
    NEAREST,
    RECENT,
    STRONG_DAYS,
    STRONGEST,
    describe,
)
from quakecast.pointprocess.features.names import FEATURE_NAMES, column_of
from quakecast.pointprocess.features.neighbours import (
    BUCKET,
    NODE_WIDTH,
    insert,
    nodes_for,
    search,
)
from quakecast.pointprocess.sphere import local_axes, offset
from quakecast.threads import in_threads

_STACK = 512
# The runs of columns that are logarithms.
_LOGGED = [
    slice(column_of(names[0]), column_of(names[-1]) + 1)
    for logged, run in groupby(FEATURE_NAMES, lambda name: name.startswith("log_"))
    if logged and (names := list(run))
]


class FeatureState(NamedTuple):
    """The events of several catalogs, with their trees and running sums. Catalogs come first."""

    events: FloatArray  # (catalogs, capacity, 6)
    length: IntArray
    nodes: IntArray
    coordinates: Float32Array
    strongest: FloatArray  # (catalogs, lifetimes, 6): the largest event, as its size fades
    sums: FloatArray

    @classmethod
    def empty(cls, catalogs: int, capacity: int) -> Self:
        """With room for `capacity` events each."""
        nodes = nodes_for(capacity)
        return cls(
            np.zeros((catalogs, capacity, 6)),
            np.zeros(catalogs, np.int64),
            np.zeros((catalogs, nodes, NODE_WIDTH), np.int32),
            np.zeros((catalogs, nodes, 3, BUCKET), np.float32),
            np.zeros((catalogs, STRONGEST, 6)),
            np.zeros((catalogs, context.SUMS)),
        )

    def resized(self, kept: IntArray, capacity: int) -> Self:
        """Only the `kept` catalogs, with room for `capacity` events each."""
        nodes, coordinates = (
            with_rows(each, kept, nodes_for(capacity)) for each in (self.nodes, self.coordinates)
        )
        events = with_rows(self.events, kept, capacity)
        return type(self)(
            events, self.length[kept], nodes, coordinates, self.strongest[kept], self.sums[kept]
        )


def with_rows(old: NDArray[Any], kept: IntArray, rows: int) -> NDArray[Any]:
    """The `kept` catalogs' parts of an array, lengthened with zeros to so many rows."""
    new = np.zeros((len(kept), rows, *old.shape[2:]), old.dtype)
    step = max(1, 200_000 // max(old[:1].size, 1))  # in parts that stay in the processor's cache
    for first in range(0, len(kept), step):
        new[first : first + step, : old.shape[1]] = old[kept[first : first + step]]
    return new


class Features(NamedTuple):
    """Each event's surroundings as it occurs; names.py lists the `values`."""

    values: Float32Array  # (events, features)
    shapes: Float32Array  # (events, context.GROUPS, 4)

    def __getitem__(self, key: Any) -> Any:
        """The (events,) values of the feature of this name. A number indexes the tuple."""
        if isinstance(key, str):
            return self.values[:, column_of(key)]
        return tuple.__getitem__(self, key)


def observe_catalog(events: FloatArray, unit_km: float) -> tuple[Features, FeatureState]:
    """The features of every event of one catalog, each from the events before it."""
    history = FeatureState.empty(1, len(events))
    return _finished(_extend(history, events, unit_km)), history


def continuations(
    events: FloatArray, known: IntArray, unit_km: float, record: FeatureState
) -> FeatureState:
    """Empty catalogs that go on from the first `known` events of a catalog.

    `record` has no more than that of the same catalog, and is brought up to the last of them.
    """
    result = FeatureState.empty(len(known), 0)
    for place in np.argsort(known):
        for first in range(int(record.length[0]), known[place], 4096):
            _extend(record, events[first : min(first + 4096, known[place])], unit_km)
        result.strongest[place], result.sums[place] = record.strongest[0], record.sums[0]
    return result


def observe_next(
    past: FeatureState,
    own: FeatureState,
    known: IntArray,
    catalogs: IntArray,
    events: FloatArray,
    unit_km: float,
) -> Features:
    """Add an event to each of the `catalogs` in `own`, which follow `known` events of `past`."""
    features = _blank(len(events))

    def observe(first: int, last: int) -> None:
        some, added, values, shapes = (each[first:last] for each in (catalogs, events, *features))
        _observe_rows(past, own, known, some, added, unit_km, values, shapes)

    in_threads(observe, len(events), least=256)
    return _finished(features)


def _extend(history: FeatureState, events: FloatArray, unit_km: float) -> Features:
    """Add `events` to a single catalog that continues no other."""
    known, catalogs = np.zeros(1, np.int64), np.zeros(len(events), np.int64)
    features = _blank(len(events))
    _observe_rows(FeatureState.empty(1, 0), history, known, catalogs, events, unit_km, *features)
    return features


def _blank(events: int) -> Features:
    shapes = (events, len(FEATURE_NAMES)), (events, context.GROUPS, 4)
    return Features(*(np.empty(shape, np.float32) for shape in shapes))


def _finished(features: Features) -> Features:
    for columns in _LOGGED:
        logged = features.values[:, columns]
        np.log(logged, out=logged)  # NumPy's logarithm is vectorised, and numba's is not
    return features


@njit(cache=True, nogil=True)
def _observe_rows(
    past: FeatureState,
    own: FeatureState,
    known: IntArray,
    catalogs: IntArray,
    events: FloatArray,
    unit_km: float,
    values: Float32Array,
    shapes: Float32Array,
) -> None:
    scratch = _scratch()
    for row, catalog in enumerate(catalogs):
        first, event = known[catalog], events[row]
        _observe(past, own, first, catalog, event, unit_km, values[row], shapes[row], scratch)


Scratch = tuple[IntArray, Float32Array, Float32Array, Float32Array]


@njit(cache=True)
def _scratch() -> Scratch:
    table = np.zeros((context.ROWS, context.COLUMNS), np.float32)
    return (
        np.empty(NEAREST, np.int64),
        np.empty(NEAREST + BUCKET, np.float32),
        np.empty((_STACK, 4), np.float32),
        table,
    )


@njit(**INLINED)
def _observe(
    past: FeatureState,
    own: FeatureState,
    first: int,
    catalog: int,
    event: FloatArray,
    unit_km: float,
    values: Float32Array,
    shapes: Float32Array,
    scratch: Scratch,
) -> None:
    """Describe an event that follows `first` events of `past`, and then record it in `own`."""
    found, squares, stack, table = scratch
    earlier, events, strongest = past.events[0], own.events[catalog], own.strongest[catalog]
    nodes, coordinates = own.nodes[catalog], own.coordinates[catalog]
    total = first + own.length[catalog]
    found[:], squares[:] = -1, 1e30
    search(nodes, coordinates, event, first, total, found, squares, stack)
    search(past.nodes[0], past.coordinates[0], event, np.int64(0), first, found, squares, stack)

    for column in range(RECENT + NEAREST):
        index = total - 1 - column if column < RECENT else found[column - RECENT]
        table[context.COUNTED, column] = index >= 0 and (column < RECENT or index < total - RECENT)
        if index >= first:
            _copy(events, index - first, event, table, column)
        elif index >= 0:
            _copy(earlier, index, event, table, column)
    for slot in range(STRONGEST):
        _copy(strongest, slot, event, table, RECENT + NEAREST + slot)
    _project(table, event, unit_km)
    if total < RECENT:
        context.leave_empty(table, total)
    describe(table, own.sums[catalog], event[MAGNITUDE], event[DEPTH], values, shapes)

    for slot in range(STRONGEST):
        faded = (event[DAY] - strongest[slot, DAY]) / STRONG_DAYS[slot] / math.log(10)
        if not total or event[MAGNITUDE] >= strongest[slot, MAGNITUDE] - faded:
            for column in range(len(event)):
                strongest[slot, column] = event[column]
    for column in range(len(event)):
        events[own.length[catalog], column] = event[column]
    insert(nodes, coordinates, event, own.length[catalog])
    own.length[catalog] += 1


@njit(inline="always", **FAST)
def _copy(
    source: FloatArray, row: int, event: FloatArray, table: Float32Array, column: int
) -> None:
    """Until `_project`, the rows EAST, NORTH and UP hold differences along the Earth's own axes."""
    table[context.EAST, column] = source[row, 0] - event[0]
    table[context.NORTH, column] = source[row, 1] - event[1]
    table[context.UP, column] = source[row, 2] - event[2]
    table[context.AGE, column] = event[DAY] - source[row, DAY]
    table[context.SIZE, column] = source[row, MAGNITUDE]
    table[context.BELOW, column] = source[row, DEPTH] - event[DEPTH]


@njit(inline="always", **FAST)
def _project(table: Float32Array, event: FloatArray, unit_km: float) -> None:
    axes = local_axes(event[0], event[1], event[2])
    for column in range(context.COLUMNS):
        east, north = offset(
            axes,
            table[context.EAST, column],
            table[context.NORTH, column],
            table[context.UP, column],
        )
        table[context.EAST, column], table[context.NORTH, column] = east / unit_km, north / unit_km
        table[context.BELOW, column] /= unit_km
