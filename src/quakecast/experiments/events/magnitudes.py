"""Magnitudes: Gutenberg-Richter, less the small events that larger ones hide (Hainzl, 2016).

Under Gutenberg-Richter, u = 10^(-b·(m - lowest)) is uniform between 0 and 1. An event is missed if
a larger one came just before it, so with `masking` such events expected above the lowest
magnitude, it is recorded with the chance exp(-masking·u).
"""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from quakecast.arrays import FloatArray
from quakecast.experiments.events.task import EventsTask


def recorded_share(masking: Tensor) -> Tensor:
    """The share of all events that are recorded."""
    masking = masking.clamp(min=1e-12)
    return -torch.expm1(-masking) / masking


class MagnitudeLaw(NamedTuple):
    """Magnitudes count from the cut, and end at `highest`. They are rounded to `step`, unless 0."""

    lowest: float
    highest: float
    b_value: float
    step: float

    @classmethod
    def of(cls, task: EventsTask) -> Self:
        """The law of a task's scored events."""
        step = task.magnitude_step
        return cls(-step / 2, task.max_magnitude - task.min_magnitude, task.b_value, step)

    def log_density(self, magnitude: Tensor, masking: Tensor) -> Tensor:
        """Above that of plain Gutenberg-Richter. The truncation is too small to matter here."""
        return (
            -masking * 10 ** (-self.b_value * (magnitude - self.lowest))
            - recorded_share(masking).log()
        )

    def draw(self, masking: FloatArray, uniform: FloatArray) -> FloatArray:
        """Random magnitudes, from numbers in [0, 1)."""
        least, masking = (
            10 ** (-self.b_value * (self.highest - self.lowest)),
            masking.clip(min=1e-12),
        )
        u = least - np.log1p(uniform * np.expm1(-masking * (1 - least))) / masking
        excess = -np.log10(u.clip(max=1 - 1e-9)) / self.b_value
        return self.lowest + (
            self.step * (np.floor(excess / self.step) + 0.5) if self.step else excess
        )
