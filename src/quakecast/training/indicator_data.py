"""An indicator table with one yes-or-no label per row."""

from typing import NamedTuple, Self

import numpy as np
import torch

from quakecast.arrays import BoolArray, FloatArray
from quakecast.datamodules.table import TableDataModule


class RangeScaler(NamedTuple):
    """Maps the training range of each column to [-1, 1], and caps later values at ±3."""

    middle: FloatArray
    half_range: FloatArray

    @classmethod
    def of(cls, inputs: FloatArray) -> Self:
        low, high = inputs.min(axis=0), inputs.max(axis=0)
        return cls((high + low) / 2, np.where(high > low, (high - low) / 2, np.inf))

    def __call__(self, inputs: FloatArray) -> FloatArray:
        return ((inputs - self.middle) / self.half_range).clip(-3, 3)


class IndicatorDataModule(TableDataModule):
    """Rows in time order, of which the last `held_out` validate.

    A batch is (inputs, labels, scored). The validation batch includes the training rows,
    unscored, so that a recurrent network arrives with its state warmed up.
    """

    def __init__(
        self,
        inputs: FloatArray,
        labels: BoolArray,
        held_out: int = 0,
        steps: int = 1,
        dtype: torch.dtype = torch.float64,
    ) -> None:
        count = len(labels) - held_out
        self.scaler = RangeScaler.of(inputs[:count])
        rows = torch.tensor(self.scaler(inputs), dtype=dtype), torch.tensor(labels, dtype=dtype)
        validating = torch.arange(len(labels)) >= count
        train = tuple(column[:count] for column in (*rows, ~validating))
        super().__init__(train, (*rows, validating) if held_out else None, steps)
