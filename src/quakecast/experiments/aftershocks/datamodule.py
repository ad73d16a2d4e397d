"""Training cases as Lightning's batches."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule, Trainer
from torch import Tensor
from torch.utils.data import DataLoader

from quakecast.experiments.aftershocks.case_making import MAGNITUDE_DAYS
from quakecast.experiments.aftershocks.cases import Batch, TrainingCases
from quakecast.training.loading import drawing_epoch

_EVALUATED_AT_ONCE = 1024


class CaseDataModule(LightningDataModule):
    """Trains on the cases before `validation_day`, and validates on the rest.

    No window of a training case reaches that day. An epoch shows each of the `members` every case
    once, in its own order. The map's cases are drawn at random. Processes share each batch.
    """

    def __init__(
        self,
        cases: TrainingCases,
        validation_day: float = np.inf,
        *,
        members: int,
        batch_size: int,
        map_batch_size: int,
        with_events: bool,
        seed: int,
    ) -> None:
        super().__init__()
        self.cases, self.validation_day, self.with_events = cases, validation_day, with_events
        self.train_rows = cases.between(-np.inf, validation_day - MAGNITUDE_DAYS)
        self.validation_rows = cases.between(validation_day, np.inf)
        self.map_rows = cases.with_places(self.train_rows, validation_day)
        self.members, self.seed = members, seed
        self.map_batch_size = min(map_batch_size, len(self.map_rows))
        self.batch_size = min(batch_size, len(self.train_rows))

    def train_dataloader(self) -> "Epochs":
        return Epochs(self)

    def val_dataloader(self) -> Any:
        rows = self.validation_rows
        return self.in_order(self.cases, rows) if len(rows) else []

    def in_order(self, cases: TrainingCases, rows: Tensor) -> DataLoader[Batch]:
        """This process's batches of these cases."""
        parts = rows[_share(self.trainer)].split(_EVALUATED_AT_ONCE)

        def batch(rows: Tensor) -> Batch:
            return cases.batch(rows, cases.with_places(rows, np.inf), np.inf, self.with_events)

        return DataLoader(parts, batch_size=None, collate_fn=batch)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Epochs:
    """Each pass over it is the next epoch's training batches."""

    data: CaseDataModule

    def __len__(self) -> int:
        return len(self.data.train_rows) // self.data.batch_size

    def __iter__(self) -> Iterator[Batch]:
        data = self.data
        rng = np.random.default_rng([data.seed, drawing_epoch(data.trainer)])
        orders = rng.permuted(np.tile(data.train_rows.numpy(), (data.members, 1)), axis=1)
        for rows in torch.from_numpy(orders).split(data.batch_size, dim=1)[: len(self)]:
            own = rows[:, _share(data.trainer)].flatten()
            drawn = rng.choice(len(data.map_rows), data.map_batch_size, replace=False)
            mapped = data.map_rows[drawn][_share(data.trainer)]
            yield data.cases.batch(own, mapped, data.validation_day, data.with_events)


def _share(trainer: Trainer | None) -> slice:
    return slice(trainer.global_rank, None, trainer.world_size) if trainer else slice(None)
