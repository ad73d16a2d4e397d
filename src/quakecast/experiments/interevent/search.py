"""Choosing the bands, the number of periods and the fuzzy partition by leave-one-out error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.experiments.interevent.band_search import search_errors
from quakecast.experiments.interevent.features import band_choices

MOST_CHOICES = 2_000_000


class Selection(NamedTuple):
    """The best choices, and the least leave-one-out RMSE for each column of targets."""

    edges: list[int]
    periods: int
    partitions: int
    errors: FloatArray


@dataclass(frozen=True)
class Search:
    """Finds the best number of past intervals, partition, and up to `bands` adjoining bands.

    If `fixed`, the bands are given and not searched.
    """

    bands: int
    periods: Sequence[int]
    partitions: Sequence[int]
    fixed: bool = False

    def __call__(self, lagged: FloatArray, targets: FloatArray) -> Selection:
        """Search for each column of the (cases, columns) `targets`.

        The choices returned are the best for the first column. The others, such as shuffles of it,
        get only their least error.
        """
        if math.comb(lagged.shape[2], self.bands + 1) > MOST_CHOICES and not self.fixed:
            raise QuakecastError(
                "That is too many choices of bands. Lower data.bands, or raise data.magnitude_step."
            )
        if self.fixed:
            groups = [np.arange(lagged.shape[2])[None]]
        else:
            groups = [band_choices(lagged, count + 1) for count in range(self.bands)]
        found = []
        for periods, choices in product(self.periods, filter(len, groups)):
            rates = lagged[:, :periods]
            errors, partitions = search_errors(rates, choices, np.array(self.partitions), targets)
            best = errors[:, 0].argmin()
            edges, partition = choices[best].tolist(), int(partitions[best])
            found.append(Selection(edges, periods, partition, errors.min(axis=0)))
        if not found:
            raise QuakecastError(
                "No smaller event lies between the main events. Lower data.min_magnitude."
            )
        least_errors = np.min([each.errors for each in found], axis=0)
        return min(found, key=lambda each: each.errors[0])._replace(errors=least_errors)


class ShuffledControl(NamedTuple):
    """The search's best leave-one-out R² on the true targets, and on each shuffle of them."""

    true_r2: float
    shuffled_r2: FloatArray

    @property
    def p_value(self) -> float:
        """The share of shuffles that score as well as the true targets, counting those as one."""
        return float(1 + (self.shuffled_r2 >= self.true_r2).sum()) / (1 + len(self.shuffled_r2))
