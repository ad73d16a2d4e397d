"""Periods of catalogs as training batches.

A batch is a period with the history before it. Each step scores the times of all its events, and
the places of a random few.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Tensor

from quakecast.pointprocess.periods import Period
from quakecast.training.loading import drawing_epoch


class Batch(NamedTuple):
    """The `rows` of a period whose next event's place is scored, and their weights."""

    period: Period
    rows: Tensor
    weight: Tensor

    @classmethod
    def of_all(cls, period: Period) -> Self:
        """The batch that scores every event of the period."""
        scored = period.explained.nonzero()[:, 0]
        return cls(period, scored, period.explained[scored])


class EventsDataModule(LightningDataModule):
    """An epoch has `steps` batches, each from one of the `train` periods, in random turn.

    A batch scores the places of up to `places` events. Those below the cut count `smaller_weight`
    as much as the others. Under DDP, each process draws its own.
    """

    def __init__(
        self,
        train: Sequence[Period],
        validation: Sequence[Period] = (),
        *,
        steps: int,
        places: int,
        smaller_weight: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.train, self.validation = list(train), list(validation)
        self.steps, self.places, self.smaller_weight, self.seed = (
            steps,
            places,
            smaller_weight,
            seed,
        )

    def train_dataloader(self) -> "_Batches":
        return _Batches(self, training=True)

    def val_dataloader(self) -> "_Batches | list[Batch]":
        return _Batches(self, training=False) if self.validation else []

    def transfer_batch_to_device(
        self, batch: Batch, device: torch.device, dataloader_idx: int
    ) -> Batch:
        """A period moves to the device once, and stays there. Excerpts share their events."""
        for periods in (self.train, self.validation):
            place = next((i for i, each in enumerate(periods) if each is batch.period), None)
            if place is not None and batch.period.weight.device != device:
                events = batch.period.inputs
                periods[place] = moved = batch.period.to(device)
                periods[:] = [
                    each._replace(inputs=moved.inputs) if each.inputs is events else each
                    for each in periods
                ]
                batch = batch._replace(period=moved)
        return Batch(batch.period, batch.rows.to(device), batch.weight.to(device))

    def batches(self, training: bool) -> Iterator[Batch]:
        """An epoch's batches. They depend on its number, so a resumed run draws the same ones."""
        if not training:
            yield from map(Batch.of_all, self.validation)
            return
        turn = drawing_epoch(self.trainer), self.trainer.global_rank if self.trainer else 0
        rng = np.random.default_rng([self.seed, *turn])
        for number in np.resize(rng.permutation(len(self.train)), self.steps):
            period = self.train[number]
            weight = torch.lerp(period.explained, period.weight, self.smaller_weight).cpu().numpy()
            rows = np.flatnonzero(weight)
            share = min(1.0, self.places / len(rows))
            rows = rows[rng.random(len(rows)) < share]
            yield Batch(period, torch.from_numpy(rows), torch.from_numpy(weight[rows] / share))


class _Batches:
    """A plain iterable: the batches are views of tensors that are in memory already."""

    def __init__(self, data: EventsDataModule, training: bool) -> None:
        self.data, self.training = data, training

    def __len__(self) -> int:
        return self.data.steps if self.training else len(self.data.validation)

    def __iter__(self) -> Iterator[Batch]:
        return self.data.batches(self.training)
