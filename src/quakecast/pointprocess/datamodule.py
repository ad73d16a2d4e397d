"""Periods of catalogs as training batches.

An event's kernels count at every later event, so a batch is a whole period, with the history before
it. Each step scores the times of all its events, and the places of a random few.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from lightning import LightningDataModule
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor

from quakecast.catalog.gaps import outages
from quakecast.pointprocess.features import context
from quakecast.pointprocess.history import History, Pairs
from quakecast.pointprocess.magnitudes import MagnitudeLaw
from quakecast.pointprocess.terms import Events
from quakecast.training.loading import drawing_epoch


class Period(NamedTuple):
    """Row i has event i, the gap after it, and the parents and magnitude of the event that ends it.

    `weight` is each gap's share of the log-likelihood per event, and 0 outside the period or in an
    outage. `explained` is the same, but also 0 where the gap ends in an event below the cut.
    """

    inputs: Events
    gap_days: Tensor
    pairs: Pairs
    next_magnitude: Tensor
    weight: Tensor
    explained: Tensor
    events: int
    unit_km: float
    area_km2: float
    magnitudes: MagnitudeLaw

    @classmethod
    def of(cls, history: History, start_day: float, end_day: float) -> Self:
        """The gaps that end in the period."""
        count, task = int(np.searchsorted(history.days, end_day)) - 1, history.task
        days = history.days[: count + 1]
        used = (days[1:] >= start_day) & ~outages(days)
        explained = used & history.is_target[1 : count + 1]
        events = Events.of(history)
        weights = (torch.from_numpy(each / explained.sum()).float() for each in (used, explained))
        return cls(
            events.take(slice(count)),
            events.gap_days[1 : count + 1],
            Pairs(*(each[1 : count + 1] for each in history.fitting_pairs)),
            torch.from_numpy(history.events[1 : count + 1, context.MAGNITUDE]).float(),
            next(weights),
            next(weights),
            int(explained.sum()),
            task.unit_km,
            task.region.area_km2,
            MagnitudeLaw.of(task),
        )

    @property
    def mean_rate(self) -> float:
        """Events per day, apart from outages."""
        return float(1 / (self.weight * self.gap_days).sum())

    def to(self, device: torch.device) -> Self:
        """With every tensor on the device."""
        return type(self)(*(move_data_to_device(each, device) for each in self))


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
        """A period moves to the device once, and stays there."""
        for periods in (self.train, self.validation):
            for place, period in enumerate(periods):
                if period is batch.period and period.weight.device != device:
                    periods[place] = period.to(device)
                    batch = batch._replace(period=periods[place])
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
