"""Past activity around every cell, summed over several spans of time and distance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.compiling import njit
from quakecast.errors import QuakecastError
from quakecast.etas.spreading import blur_matrix, footprint, neighbour_cells

WEIGHTINGS = ("count", "size", "moment", "episodes", "small", "large", "large_episodes")
_EPISODE_DAYS = 20.0
_BALANCE_EVENTS = 2000


@dataclass(frozen=True)
class Activity:
    """The features of `etas_net`: sums of past events, faded in time and smoothed in space.

    There is one for each weighting of the events, lifetime and kernel width;
    conf/model/etas_net.yaml explains the weightings. `small` counts the events below
    `min_magnitude`, and the two `large` ones count only those from `large_magnitude`. Every kernel
    is round, so the features are the same under flips and rotations of the map.
    """

    grid: Grid
    start_day: float
    min_magnitude: float
    large_magnitude: float
    weightings: Sequence[str]
    lifetimes_days: Sequence[float]
    widths_cells: Sequence[float]

    def __post_init__(self) -> None:
        if unknown := set(self.weightings) - set(WEIGHTINGS):
            raise QuakecastError(
                f"model.weightings has {sorted(unknown)}. Choose from: {', '.join(WEIGHTINGS)}."
            )

    def __len__(self) -> int:
        return len(self.weightings) * len(self.lifetimes_days) * len(self.widths_cells)

    def sweep(self, events: GridEvents, issue_days: FloatArray) -> Iterator[Float32Array]:
        """Yield the (features, cells) sums on each ascending date, from the events before it."""
        events = events.between(self.start_day, issue_days[-1])
        weights = np.stack([self._weights(name, events) for name in self.weightings], axis=1)
        # The narrowest width is integrated about each event's own position; the others blur it.
        height, width = self.grid.cell_km
        sigmas = [(sigma, sigma * height / width) for sigma in self.widths_cells]
        mass = footprint(events.y, sigmas[0][0], 1)[:, :, None]
        mass = mass * footprint(events.x, sigmas[0][1], 1)[:, None, :]
        cells = neighbour_cells(events.y, events.x, self.grid.shape, 1)
        rows, columns = self.grid.shape
        blurs = [(_blur(rows, north), _blur(columns, east)) for north, east in sigmas[1:]]
        lifetimes = np.array(self.lifetimes_days, float)
        sums = np.zeros((len(self.weightings), len(lifetimes), self.grid.size))
        known, now = 0, min(self.start_day, issue_days[0])
        for issue_day in issue_days:
            last = int(np.searchsorted(events.days, issue_day))
            sums *= np.exp((now - issue_day) / lifetimes)[:, None]
            fading = np.exp((events.days[known:last, None] - issue_day) / lifetimes)
            _deposit(sums, cells[known:last], mass[known:last], weights[known:last], fading)
            sums[sums < 1e-12] = 0  # before they become slow subnormal numbers
            known, now = last, issue_day
            # A young catalog has not filled its long sums yet.
            filled = -np.expm1(-max(issue_day - self.start_day, 365) / lifetimes)
            maps = np.empty((len(sigmas), len(sums) * len(lifetimes), rows, columns), np.float32)
            np.divide(sums, filled[:, None], out=maps[0].reshape(sums.shape), casting="same_kind")
            for blurred, (north, east) in zip(maps[1:], blurs, strict=True):
                np.matmul(north, maps[0] @ east, out=blurred)
            yield maps.reshape(len(self), -1)

    def _weights(self, name: str, events: GridEvents) -> FloatArray:
        excess = events.magnitude - self.min_magnitude
        counted = excess >= -1e-6
        if name.startswith("large"):
            counted = events.magnitude >= self.large_magnitude - 1e-6
        if name == "small":
            return ~counted * _balance(counted.astype(float))
        if name.endswith("episodes"):
            flags = counted.astype(float)
            return flags * novelty(events.days, events.cell, flags, self.grid.size)
        return counted * 10 ** ({"size": 0.5, "moment": 1}.get(name, 0) * (excess - 0.5))


def _blur(cells: int, sigma: float) -> Float32Array:
    return (blur_matrix(cells, sigma) * max(1, 2.5 * sigma)).astype(np.float32)


def _balance(counted: FloatArray) -> FloatArray:
    """The recent ratio of larger events to small ones, at each event.

    As a weight, it keeps a seismic network that records ever more small events from looking like
    rising activity.
    """
    fading = [1, 1 / _BALANCE_EVENTS - 1]
    larger, smaller = lfilter([1], fading, counted), lfilter([1], fading, 1 - counted)
    return (larger + 10) / (smaller + 10)


@njit(cache=True)
def _deposit(
    sums: FloatArray, cells: IntArray, mass: FloatArray, weights: FloatArray, fading: FloatArray
) -> None:
    for event in range(len(cells)):
        for cell, share in zip(cells[event].ravel(), mass[event].ravel()):  # noqa: B905
            if cell >= 0:
                for weighting in range(weights.shape[1]):
                    weight = share * weights[event, weighting]
                    for lifetime in range(fading.shape[1]):
                        sums[weighting, lifetime, cell] += weight * fading[event, lifetime]


@njit(cache=True)
def novelty(days: FloatArray, cell: IntArray, counted: FloatArray, cells: int) -> FloatArray:
    """Weights that discount bursts: 1 / (1 + n) for each event.

    n is the number of earlier `counted` events in its cell, each fading with its age.
    """
    recent, seen, weights = np.zeros(cells), np.full(cells, -np.inf), np.empty(len(days))
    for event, place in enumerate(cell):
        earlier = recent[place] * np.exp((seen[place] - days[event]) / _EPISODE_DAYS)
        weights[event] = 1 / (1 + earlier)
        recent[place], seen[place] = earlier + counted[event], days[event]
    return weights
