"""Draws each simulated catalog's next event: its time, its parent, and its place.

Every catalog has a random stream of its own, so the draws do not depend on how catalogs are
batched or on the number of threads.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.geography import EDGE_DEGREES
from quakecast.compiling import njit
from quakecast.pointprocess.features.context import DAY, DEPTH
from quakecast.pointprocess.sphere import displace
from quakecast.pointprocess.terms import BAND_STARTS
from quakecast.threads import in_threads

_FAST: dict[str, Any] = {"cache": True, "fastmath": {"contract", "reassoc"}, "error_model": "numpy"}
_BAND_ENDS = np.append(BAND_STARTS[1:], 1e300)

FINISHED, INSIDE, OUTSIDE = 0, 1, 2
"""What a draw gives: no event before the catalog's end, or one inside or outside the region."""


class Sources(NamedTuple):
    """The events that can trigger, as (catalogs, events, ...) arrays. See models/process.py."""

    events: FloatArray
    sums: Float32Array
    amplitude: Float32Array
    kernels: Float32Array


class Cursors(NamedTuple):
    """Where each catalog stands, with the modulation that its latest event set."""

    number: IntArray
    stream: NDArray[np.uint64]
    known: IntArray  # how many real events come before it
    day: FloatArray
    end_day: FloatArray
    last_day: FloatArray
    sums: FloatArray
    gain: Float32Array
    background: Float32Array
    detection: Float32Array
    masking: Float32Array
    share: FloatArray  # of the events that reach the cut
    carried: FloatArray  # (catalogs, rates): what is left of a sum since the last real event
    exposure: FloatArray  # (catalogs, rates + 1): expected events per unit of such a sum


class Draws(NamedTuple):
    """`parent` counts among the catalog's simulated events, and is negative for other sources."""

    outcome: IntArray
    events: FloatArray  # without their magnitudes
    degrees: FloatArray  # latitude and longitude
    parent: IntArray
    kernel: IntArray
    masking: FloatArray
    uniform: FloatArray  # (catalogs, 3) numbers left for the caller


def draw_next(
    past: Sources,
    own: Sources,
    counts: IntArray,
    cursors: Cursors,
    live: IntArray,
    rates: FloatArray,
    edges: FloatArray,
    anywhere: FloatArray,
) -> Draws:
    """Advance the `live` catalogs. `anywhere` has points that are uniform over the region."""
    size = len(live)
    whole = [np.empty(size, np.int64) for _ in range(3)]
    draws = Draws(
        whole[0],
        np.empty((size, 6)),
        np.empty((size, 2)),
        whole[1],
        whole[2],
        np.empty(size),
        np.empty((size, 3)),
    )
    at_ends = np.exp(-_BAND_ENDS[:, None] * rates)
    given = past, own, counts, cursors, live, rates, at_ends, edges, anywhere, draws
    in_threads(lambda first, last: _draw_some(first, last, *given), size, least=256)
    return draws


@njit(nogil=True, **_FAST)
def _draw_some(
    first: int,
    last: int,
    past: Sources,
    own: Sources,
    counts: IntArray,
    cursors: Cursors,
    live: IntArray,
    rates: FloatArray,
    at_ends: FloatArray,
    edges: FloatArray,
    anywhere: FloatArray,
    draws: Draws,
) -> None:
    streams, scratch = cursors.stream, np.empty((3, len(rates)))
    for row in range(first, last):
        catalog = live[row]
        term, band = _advance(cursors, catalog, rates, at_ends, scratch)
        if term < 0:
            draws.outcome[row] = FINISHED
            continue
        known, parent, kernel = cursors.known[catalog], -1, 0
        if term == len(rates):
            point = anywhere[int(_uniform(streams, catalog) * len(anywhere))]
            x, y, z = point[0], point[1], point[2]
            depth = past.events[0, known - 1, DEPTH]
        else:
            # The sum over the events up to each one, faded to the latest, rises with the event.
            mark = _uniform(streams, catalog) * cursors.sums[catalog, term]
            low, high = 0, known + counts[catalog] - 1
            while low < high:
                middle = (low + high) // 2
                if middle < known:
                    day, total = past.events[0, middle, DAY], past.sums[0, middle, term]
                else:
                    day, total = (
                        own.events[catalog, middle - known, DAY],
                        own.sums[catalog, middle - known, term],
                    )
                fading = (cursors.last_day[catalog] - day) * rates[term]
                low, high = (
                    (low, middle)
                    if fading < 40 and total * math.exp(-fading) > mark
                    else (middle + 1, high)
                )
            parent = low - known
            if parent < 0:
                x, y, z, depth, kernel = _offspring(past, 0, low, term, streams, catalog)
            else:
                x, y, z, depth, kernel = _offspring(own, catalog, parent, term, streams, catalog)
        north, east = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
        draws.outcome[row] = INSIDE if encloses(edges, north, east) else OUTSIDE
        for column, value in enumerate((x, y, z, cursors.day[catalog], 0.0, depth)):
            draws.events[row, column] = value
        draws.degrees[row, 0], draws.degrees[row, 1] = north, east
        draws.parent[row], draws.kernel[row] = parent, kernel
        draws.masking[row] = cursors.masking[catalog, band]
        for column in range(3):
            draws.uniform[row, column] = _uniform(streams, catalog)


@njit(inline="always", **_FAST)
def _advance(
    cursors: Cursors, catalog: int, rates: FloatArray, at_ends: FloatArray, scratch: FloatArray
) -> tuple[int, int]:
    """Move to the next event by Ogata's thinning, as the rate only falls within a band.

    Gives the term of λ(t) that the event comes from, the background last, or -1; and the band.
    """
    last, terms, streams = cursors.last_day[catalog], len(rates), cursors.stream
    wait, horizon = cursors.day[catalog] - last, cursors.end_day[catalog] - last
    band, total = 0, 0.0 + cursors.background[catalog]
    while _BAND_ENDS[band] <= wait:
        band += 1
    for k in range(terms):
        scratch[0, k] = cursors.sums[catalog, k] * cursors.gain[catalog, k]
        scratch[1, k] = math.exp(-min(wait * rates[k], 200.0)) if wait else 1.0
        scratch[2, k] = cursors.gain[catalog, k] * cursors.carried[catalog, k] / rates[k]
        total += scratch[0, k] * scratch[1, k]
    left = -math.log1p(-_uniform(streams, catalog))
    while True:
        detection, stop = cursors.detection[catalog, band], min(_BAND_ENDS[band], horizon)
        bound = detection * total / cursors.share[catalog]
        proposed = left < bound * (stop - wait)
        step = left / bound if proposed else stop - wait
        wait, left = (wait + step, 0.0) if proposed else (stop, left - bound * step)
        mark, chosen = _uniform(streams, catalog) * total if proposed else 1e300, -1
        total = 0.0
        for k in range(terms):
            fading = (
                at_ends[band, k]
                if wait == _BAND_ENDS[band]
                else math.exp(-min(wait * rates[k], 200.0))
            )
            cursors.exposure[catalog, k] += detection * scratch[2, k] * (scratch[1, k] - fading)
            scratch[1, k], total = fading, total + scratch[0, k] * fading
            chosen = k if chosen < 0 and total > mark else chosen
        cursors.exposure[catalog, terms] += detection * cursors.background[catalog] * step
        total += cursors.background[catalog]
        chosen = terms if chosen < 0 and total > mark else chosen
        if chosen >= 0 or (not proposed and stop == horizon):
            cursors.day[catalog] = last + wait
            return chosen, band
        if proposed:
            left = -math.log1p(-_uniform(streams, catalog))
        else:
            band += 1


@njit(inline="always", **_FAST)
def _offspring(
    sources: Sources, row: int, event: int, term: int, streams: NDArray[np.uint64], catalog: int
) -> tuple[float, float, float, float, int]:
    """A point from one of the event's kernels, with the event's depth and the kernel's number."""
    kernels, total, kernel = sources.amplitude.shape[2], 0.0, 0
    for each in range(kernels):
        total += sources.amplitude[row, event, each, term]
    mark = _uniform(streams, catalog) * total
    while (
        kernel < kernels - 1 and (mark := mark - sources.amplitude[row, event, kernel, term]) >= 0
    ):
        kernel += 1
    shape = sources.kernels[row, event, kernel]
    ee, en, nn = np.float64(shape[2]), np.float64(shape[3]), np.float64(shape[4])
    radius = math.sqrt(
        math.expm1(min(math.log1p(-_uniform(streams, catalog)) / (1 - shape[5]), 60.0))
    )
    angle = 2 * math.pi * _uniform(streams, catalog)
    # Solving with the Cholesky factor of the kernel's matrix turns the circle into its ellipse.
    north = radius * math.sin(angle) / math.sqrt(nn - en * en / ee)
    east = radius * math.cos(angle) / math.sqrt(ee) - north * en / ee
    point = sources.events[row, event]
    x, y, z = displace(point[0], point[1], point[2], east + shape[0], north + shape[1])
    return x, y, z, point[DEPTH], kernel


@njit(inline="always", cache=True)
def _uniform(streams: NDArray[np.uint64], catalog: int) -> float:
    """The next number in [0, 1) of a SplitMix64 generator, whose whole state is one integer."""
    streams[catalog] += np.uint64(0x9E3779B97F4A7C15)
    bits = streams[catalog]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@njit(cache=True)
def encloses(edges: FloatArray, latitude: float, longitude: float) -> bool:
    """`Region.contains` for one point, by counting crossings. Numba cannot call shapely."""
    inside, margin = False, EDGE_DEGREES
    for row in range(len(edges)):
        x0, y0, x1, y1 = edges[row, 0], edges[row, 1], edges[row, 2], edges[row, 3]
        number, west = edges[row, 4], edges[row, 5]
        if min(y0, y1) - margin <= latitude <= max(y0, y1) + margin:
            x, y = (longitude - west + margin) % 360 + west - margin - x0, latitude - y0
            dx, dy = x1 - x0, y1 - y0
            along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
            if (x - along * dx) ** 2 + (y - along * dy) ** 2 <= margin**2:
                return True
            if (y0 > latitude) != (y1 > latitude) and x < dx * y / dy:
                inside = not inside
        if inside and (row + 1 == len(edges) or edges[row + 1, 4] != number):
            return True
    return False
