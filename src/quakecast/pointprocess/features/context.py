"""The features of one event, from a table of the earlier events that matter to it.

The table has a column for each of the latest events, the nearest ones, and the strongest at a few
lifetimes. Distances are in the catalog's unit, its typical distance between neighbours, and
magnitudes count from its cut, so that the features mean the same in any catalog. No feature
changes when the map is turned; `shapes` turn with it. names.py lists the features.
"""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.compiling import FAST, INLINED, njit
from quakecast.pointprocess.features.names import column_of

DAY, MAGNITUDE, DEPTH = 3, 4, 5  # the columns of an event, after its position

RECENT, NEAREST, STRONGEST = 64, 24, 4
STRONG_DAYS = (0.05, 1.0, 20.0, 400.0)
_LISTED = RECENT + NEAREST
COLUMNS = _LISTED + STRONGEST

_RANKS = (0, 1, 3, 7, 15, 23)  # of the neighbours whose distances are features
_CROWDS = (6, NEAREST)  # so many of the nearest events are averaged
_RADII = (0.4, 1.5, 6.0, 25.0, 100.0)
_AGES_DAYS = (0.003, 0.1, 3.0, 100.0)
_SUM_DAYS = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0, 1000.0)
_MEAN_EVENTS = (8.0, 64.0, 1000.0)
_SHARE_EVENTS = 400.0
_GROUP_NAMES = ("4_nearest", "24_nearest", *(f"latest_within_{each}" for each in (4, 16, 80)))
GROUPS = len(_GROUP_NAMES)
_ALIGNED = ((0, 1), (1, 2), (1, 3), (2, 3), (3, 4), (1, 4))  # pairs of groups
SPAN_FLOOR_DAYS = 30.0  # keeps a young catalog's mean rate from swinging wildly

# The table's rows. COUNTED is 0 for an event that an earlier column has too. The rest is scratch.
EAST, NORTH, AGE, SIZE, BELOW, COUNTED, UP, _SQUARE, _WEIGHT, _RATE, _FADED = range(11)
ROWS = _FADED + len(_AGES_DAYS)

# The running sums: events and days so far, the recent share of events that reach the cut, then
# the fading sums and the running means.
_SEEN, _SPAN, _TARGETS, _FADING = range(4)
_MEANS = _FADING + 3 * len(_SUM_DAYS)
SUMS = _MEANS + 3 * len(_MEAN_EVENTS)


def _places(pattern: str, *choices: Iterable[object]) -> IntArray:
    """The columns of the features that `pattern` names, with an axis for each of its fields."""
    axes = [list(each) for each in choices]
    columns = [column_of(pattern.format(*fields)) for fields in product(*axes)]
    return np.reshape(columns, [len(each) for each in axes])


# Where each value goes. The compiled code writes a `log_` feature before its logarithm is taken.
_STRONG_NAMES = [f"strongest_{days:g}_days" for days in STRONG_DAYS]
_SINGLES = ("parent", "latest", "2nd_latest", "3rd_latest", *_STRONG_NAMES)
_AT_MEAN_RATE = column_of("log_mean_rate")
_AT_SPAN = column_of("log_span_days")
_AT_TARGET_SHARE = column_of("log_target_share")
_AT_TRIGGERED = column_of("log_triggered_rate")
_AT_PARENT_SHARE = column_of("log_triggered_share_of_parent")
_AT_MAGNITUDE = column_of("magnitude")
_AT_DEPTH = column_of("log_depth_km")
_AT_PARENT_DEPTH = column_of("log_depth_difference_of_parent")
_AT_DISTANCE = _places("log_distance_to_{}_neighbour", ("1st", "2nd", "4th", "8th", "16th", "24th"))
_AT_NEIGHBOUR_AGE = _places("log_days_since_{}_neighbour", ("1st", "2nd"))
_AT_COUNT = _places("log_count_within_{:g}_and_{:g}_days", _RADII, _AGES_DAYS)
_AT_AGE_SHARE = _places("log_triggered_share_within_{:g}_days", _AGES_DAYS)
_AT_SINGLE = _places(
    "{1}_{0}", _SINGLES, ("log_days_since", "log_squared_distance_to", "magnitude_of")
)
_AT_SUM = _places(
    "log_{1}_over_{0:g}_days", _SUM_DAYS, ("rate_ratio", "mean_root_size", "mean_size")
)
_AT_MEAN = _places(
    "mean_{1}_over_{0:g}_events",
    _MEAN_EVENTS,
    ("magnitude", "log_neighbour_distance", "log_parent_distance"),
)
_AT_GROUP = _places(
    "{1}_of_{0}", _GROUP_NAMES, ("log_weight", "log_spread", "log_shift", "elongation")
)
_AT_ALIGNMENT = _places(
    "alignment_of_{}", (f"{_GROUP_NAMES[one]}_with_{_GROUP_NAMES[two]}" for one, two in _ALIGNED)
)
_AT_CROWD = _places(
    "{1}_of_{0}_nearest",
    _CROWDS,
    ("log_relative_age", "log_depth_difference", "mean_magnitude", "largest_magnitude"),
)

_F = np.float32
_NEAR, _SOON = _F(0.05**2), _F(2e-5)  # floors of a squared distance and of an age


@njit(cache=True)
def leave_empty(table: Float32Array, events: int) -> None:
    """Fill the columns for which a catalog of so few `events` has none: far away, and long ago."""
    for column in range(COLUMNS):
        if events <= (column if column < RECENT else column - RECENT if column < _LISTED else 0):
            for row in range(COUNTED + 1):
                table[row, column] = 1000 if row in (EAST, AGE) else 0


@njit(**INLINED)
def describe(
    table: Float32Array,
    sums: FloatArray,
    magnitude: float,
    depth: float,
    values: Float32Array,
    shapes: Float32Array,
) -> None:
    """Fill in an event's `values` and `shapes`, and add the event to the running `sums`.

    A shape is the offset to the centre of a group of neighbours, then the group's elongation as
    a vector at twice its angle.
    """
    square, age, size = table[_SQUARE], table[AGE], table[SIZE]
    for column in range(COLUMNS):
        square[column] = table[EAST, column] ** 2 + table[NORTH, column] ** 2 + _NEAR
    values[_AT_MAGNITUDE] = magnitude
    for slot, rank in enumerate(_RANKS):
        values[_AT_DISTANCE[slot]] = math.sqrt(square[RECENT + rank])
    for rank in range(len(_AT_NEIGHBOUR_AGE)):
        values[_AT_NEIGHBOUR_AGE[rank]] = age[RECENT + rank] + _SOON

    _local_counts(table, values)
    parent = _triggering(table, values)
    # The likeliest parent, the three latest events and the strongest ones, one by one.
    for place in range(4 + STRONGEST):
        column = parent if place == 0 else place - 1 if place < 4 else _LISTED + place - 4
        values[_AT_SINGLE[place, 0]] = age[column] + _SOON
        values[_AT_SINGLE[place, 1]] = square[column]
        values[_AT_SINGLE[place, 2]] = size[column]

    nearest = math.log(np.float64(square[RECENT])), math.log(np.float64(square[parent]))
    _running_sums(sums, age[0], (magnitude, *nearest), values)
    _shapes(table, shapes, values)

    # How the neighbours' ages compare with the catalog's tells a steady spot from a burst.
    for slot, count in enumerate(_CROWDS):
        mean_age, mean_size, largest, below = 0.0, 0.0, 0.0, 0.0
        for column in range(RECENT, RECENT + count):
            mean_age += min(age[column] / (sums[_SPAN] + SPAN_FLOOR_DAYS), 1.0) / count
            mean_size, largest = mean_size + size[column] / count, max(largest, size[column])
            below += abs(table[BELOW, column]) / count
        values[_AT_CROWD[slot, 0]], values[_AT_CROWD[slot, 1]] = mean_age + 1e-4, below + 0.1
        values[_AT_CROWD[slot, 2]], values[_AT_CROWD[slot, 3]] = mean_size, largest
    values[_AT_DEPTH] = max(depth, 0.0) + 2
    values[_AT_PARENT_DEPTH] = abs(table[BELOW, parent]) + 0.1


@njit(inline="always", **FAST)
def _local_counts(table: Float32Array, values: Float32Array) -> None:
    """The events within each radius and age, with soft edges."""
    for slot in range(len(_AGES_DAYS)):
        rate = _F(1 / _AGES_DAYS[slot])
        for column in range(_LISTED):
            fading = _F(1) / (_F(1) + table[AGE, column] * rate)
            table[_FADED + slot, column] = table[COUNTED, column] * fading * fading
    for ring, radius in enumerate(_RADII):
        scale = _F(1 / radius**2)
        for column in range(_LISTED):
            nearness = _F(1) / (_F(1) + table[_SQUARE, column] * scale)
            table[_WEIGHT, column] = nearness * nearness
        for slot in range(len(_AGES_DAYS)):
            total = _F(0.03)
            for column in range(_LISTED):
                total += table[_WEIGHT, column] * table[_FADED + slot, column]
            values[_AT_COUNT[ring, slot]] = total


@njit(inline="always", **FAST)
def _triggering(table: Float32Array, values: Float32Array) -> int:
    """A generic ETAS rate at the event, in all and from each age, and its largest term's column."""
    for column in range(COLUMNS):
        # (1 + m/16)^32 stands for e^(2m), and can be vectorised.
        growth = _F(1) + table[SIZE, column] * _F(1 / 16)
        for _ in range(4):
            growth *= growth
        spread = _F(0.3) * growth + table[_SQUARE, column]
        delay = table[AGE, column] + _F(1e-3)
        table[_RATE, column] = growth * growth / (delay * spread * np.sqrt(spread))
    total = _F(1e-9)
    for column in range(_LISTED):
        total += table[_RATE, column] * table[COUNTED, column]
    for slot in range(len(_AGES_DAYS)):
        part = _F(0)
        for column in range(_LISTED):
            part += table[_RATE, column] * table[_FADED + slot, column]
        values[_AT_AGE_SHARE[slot]] = part / total + 0.01
    parent = 0
    for column in range(COLUMNS):
        parent = column if table[_RATE, column] > table[_RATE, parent] else parent
    values[_AT_TRIGGERED] = max(total, table[_RATE, parent])
    values[_AT_PARENT_SHARE] = table[_RATE, parent] / values[_AT_TRIGGERED] + 0.01
    return parent


@njit(inline="always", **FAST)
def _running_sums(
    sums: FloatArray, gap: float, marks: tuple[float, float, float], values: Float32Array
) -> None:
    """The whole catalog's recent rate against its mean, and running means of the `marks`.

    The means of the magnitude and of two distances track completeness and location errors.
    """
    gap = gap if sums[_SEEN] else 0.0
    sums[_SEEN] += 1
    sums[_SPAN] += gap
    span = sums[_SPAN] + SPAN_FLOOR_DAYS
    mean_rate, root = (sums[_SEEN] + 1) / span, 10 ** (marks[0] / 2)
    sums[_TARGETS] += ((marks[0] > -1e-6) - sums[_TARGETS]) / min(sums[_SEEN], _SHARE_EVENTS)
    values[_AT_MEAN_RATE], values[_AT_SPAN] = mean_rate, span
    values[_AT_TARGET_SHARE] = max(sums[_TARGETS], 0.01)
    for slot in range(len(_SUM_DAYS)):
        fading, weight = math.exp(-gap / _SUM_DAYS[slot]), 1.0
        usual = 1 + mean_rate / (1 / _SUM_DAYS[slot] + 1 / span)
        for power in range(3):
            place = _FADING + 3 * slot + power
            sums[place] = sums[place] * fading + weight
            reference = usual if power == 0 else sums[_FADING + 3 * slot]
            values[_AT_SUM[slot, power]] = sums[place] / reference
            weight *= root
    for slot in range(len(_MEAN_EVENTS)):
        for mark in range(3):
            place = _MEANS + 3 * slot + mark
            sums[place] += (marks[mark] - sums[place]) / min(sums[_SEEN], _MEAN_EVENTS[slot])
            values[_AT_MEAN[slot, mark]] = sums[place]


@njit(inline="always", **FAST)
def _shapes(table: Float32Array, shapes: Float32Array, values: Float32Array) -> None:
    """Centres and elongations of two groups of the nearest events, and three of the latest."""
    for group in range(GROUPS):
        first, last, rate = RECENT, _LISTED, _F(0)
        if group < 2:
            scale = _F(0.5) / table[_SQUARE, RECENT + (3, NEAREST - 1)[group]]
        else:
            first, last, rate = 0, RECENT, _F((3.0, 0.3, 0.3)[group - 2])
            scale = _F(1 / (4.0, 16.0, 80.0)[group - 2] ** 2)
        total, east, north, wide, skew, spread = _F(1), _F(0), _F(0), _F(0), _F(0), _F(0)
        for column in range(first, last):
            x, y, base = (
                table[EAST, column],
                table[NORTH, column],
                _F(1) + table[_SQUARE, column] * scale,
            )
            weight = _F(1) / (base * base * base * (_F(1) + table[AGE, column] * rate))
            total, east, north = total + weight, east + weight * x, north + weight * y
            wide, skew = wide + weight * (x * x - y * y), skew + weight * x * y
            spread += weight * (x * x + y * y)
        east, north = east / total, north / total
        shift = east * east + north * north
        spread = max(spread / total - shift, _F(0)) + _NEAR + _F(0.02) / scale
        wide = (wide / total - east * east + north * north) / spread
        skew = _F(2) * (skew / total - east * north) / spread
        shapes[group, 0], shapes[group, 1], shapes[group, 2], shapes[group, 3] = (
            east,
            north,
            wide,
            skew,
        )
        values[_AT_GROUP[group, 0]], values[_AT_GROUP[group, 1]] = total, spread
        values[_AT_GROUP[group, 2]] = shift / spread + 0.05
        values[_AT_GROUP[group, 3]] = math.sqrt(wide * wide + skew * skew)
    for slot, (one, other) in enumerate(_ALIGNED):
        values[_AT_ALIGNMENT[slot]] = (
            shapes[one, 2] * shapes[other, 2] + shapes[one, 3] * shapes[other, 3]
        )
