"""Magnitudes: Gutenberg-Richter, less the small events that larger ones hide (Hainzl, 2016).

Under Gutenberg-Richter, u = 10^(-b·(m - lowest)) is uniform between 0 and 1. An event is missed if
a larger one came just before it, so with `masking` such events expected above the lowest
magnitude, it is recorded with the chance exp(-masking·u).
"""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.aftershocks import during_incompleteness
from quakecast.catalog.events import Catalog
from quakecast.catalog.statistics import magnitude_step
from quakecast.pointprocess.task import EventsTask

_PRIOR_EVENTS = 60  # b is 1 ± 0.13 before any event is seen
_MOST_EVENTS = 240  # magnitude scales bend, so no catalog fixes the b of large events any better
_MASKINGS = np.geomspace(1e9, 1e-6, 400)
_SHARES = -np.expm1(-_MASKINGS) / _MASKINGS


def recorded_share(masking: Tensor) -> Tensor:
    """The share of all events that are recorded."""
    masking = masking.clamp(min=1e-12)
    return -torch.expm1(-masking) / masking


def masking_within(masking: Float32Array, detection: Float32Array) -> Float32Array:
    """The masking, but no more than accounts for the events that `detection` leaves out.

    More would raise the rate of large events above that of all events, hidden ones included.
    """
    return np.minimum(masking, np.interp(detection, _SHARES, _MASKINGS).astype(np.float32))


def b_posterior(catalog: Catalog, completeness: float) -> tuple[float, float]:
    """The mean and the standard deviation of b, under a gamma prior with a mean of 1.

    Only events of at least the `completeness` count, and none while a large one hides others.
    """
    events = catalog.at_least(completeness)
    sizes = events.magnitude[~during_incompleteness(events, completeness)]
    if not len(sizes):
        return 1.0, _PRIOR_EVENTS**-0.5
    excess = (sizes.mean() - completeness + magnitude_step(sizes) / 2) * np.log(10)
    count = min(len(sizes), _MOST_EVENTS)
    shape, rate = _PRIOR_EVENTS + count, _PRIOR_EVENTS + count * excess
    mean = float(np.clip(shape / rate, 0.7, 1.6))
    return mean, mean / shape**0.5


class MagnitudeLaw(NamedTuple):
    """Magnitudes count from the cut, and end at `highest`. They are rounded to `step`, unless 0.

    Each simulated catalog draws its own b, with the standard deviation `b_spread`.
    """

    lowest: float
    highest: float
    b_value: float
    step: float
    b_spread: float = 0.0

    @classmethod
    def of(cls, task: EventsTask) -> Self:
        """The law of a task's scored events."""
        step = task.magnitude_step
        return cls(-step / 2, task.max_magnitude - task.min_magnitude, task.b_value, step)

    @classmethod
    def for_forecast(
        cls, task: EventsTask, b_value: float, b_spread: float, max_magnitude: float
    ) -> Self:
        """The law of simulated events, which may be larger than any that the task has seen."""
        highest = max_magnitude - task.min_magnitude
        return cls.of(task)._replace(highest=highest, b_value=b_value, b_spread=b_spread)

    def b_values(self, count: int, rng: np.random.Generator) -> FloatArray:
        """One for each of so many catalogs."""
        if not self.b_spread:
            return np.full(count, self.b_value)
        shape = (self.b_value / self.b_spread) ** 2
        return rng.gamma(shape, self.b_value / shape, count)

    def log_density(self, magnitude: Tensor, masking: Tensor) -> Tensor:
        """Above that of plain Gutenberg-Richter. The truncation is too small to matter here."""
        return (
            -masking * 10 ** (-self.b_value * (magnitude - self.lowest))
            - recorded_share(masking).log()
        )

    def draw(
        self, masking: FloatArray, uniform: FloatArray, b_value: FloatArray | float
    ) -> FloatArray:
        """Random magnitudes, from numbers in [0, 1)."""
        least, masking = 10 ** (-b_value * (self.highest - self.lowest)), masking.clip(min=1e-12)
        u = least - np.log1p(uniform * np.expm1(-masking * (1 - least))) / masking
        excess = -np.log10(u.clip(max=1 - 1e-9)) / b_value
        return self.lowest + (
            self.step * (np.floor(excess / self.step) + 0.5) if self.step else excess
        )
