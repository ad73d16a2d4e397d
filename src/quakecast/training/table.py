"""Rows that fit in memory, served whole or in random batches."""

from collections.abc import Iterator
from typing import Generic, TypeVar

import torch
from lightning import LightningDataModule
from torch import Tensor

from quakecast.training.loading import drawing_epoch

Rows = tuple[Tensor, ...]
Batch = TypeVar("Batch")


class TableDataModule(LightningDataModule):
    """Serves tensors with rows on their first axis to Lightning, to train, validate and test.

    An epoch has `steps` batches: all the rows each time, or `batch_size` drawn at random.
    """

    def __init__(
        self,
        train: Rows,
        validation: Rows | None = None,
        steps: int = 1,
        batch_size: int | None = None,
        seed: int = 0,
        *,
        test: Rows | None = None,
    ) -> None:
        super().__init__()
        self.train, self.validation, self.test = train, validation, test
        self.steps, self.batch_size, self.seed = steps, batch_size, seed

    def train_dataloader(self) -> "_Epoch":
        return _Epoch(self)

    def val_dataloader(self) -> "OneBatch[Rows] | list[Rows]":
        return OneBatch(self.validation) if self.validation else []

    def test_dataloader(self) -> "OneBatch[Rows] | list[Rows]":
        return OneBatch(self.test) if self.test else []


class _Epoch:
    """A plain iterable: a DataLoader would cost more than a small network's step."""

    def __init__(self, data: TableDataModule) -> None:
        self.data = data

    def __len__(self) -> int:
        return self.data.steps

    def __iter__(self) -> Iterator[Rows]:
        data, trainer = self.data, self.data.trainer
        epoch, rank = drawing_epoch(trainer), trainer.global_rank if trainer else 0
        generator = torch.Generator().manual_seed(hash((data.seed, epoch, rank)) % 2**63)
        for _ in range(data.steps):
            if data.batch_size is None:
                yield data.train
            else:
                rows = torch.randint(len(data.train[0]), (data.batch_size,), generator=generator)
                yield tuple(column[rows] for column in data.train)


class OneBatch(Generic[Batch]):
    """A loader of a single batch. Lightning would take a list for several loaders."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Batch]:
        yield self.batch
