"""A short, weighted list of possible parents for every event, in place of all pairs.

A k-d tree over space and time groups the earlier events. A group that can add only a small share of
an event's rate is represented by one member, drawn in proportion to its productivity. The list is
then thinned to a fixed length, which always keeps the strongest parents.

The draw follows a guide, a rough set of ETAS parameters. Both steps weight what they keep by the
inverse of its chance, so the rate is unbiased under any parameters, and nearly exact close to the
guide's.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.compiling import njit
from quakecast.etas.parameters import LONGEST_DELAY_DAYS, EtasParameters
from quakecast.etas.simulation import PlaneEvents
from quakecast.threads import thread_count

_RECENT = 48  # the latest events bypass the tree, whose bounds are loose at short delays
_BLOCK, _BRANCHING = 128, 8  # the smallest run of events with a tree, and the ratio to the next
_TARGETS_PER_JOB = 1024
_NORTH, _EAST, _DAYS, _SPREAD, _STRENGTH = range(5)


Shape = tuple[float, float, float, float]  # c, p, q and the longest delay


class Parents(NamedTuple):
    """(targets, parents) indices and weights. Unused places have weight 0."""

    event: IntArray
    weight: Float32Array


def sample_parents(
    events: PlaneEvents,
    targets: IntArray,
    parameters: EtasParameters,
    background: FloatArray,
    count: int = 48,
    tolerance: float = 0.05,
    seed: int = 0,
) -> Parents:
    """Draw possible parents for each of the `targets`, the indices of the events to explain.

    `background` is the rate at each target, per day and km². A group of earlier events is split if
    the most that it could add exceeds `tolerance` times the rate found so far.
    """
    strength = (
        parameters.productivity(events.magnitude)
        * parameters.omori_pdf(0.0)
        * (parameters.q - 1)
        / np.pi
    )
    spread = parameters.spread_km2(events.magnitude)
    points = np.column_stack([events.north_km, events.east_km, events.days, spread, strength])
    shape = (parameters.c_days, parameters.p, parameters.q, LONGEST_DELAY_DAYS)
    return ParentSampler(points, shape).over_all()(targets, background, count, tolerance, seed)


class ParentSampler(NamedTuple):
    """Draws parents by a guide, a rough intensity of ETAS's form. A poor one adds noise, not bias.

    `points` has each event's north and east in km, its day, its kernel's squared width, and its
    strength. A parent then adds about strength / width² · (1 + t/c)^-p · (1 + r²/width²)^-q.
    """

    points: FloatArray
    shape: Shape

    def over_all(self) -> Callable[..., Parents]:
        """For fitting: a function that draws `count` parents each, from one tree of all events."""
        return partial(self._draw, _build_tree(self.points))

    def _draw(
        self,
        tree: "_Tree",
        targets: IntArray,
        background: FloatArray,
        count: int,
        tolerance: float = 0.05,
        seed: int = 0,
    ) -> Parents:
        spans = np.column_stack([targets, np.maximum(targets - _RECENT, 0), targets])
        drawn = _sample(self.points, tree, spans, background, self.shape, count, tolerance, seed)
        return Parents(*drawn[:2])

    def causal(
        self, targets: IntArray, background: FloatArray, count: int, tolerance: float
    ) -> Iterator[tuple[slice, Parents]]:
        """For scoring: draw parents so that not even the noise depends on a later event.

        It yields runs of the ascending `targets`, each with parents from one part of their past.
        The parts add up to all earlier events, and each has a tree of its own. The latest events
        are not sampled, but all taken.
        """
        ends = (np.maximum(targets - _RECENT, 0) // _BLOCK) * _BLOCK
        for first in range(0, len(targets), 1024):
            rows = slice(first, first + 1024)
            index = ends[rows, None] + np.arange(_RECENT + _BLOCK)
            earlier = index < targets[rows, None]
            yield rows, Parents(index * earlier, earlier.astype(np.float32))
        # The parts go back in time, and the rate found so far tells how finely to draw the next.
        size, found = _BLOCK, background.copy()

        def draw(job: _Job) -> tuple[slice, Parents]:
            rows, start, end, points, tree, spans = job
            index, weight, found[rows] = _sample(
                points, tree, spans, found[rows], self.shape, count, tolerance, end + rows.start
            )
            return rows, Parents(index + start, weight)

        with ThreadPoolExecutor(thread_count()) as pool:
            while ends.any():
                size *= _BRANCHING
                starts = ends // size * size
                # A few jobs at a time, since each finished draw waits in memory until it is read.
                pending: deque[Future[tuple[slice, Parents]]] = deque()
                for job in self._jobs(targets, starts, ends):
                    pending.append(pool.submit(draw, job))
                    if len(pending) > 4 * thread_count():
                        yield pending.popleft().result()
                yield from (each.result() for each in pending)
                ends = starts

    def _jobs(self, targets: IntArray, starts: IntArray, ends: IntArray) -> "Iterator[_Job]":
        """Runs of targets whose parents, from `starts` to `ends`, share a tree."""
        groups = np.unique(ends, return_index=True, return_counts=True)
        for end, first, length in zip(*(each.tolist() for each in groups), strict=True):
            if (start := int(starts[first])) == end:
                continue
            points = np.r_[self.points[start:end], self.points[targets[first : first + length]]]
            tree, spans = _build_tree(points[: end - start]), np.full((length, 3), end - start)
            spans[:, 0] += np.arange(length)
            for row in range(0, length, _TARGETS_PER_JOB):
                part = spans[row : row + _TARGETS_PER_JOB]
                yield slice(first + row, first + row + len(part)), start, end, points, tree, part


class _Tree(NamedTuple):
    """Node n has children 2n + 1 and 2n + 2, and holds the events order[start[n]:stop[n]]."""

    order: IntArray
    start: IntArray
    stop: IntArray
    low: FloatArray
    high: FloatArray
    cumulative_strength: FloatArray


_Job = tuple[slice, int, int, FloatArray, _Tree, IntArray]


def _build_tree(points: FloatArray) -> _Tree:
    size = len(points)
    levels = [(np.arange(2**level + 1) * size) >> level for level in range(size.bit_length())]
    order = np.arange(size)
    for level, edges in enumerate(levels[:-1]):
        node = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        order = order[np.lexsort((points[order, level % 3], node))]
    ordered = points[order]
    return _Tree(
        order,
        np.concatenate([edges[:-1] for edges in levels]),
        np.concatenate([edges[1:] for edges in levels]),
        np.concatenate([np.minimum.reduceat(ordered, edges[:-1]) for edges in levels]),
        np.concatenate([np.maximum.reduceat(ordered, edges[:-1]) for edges in levels]),
        np.append(0, ordered[:, _STRENGTH].cumsum()),
    )


@njit(cache=True, fastmath=True)
def _kernel(delay: float, distance2: float, spread: float, shape: Shape) -> float:
    c, p, q, _ = shape
    return float(np.exp(-p * np.log(1 + delay / c) - q * np.log(1 + distance2 / spread)) / spread)


@njit(cache=True, fastmath=True)
def _rate(points: FloatArray, target: int, parent: int, shape: Shape) -> float:
    delay = points[target, _DAYS] - points[parent, _DAYS]
    if not 0 < delay <= shape[3]:
        return 0.0
    north = points[target, _NORTH] - points[parent, _NORTH]
    east = points[target, _EAST] - points[parent, _EAST]
    kernel = _kernel(delay, north**2 + east**2, points[parent, _SPREAD], shape)
    return float(points[parent, _STRENGTH] * kernel)


@njit(cache=True, fastmath=True)
def _bound(
    points: FloatArray,
    target: int,
    tree: _Tree,
    node: int,
    latest: float,
    shape: Shape,
) -> float:
    """The most that a node's events up to the day `latest` can add to the target's rate."""
    low, high = tree.low, tree.high
    if low[node, _DAYS] > latest:
        return 0.0
    north = max(
        low[node, _NORTH] - points[target, _NORTH], points[target, _NORTH] - high[node, _NORTH], 0
    )
    east = max(
        low[node, _EAST] - points[target, _EAST], points[target, _EAST] - high[node, _EAST], 0
    )
    distance2 = north**2 + east**2
    spread = min(max(distance2 * (shape[2] - 1), low[node, _SPREAD]), high[node, _SPREAD])
    strength = (
        tree.cumulative_strength[tree.stop[node]] - tree.cumulative_strength[tree.start[node]]
    )
    delay = points[target, _DAYS] - min(high[node, _DAYS], latest)
    return float(strength * _kernel(delay, distance2, spread, shape))


@njit(cache=True, fastmath=True, nogil=True)
def _sample(
    points: FloatArray,
    tree: _Tree,
    spans: IntArray,
    background: FloatArray,
    shape: Shape,
    count: int,
    tolerance: float,
    seed: int,
) -> tuple[IntArray, Float32Array, FloatArray]:
    """The parents, their weights, and each target's rate with its `background`.

    A row of `spans` is a target, the end of its parents in the tree, and that of the rest.
    """
    np.random.seed(seed)  # noqa: NPY002  # numba's own generator
    size, cumulative = len(points), tree.cumulative_strength
    index = np.zeros((len(spans), count), np.int64)
    weight = np.zeros((len(spans), count), np.float32)
    totals = np.empty(len(spans))
    found, weights, rates = np.empty(size, np.int64), np.empty(size), np.empty(size)
    nodes, bounds = np.empty(128, np.int64), np.empty(128)
    for row in range(len(spans)):
        target, older, newest = spans[row]
        total, length = background[row], 0
        for parent in range(older, newest):
            found[length], weights[length] = parent, 1.0
            rates[length] = _rate(points, target, parent, shape)
            total, length = total + rates[length], length + 1
        nodes[0], bounds[0], depth = 0, 1e300, min(older, 1)
        while depth:
            depth -= 1
            node, bound = nodes[depth], bounds[depth]
            first, last, drawn = tree.start[node], tree.stop[node], 1.0
            if bound == 0:
                continue
            if bound < tolerance * total:
                strength = cumulative[last] - cumulative[first]
                mark = cumulative[first] + strength * np.random.random()  # noqa: NPY002
                first += np.searchsorted(cumulative[first + 1 : last], mark)
                last = first + 1
                drawn = strength / points[tree.order[first], _STRENGTH]
            elif 2 * node + 1 < len(tree.start):
                latest = points[older - 1, _DAYS]
                left = _bound(points, target, tree, 2 * node + 1, latest, shape)
                right = _bound(points, target, tree, 2 * node + 2, latest, shape)
                # The stronger child goes on top, so that the running total grows early.
                at_left, at_right = depth + (left > right), depth + (left <= right)
                nodes[at_left], bounds[at_left] = 2 * node + 1, left
                nodes[at_right], bounds[at_right] = 2 * node + 2, right
                depth += 2
                continue
            for place in range(first, last):
                parent = tree.order[place]
                if parent < older:
                    found[length], weights[length] = parent, drawn
                    rates[length] = drawn * _rate(points, target, parent, shape)
                    total, length = total + rates[length], length + 1
        _thin(found[:length], weights[:length], rates[:length], index[row], weight[row])
        totals[row] = total
    return index, weight, totals


@njit(cache=True)
def _thin(
    found: IntArray, weights: FloatArray, rates: FloatArray, index: IntArray, weight: Float32Array
) -> None:
    """Shorten a list of parents by systematic sampling, into `index` and `weight`.

    A parent's chance follows the square root of its rate. That keeps some weak parents, which may
    matter under other parameters.
    """
    score = np.sqrt(rates)
    if not score.any():
        return
    scale = len(index) / score.sum()
    for _ in range(3):  # hand the places that certain parents cannot use to the others
        certain, rest = 0, 0.0
        for value in score:
            certain, rest = (certain + 1, rest) if value * scale >= 1 else (certain, rest + value)
        scale = (len(index) - certain) / rest if rest > 0 and certain < len(index) else scale
    mark, kept = np.random.random(), 0  # noqa: NPY002
    for place in range(len(found)):
        chance = min(1.0, score[place] * scale)
        mark += chance
        if mark >= 1 and kept < len(index):
            index[kept], weight[kept] = found[place], weights[place] / chance
            mark, kept = mark - 1, kept + 1
