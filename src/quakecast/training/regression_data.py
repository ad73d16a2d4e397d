"""Standardised rows for an ensemble of regressors: seismicity rates, or points in the crust."""

from typing import Any, NamedTuple, Self

import numpy as np
import torch

from quakecast.arrays import BoolArray, FloatArray
from quakecast.datamodules.table import TableDataModule


class Standardiser(NamedTuple):
    mean: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, values: FloatArray) -> Self:
        return cls(
            values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
        )

    def __call__(self, values: FloatArray) -> torch.Tensor:
        return torch.tensor((values - self.mean) / self.spread, dtype=torch.float32)

    def undo(self, values: torch.Tensor) -> FloatArray:
        return values.detach().double().numpy() * self.spread + self.mean

    def state(self) -> list[Any]:
        return [part.tolist() for part in self]


class RegressionDataModule(TableDataModule):
    """`used` is (rows, members): which member trains on which row. `held` rows only validate."""

    def __init__(
        self,
        inputs: FloatArray,
        targets: FloatArray,
        used: BoolArray,
        held: BoolArray | None = None,
        steps: int = 1,
        batch_size: int | None = None,
        seed: int = 0,
    ) -> None:
        held = np.zeros(len(inputs), bool) if held is None else held
        self.inputs = Standardiser.of(inputs[~held])
        self.targets = Standardiser.of(targets[~held])
        columns = (
            self.inputs(inputs),
            self.targets(targets),
            torch.tensor(used | held[:, None], dtype=torch.float32),
        )
        train, validation = (
            tuple(column[torch.from_numpy(rows)] for column in columns) for rows in (~held, held)
        )
        super().__init__(train, validation if held.any() else None, steps, batch_size, seed)
