"""Past activity around every cell, summed over several spans of time and distance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.signal import lfilter

from quakecast.arrays import Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.errors import QuakecastError
from quakecast.etas.spreading import blur_matrix, footprint, neighbour_cells

WEIGHTINGS = ("count", "size", "moment", "episodes", "small", "large", "large_episodes")
_EPISODE_DAYS = 20.0
_BALANCE_EVENTS = 2000


@dataclass(frozen=True)
class Activity:
    """One feature per weighting, lifetime and width: the log of a faded, smoothed sum of events.

    `count` weighs events alike, `size` by 10^(M/2) and `moment` by 10^M, so their ratios hold the
    local b-value. `episodes` discounts events that follow others in their cell, which tells
    steady activity from bursts. `small` counts those below `min_magnitude`, and the two `large`
    ones only those from `large_magnitude`, which even a sparse network records. Every kernel is
    round, so the features are the same under flips and rotations.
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

    def sweep(self, events: GridEvents, issues: FloatArray) -> Iterator[Float32Array]:
        """(features, cells) sums for each of the ascending `issues`, from the events before it."""
        events = events.between(self.start_day, issues[-1])
        weights = np.stack([self._weights(name, events) for name in self.weightings], axis=1)
        # The narrowest width is integrated about each event's own position; the others blur it.
        height, width = self.grid.cell_km
        sigmas = [(sigma, sigma * height / width) for sigma in self.widths_cells]
        mass = (
            footprint(events.y, sigmas[0][0], 1)[:, :, None]
            * footprint(events.x, sigmas[0][1], 1)[:, None, :]
        )
        cells = neighbour_cells(events.y, events.x, self.grid.shape, 1)
        blurs = [
            [
                (blur_matrix(size, s) * max(1, 2.5 * s)).astype(np.float32)
                for size, s in zip(self.grid.shape, sigma, strict=True)
            ]
            for sigma in sigmas[1:]
        ]
        lifetimes = np.array(self.lifetimes_days, float)
        sums = np.zeros((len(self.weightings), len(lifetimes), self.grid.size))
        known, now = 0, min(self.start_day, issues[0])
        for issue, last in zip(issues, np.searchsorted(events.days, issues), strict=True):
            sums *= np.exp((now - issue) / lifetimes)[:, None]
            fading = np.exp((events.days[known:last, None] - issue) / lifetimes)
            _deposit(sums, cells[known:last], mass[known:last], weights[known:last], fading)
            sums[sums < 1e-12] = 0  # before they become slow subnormal numbers
            known, now = last, issue
            # A young catalog has not filled its long sums yet.
            filled = -np.expm1(-max(issue - self.start_day, 365) / lifetimes)
            maps = np.empty(
                (len(sigmas), sums.shape[0] * sums.shape[1], *self.grid.shape), np.float32
            )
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
            return counted * _novelty(
                events.days, events.cell, counted.astype(float), self.grid.size
            )
        return counted * 10 ** ({"size": 0.5, "moment": 1}.get(name, 0) * (excess - 0.5))


def _balance(counted: FloatArray) -> FloatArray:
    """The recent ratio of counted events to small ones, which cancels a network's growing reach."""
    larger, smaller = (
        lfilter([1], [1, 1 / _BALANCE_EVENTS - 1], each) for each in (counted, 1 - counted)
    )
    return (larger + 10) / (smaller + 10)


@njit(cache=True)
def _deposit(
    sums: FloatArray, cells: IntArray, mass: FloatArray, weights: FloatArray, fading: FloatArray
) -> None:
    for event in range(len(cells)):
        for cell, share in zip(cells[event].ravel(), mass[event].ravel()):  # noqa: B905
            if cell >= 0:
                for weighting in range(weights.shape[1]):
                    for lifetime in range(fading.shape[1]):
                        sums[weighting, lifetime, cell] += (
                            share * weights[event, weighting] * fading[event, lifetime]
                        )


@njit(cache=True)
def _novelty(days: FloatArray, cell: IntArray, counted: FloatArray, cells: int) -> FloatArray:
    """1 / (1 + the faded count of earlier events in the same cell)."""
    recent, seen, novelty = np.zeros(cells), np.full(cells, -np.inf), np.empty(len(days))
    for event, place in enumerate(cell):
        earlier = recent[place] * np.exp((seen[place] - days[event]) / _EPISODE_DAYS)
        novelty[event] = 1 / (1 + earlier)
        recent[place], seen[place] = earlier + counted[event], days[event]
    return novelty
