"""What one future event leads to within a forecast window, found by simulating its cluster.

After the issue time, the independent events and the direct offspring of known events form a
Poisson process. Each is the root of a cluster, and clusters are independent. So the number of
clusters that reach a cell is Poisson too, and P(at least one event) = 1 - exp(-that number).
Counting events in its place would overstate the chance, since they come together.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.grid import Grid
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.simulation import PlaneEvents, simulate_cascade

_BATCH = 100_000


class ClusterResponse(NamedTuple):
    """What a cluster adds to a forecast on average, by the time at which its root occurs.

    `edges` bound the steps of that time, in days after the issue time. For each step, `here` is
    what the root's own cell gets, and `away` what all others get together. `spread`, of shape
    (2·rows - 1, 2·columns - 1), shares `away` among the cells by their offset from the root's.
    """

    edges: FloatArray
    here: FloatArray
    away: FloatArray
    spread: FloatArray


@lru_cache(maxsize=4)  # the ETAS baselines and the networks of a run share one fit
def cluster_responses(
    grid: Grid,
    parameters: EtasParameters,
    window_days: tuple[float, float],
    magnitude: float,
    roots: int = 1_000_000,
) -> tuple[ClusterResponse, ClusterResponse]:
    """Simulate clusters, and measure their events of at least `magnitude` in the window.

    The first response counts the cells that they reach, and the second the events themselves.
    """
    start, end = window_days
    # Steps are shortest just after the issue time, where Omori's law is steepest.
    inside = start + (end - start) * np.array([0, 0.02, 0.1, 0.3, 0.55, 0.8, 1])
    edges = np.unique(np.append(start * np.array([0, 0.1, 0.4, 0.8]), inside))
    steps, (height, width) = len(edges) - 1, grid.cell_km
    reach = np.array(grid.shape) - 1
    ring = _rings(grid)
    rng = np.random.default_rng(0)
    tallies = np.zeros((2, steps, ring.max() + 1))
    step = np.arange(_BATCH) % steps
    for _ in range(max(1, roots // _BATCH)):
        first = PlaneEvents(
            rng.uniform(edges[step], edges[step + 1]),
            rng.uniform(0, height, _BATCH),
            rng.uniform(0, width, _BATCH),
            parameters.draw_magnitudes(_BATCH, rng),
            np.arange(_BATCH),
        )
        events = simulate_cascade(first, parameters, end, rng)
        offset = np.floor(np.c_[events.north_km / height, events.east_km / width])
        on_grid = (np.abs(offset) <= reach).all(axis=1)
        counted = on_grid & (events.days >= start) & (events.magnitude >= magnitude)
        cell = np.ravel_multi_index(tuple((offset[counted] + reach).astype(np.int64).T), ring.shape)
        arrivals = events.family[counted] * ring.size + cell
        for tally, keys in zip(tallies, (np.unique(arrivals), arrivals), strict=True):
            np.add.at(tally, (step[keys // ring.size], ring.flat[keys % ring.size]), 1)
    tallies /= max(1, roots // _BATCH) * np.bincount(step)[:, None]

    def response(tally: FloatArray) -> ClusterResponse:
        by_ring = np.append(0, np.diff(edges) @ tally[:, 1:])
        per_cell = by_ring / max(by_ring.sum(), 1e-300) / np.maximum(np.bincount(ring.ravel()), 1)
        return ClusterResponse(edges, tally[:, 0], tally[:, 1:].sum(axis=1), per_cell[ring])

    return response(tallies[0]), response(tallies[1])


def _rings(grid: Grid) -> IntArray:
    """Group cell offsets into rings that widen with distance, to pool the few distant events."""
    height, width = grid.cell_km
    north, east = np.ogrid[1 - grid.rows : grid.rows, 1 - grid.columns : grid.columns]
    distance = np.hypot(north * height, east * width) / min(height, width)
    return np.where(distance > 0, 1 + 6 * np.log(np.maximum(distance, 1)), 0).astype(np.int64)
