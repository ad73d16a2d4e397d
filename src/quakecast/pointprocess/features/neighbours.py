"""A k-d tree that grows event by event, so that a search can only find earlier events.

SciPy's tree is built once from all its points, which would not do within a simulation. A tree is
two arrays with a row per node, and is empty when they are all zeros. A leaf keeps its members'
coordinates side by side, to half a metre, so that a search reads little memory.
"""

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.compiling import INLINED, njit

BUCKET = 32
# The columns of `nodes`. A leaf has the axis 0, and `_LINK` counts its members. Any other node
# splits on the coordinate `axis - 1`, at the first of its `coordinates`, and `_LINK` is the first
# of its two children. The root's `_USED` counts the other nodes.
_AXIS, _LINK, _USED, _MEMBERS = range(4)
NODE_WIDTH = _MEMBERS + BUCKET

Nodes = NDArray[np.int32]


def nodes_for(events: int) -> int:
    """How many nodes a tree of so many events can need."""
    return 2 * (2 * events // BUCKET) + 1


@njit(**INLINED)
def insert(nodes: Nodes, coordinates: Float32Array, point: FloatArray, number: int) -> None:
    """Add an event. `coordinates` is (nodes, 3, BUCKET)."""
    node = 0
    while nodes[node, _AXIS]:
        node = nodes[node, _LINK] + (
            np.float32(point[nodes[node, _AXIS] - 1]) > coordinates[node, 0, 0]
        )
    place, members, own = nodes[node, _LINK], nodes[node, _MEMBERS:], coordinates[node]
    members[place], nodes[node, _LINK] = number, place + 1
    for axis in range(3):
        own[axis, place] = point[axis]
    if place + 1 < BUCKET:
        return
    split, widest = 0, -1.0
    for axis in range(3):
        low = high = own[axis, 0]
        for value in own[axis]:
            low, high = min(low, value), max(high, value)
        split, widest = (axis, high - low) if high - low > widest else (split, widest)
    child, half, cut = 1 + nodes[0, _USED], BUCKET // 2, own[split, 0]
    for place in range(BUCKET):
        rank, value = 0, own[split, place]
        for other in range(BUCKET):
            rank += own[split, other] < value or (own[split, other] == value and other < place)
        cut = value if rank == half - 1 else cut
        nodes[child + rank // half, _MEMBERS + rank % half] = members[place]
        for axis in range(3):
            coordinates[child + rank // half, axis, rank % half] = own[axis, place]
    nodes[child, _LINK] = nodes[child + 1, _LINK] = half
    nodes[node, _AXIS], nodes[node, _LINK], own[0, 0] = split + 1, child, cut
    nodes[0, _USED] += 2


@njit(**INLINED)
def search(
    nodes: Nodes,
    coordinates: Float32Array,
    point: FloatArray,
    first: int,
    count: int,
    found: IntArray,
    squares: Float32Array,
    stack: Float32Array,
) -> None:
    """Merge the nearest of the tree's first `count` events into `found`, numbered from `first`.

    `squares` holds the ascending squared distances of those found so far, and then room for a
    leaf's. A row of `stack` has a node to visit, and its squared distance along each axis.
    """
    x, y, z = np.float32(point[0]), np.float32(point[1]), np.float32(point[2])
    depth, last, here = 1, len(found) - 1, squares[len(found) :]
    stack[0, 0] = stack[0, 1] = stack[0, 2] = stack[0, 3] = 0
    while depth:
        depth -= 1
        node, along_x, along_y, along_z = (
            int(stack[depth, 0]),
            stack[depth, 1],
            stack[depth, 2],
            stack[depth, 3],
        )
        if along_x + along_y + along_z >= squares[last]:
            continue
        while nodes[node, _AXIS]:
            axis = nodes[node, _AXIS]
            gap = np.float32(point[axis - 1]) - coordinates[node, 0, 0]
            if gap * gap < squares[last] and depth < len(stack):
                stack[depth, 0] = nodes[node, _LINK] + (gap <= 0)
                stack[depth, 1], stack[depth, 2], stack[depth, 3] = along_x, along_y, along_z
                stack[depth, axis] = gap * gap
                depth += 1
            node = nodes[node, _LINK] + (gap > 0)
        own = coordinates[node]
        for place in range(BUCKET):
            here[place] = (
                (own[0, place] - x) ** 2 + (own[1, place] - y) ** 2 + (own[2, place] - z) ** 2
            )
        for place in range(nodes[node, _LINK]):
            square = here[place]
            if square < squares[last] and nodes[node, _MEMBERS + place] < count:
                slot = last
                while slot and squares[slot - 1] > square:
                    found[slot], squares[slot] = found[slot - 1], squares[slot - 1]
                    slot -= 1
                found[slot], squares[slot] = first + nodes[node, _MEMBERS + place], square
