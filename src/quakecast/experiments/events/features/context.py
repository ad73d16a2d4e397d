"""The features of one event, from a table of the earlier events that matter to it.

The table has a column for each of the latest events, the nearest ones, and the strongest at a few
lifetimes. Distances are in the catalog's unit, its typical distance between neighbours, and
magnitudes count from its cut, so that the features mean the same in any catalog. No feature
changes when the map is turned; `shapes` turn with it.
"""

import math

import numpy as np
from numba import njit

from quakecast.arrays import Float32Array, FloatArray
from quakecast.experiments.events.series import FAST, UNCOUNTED

DAY, MAGNITUDE, DEPTH = 3, 4, 5  # the columns of an event, after its position

RECENT, NEAREST, STRONGEST = 64, 24, 4
STRONG_DAYS = (0.05, 1.0, 20.0, 400.0)
_LISTED = RECENT + NEAREST
COLUMNS = _LISTED + STRONGEST

_RANKS = (0, 1, 3, 7, 15, 23)  # of the neighbours whose distances are features
_RADII = (0.4, 1.5, 6.0, 25.0, 100.0)
_AGES_DAYS = (0.003, 0.1, 3.0, 100.0)
_SUM_DAYS = (1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0, 1000.0)
_MEAN_EVENTS = (8.0, 64.0, 1000.0)
_SHARE_EVENTS = 400.0
GROUPS = 5
SPAN_FLOOR_DAYS = 30.0  # keeps a young catalog's mean rate from swinging wildly

# The table's rows. COUNTED is 0 for an event that an earlier column has too. The rest is scratch.
EAST, NORTH, AGE, SIZE, BELOW, COUNTED, UP, _SQUARE, _WEIGHT, _RATE, _FADED = range(11)
ROWS = _FADED + len(_AGES_DAYS)

# The running sums: events and days so far, the recent share of events that reach the cut, then
# the fading sums and the running means.
_SEEN, _SPAN, _TARGETS, _FADING = range(4)
_MEANS = _FADING + 3 * len(_SUM_DAYS)
SUMS = _MEANS + 3 * len(_MEAN_EVENTS)

# The features that models single out. The first LOGGED are logarithms.
MEAN_RATE, SPAN, TARGET_SHARE, TRIGGERED, DISTANCES = range(5)
LOGGED = 95
OWN_MAGNITUDE = LOGGED
FEATURES = LOGGED + 33

_F = np.float32
_NEAR, _SOON = _F(0.05**2), _F(2e-5)  # floors of a squared distance and of an age


@njit(cache=True)
def leave_empty(table: Float32Array, events: int) -> None:
    """Fill the columns for which a catalog of so few `events` has none: far away, and long ago."""
    for column in range(COLUMNS):
        if events <= (column if column < RECENT else column - RECENT if column < _LISTED else 0):
            for row in range(COUNTED + 1):
                table[row, column] = 1000 if row in (EAST, AGE) else 0


@njit(**UNCOUNTED)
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
    logs, plain = DISTANCES, OWN_MAGNITUDE + 1
    values[OWN_MAGNITUDE] = magnitude
    for rank in _RANKS:
        values[logs], logs = math.sqrt(square[RECENT + rank]), logs + 1
    for rank in range(2):
        values[logs], logs = age[RECENT + rank] + _SOON, logs + 1

    logs = _local_counts(table, values, logs)
    logs, parent = _triggering(table, values, logs)
    # The likeliest parent, the three latest events and the strongest ones, one by one.
    for place in range(4 + STRONGEST):
        column = parent if place == 0 else place - 1 if place < 4 else _LISTED + place - 4
        values[logs], values[logs + 1] = age[column] + _SOON, square[column]
        values[plain] = size[column]
        logs, plain = logs + 2, plain + 1

    nearest = math.log(np.float64(square[RECENT])), math.log(np.float64(square[parent]))
    logs, plain = _running_sums(sums, age[0], (magnitude, *nearest), values, logs, plain)
    logs, plain = _shapes(table, shapes, values, logs, plain)

    # How the neighbours' ages compare with the catalog's tells a steady spot from a burst.
    for count in (6, NEAREST):
        mean_age, mean_size, largest, below = 0.0, 0.0, 0.0, 0.0
        for column in range(RECENT, RECENT + count):
            mean_age += min(age[column] / (sums[_SPAN] + SPAN_FLOOR_DAYS), 1.0) / count
            mean_size, largest = mean_size + size[column] / count, max(largest, size[column])
            below += abs(table[BELOW, column]) / count
        values[logs], values[logs + 1] = mean_age + 1e-4, below + 0.1
        values[plain], values[plain + 1] = mean_size, largest
        logs, plain = logs + 2, plain + 2
    values[logs], values[logs + 1] = max(depth, 0.0) + 2, abs(table[BELOW, parent]) + 0.1


@njit(inline="always", **FAST)
def _local_counts(table: Float32Array, values: Float32Array, logs: int) -> int:
    """The events within each radius and age, with soft edges."""
    for slot in range(len(_AGES_DAYS)):
        rate = _F(1 / _AGES_DAYS[slot])
        for column in range(_LISTED):
            fading = _F(1) / (_F(1) + table[AGE, column] * rate)
            table[_FADED + slot, column] = table[COUNTED, column] * fading * fading
    for radius in _RADII:
        scale = _F(1 / radius**2)
        for column in range(_LISTED):
            nearness = _F(1) / (_F(1) + table[_SQUARE, column] * scale)
            table[_WEIGHT, column] = nearness * nearness
        for slot in range(len(_AGES_DAYS)):
            total = _F(0.03)
            for column in range(_LISTED):
                total += table[_WEIGHT, column] * table[_FADED + slot, column]
            values[logs], logs = total, logs + 1
    return logs


@njit(inline="always", **FAST)
def _triggering(table: Float32Array, values: Float32Array, logs: int) -> tuple[int, int]:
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
        values[logs], logs = part / total + 0.01, logs + 1
    parent = 0
    for column in range(COLUMNS):
        parent = column if table[_RATE, column] > table[_RATE, parent] else parent
    values[TRIGGERED] = max(total, table[_RATE, parent])
    values[logs] = table[_RATE, parent] / values[TRIGGERED] + 0.01
    return logs + 1, parent


@njit(inline="always", **FAST)
def _running_sums(
    sums: FloatArray,
    gap: float,
    marks: tuple[float, float, float],
    values: Float32Array,
    logs: int,
    plain: int,
) -> tuple[int, int]:
    """The whole catalog's recent rate against its mean, and running means of the `marks`.

    The means of the magnitude and of two distances track completeness and location errors.
    """
    gap = gap if sums[_SEEN] else 0.0
    sums[_SEEN] += 1
    sums[_SPAN] += gap
    span = sums[_SPAN] + SPAN_FLOOR_DAYS
    mean_rate, root = (sums[_SEEN] + 1) / span, 10 ** (marks[0] / 2)
    sums[_TARGETS] += ((marks[0] > -1e-6) - sums[_TARGETS]) / min(sums[_SEEN], _SHARE_EVENTS)
    values[MEAN_RATE], values[SPAN], values[TARGET_SHARE] = (
        mean_rate,
        span,
        max(sums[_TARGETS], 0.01),
    )
    for slot in range(len(_SUM_DAYS)):
        fading, weight = math.exp(-gap / _SUM_DAYS[slot]), 1.0
        usual = 1 + mean_rate / (1 / _SUM_DAYS[slot] + 1 / span)
        for power in range(3):
            place = _FADING + 3 * slot + power
            sums[place] = sums[place] * fading + weight
            values[logs] = sums[place] / (usual if power == 0 else sums[_FADING + 3 * slot])
            logs, weight = logs + 1, weight * root
    for slot in range(len(_MEAN_EVENTS)):
        for mark in range(3):
            place = _MEANS + 3 * slot + mark
            sums[place] += (marks[mark] - sums[place]) / min(sums[_SEEN], _MEAN_EVENTS[slot])
            values[plain], plain = sums[place], plain + 1
    return logs, plain


@njit(inline="always", **FAST)
def _shapes(
    table: Float32Array, shapes: Float32Array, values: Float32Array, logs: int, plain: int
) -> tuple[int, int]:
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
        values[logs], values[logs + 1], values[logs + 2] = total, spread, shift / spread + 0.05
        values[plain] = math.sqrt(wide * wide + skew * skew)
        logs, plain = logs + 3, plain + 1
    for one, other in ((0, 1), (1, 2), (1, 3), (2, 3), (3, 4), (1, 4)):  # do they line up?
        values[plain] = shapes[one, 2] * shapes[other, 2] + shapes[one, 3] * shapes[other, 3]
        plain += 1
    return logs, plain
