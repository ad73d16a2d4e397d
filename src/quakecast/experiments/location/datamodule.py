"""Sequences of heat maps, cut into chunks for truncated backpropagation through time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning import LightningDataModule
from scipy.signal import convolve2d
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.features.heatmaps import HeatMaps, Tile
from quakecast.experiments.location.features.priors import PriorMaps
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count


class Rank(NamedTuple):
    """Which of several training processes this is, and how many there are."""

    rank: int = 0
    ranks: int = 1


class Chunk(NamedTuple):
    """Consecutive frames of a batch of sequences. Maps are (batch, time, rows, columns)."""

    frames: Tensor  # (batch, time, rows, columns, channels)
    prior_logit: Tensor
    labels: Tensor
    weight: Tensor  # of each cell in the loss
    fresh: bool  # the sequences start here, from an empty state
    date_indices: tuple[int, ...] = ()  # per frame, which forecast date it ends on, or -1


@dataclass(frozen=True, eq=False)
class FrameSource:
    """Builds a network's inputs on demand. `prior_logits` has one map per prior period."""

    task: LocationTask
    heat_maps: HeatMaps
    inputs: GridEvents
    priors: PriorMaps
    prior_logits: Float32Array
    prior_channel: Float32Array | None

    def build(self, days: FloatArray, tile: Tile, period: int) -> tuple[Float32Array, Float32Array]:
        """The frames that end on `days`, and the prior's logits, for one tile."""
        frames = self.heat_maps.build(self.inputs, days, tile)
        shape = frames.shape[:3]
        if self.prior_channel is not None:
            channel = np.broadcast_to(self.prior_channel[period][tile.slices], shape)
            frames = np.concatenate([frames, channel[..., None]], axis=3)
        return frames, np.broadcast_to(self.prior_logits[period][tile.slices], shape)


@dataclass(frozen=True)
class Sampling:
    """How training sequences are drawn and cut. `tile_cells` of None trains on whole maps."""

    batch_size: Count = 32
    tile_cells: Count | None = 16
    chunk_frames: Count = 3
    chunks_per_sequence: Count = 2
    sequences_per_epoch: Count = 1920
    warm_up_frames: Count = 6
    block_frames: Count = 64
    flips: bool = True


class TrainingChunks(IterableDataset[Chunk]):
    """Draws training sequences at random, on tiles that lie more often where the prior is high.

    Each cell's loss is weighted by the inverse of its chance of being drawn, so the expected
    loss is that of the whole map.
    """

    def __init__(
        self,
        source: FrameSource,
        targets: GridEvents,
        sampling: Sampling,
        seed: Callable[[], Sequence[int]],
        share: Rank,
    ) -> None:
        """`seed` is asked anew for each epoch."""
        self.source, self.targets, self.sampling = source, targets, sampling
        self.seed, self.share = seed, share
        grid = source.task.grid
        self.shape = tuple(min(size, sampling.tile_cells or size) for size in grid.shape)
        (period,) = source.priors.periods(np.array([source.task.splits.validation_start]))
        prior = source.priors.maps[period]
        # A tile is centred on a drawn cell, then pushed back inside the grid.
        centres = 0.7 * np.sqrt(prior) / np.sqrt(prior).sum() + 0.3 / grid.size
        rows, columns = (
            (np.arange(size) - side // 2).clip(0, size - side)
            for size, side in zip(grid.shape, self.shape, strict=True)
        )
        self.corners = np.zeros((rows[-1] + 1, columns[-1] + 1))
        np.add.at(self.corners, np.ix_(rows, columns), centres)
        self.cumulative = self.corners.cumsum()
        covered = convolve2d(self.corners, np.ones((self.shape[0], 1)))
        covered = convolve2d(covered, np.ones((1, self.shape[1])))
        self.weight = (math.prod(self.shape) / grid.size / covered).astype(np.float32)

    def __len__(self) -> int:
        batches = self.sampling.sequences_per_epoch / self.sampling.batch_size / self.share.ranks
        return math.ceil(batches) * self.sampling.chunks_per_sequence

    def __iter__(self) -> Iterator[Chunk]:
        rng = np.random.default_rng([*self.seed(), self.share.rank])
        for _ in range(len(self) // self.sampling.chunks_per_sequence):
            sequences = [self._draw(rng) for _ in range(self.sampling.batch_size)]
            parts = [torch.from_numpy(np.stack(part)) for part in zip(*sequences, strict=True)]
            pieces = [part.split(self.sampling.chunk_frames, dim=1) for part in parts]
            for number, (frames, prior, labels, weight) in enumerate(zip(*pieces, strict=True)):
                yield Chunk(frames, prior, labels, weight, fresh=number == 0)

    def _draw(self, rng: np.random.Generator) -> list[Float32Array]:
        task, step = self.source.task, self.source.heat_maps.frame_days
        count = self.sampling.chunk_frames * self.sampling.chunks_per_sequence
        first = task.splits.train_start
        last = task.splits.validation_start - task.window_days[1]
        span = step * (count - 1)
        start = first + rng.integers(int(max(last - first - span, 0)) + 1)
        days = start + step * np.arange(count)
        corner = int(self.cumulative.searchsorted(rng.random() * self.cumulative[-1], side="right"))
        tile = Tile(*divmod(corner, self.corners.shape[1]), *self.shape)
        periods = self.source.priors.periods(days)
        frames, prior_logit = self.source.build(days, tile, periods[count // 2])
        labels = np.zeros((count, tile.rows * tile.columns), np.float32)
        opens, closes = (days[:, None] + offset for offset in task.window_days)
        targets = self.targets.between(opens.min(), closes.max())
        inside, cell = tile.select(targets)
        frame, event = np.nonzero((opens <= targets.days[inside]) & (targets.days[inside] < closes))
        labels[frame, cell[event]] = 1
        # A frame counts if its window ends in the training period, and its prior has not seen it.
        counted = (days <= last) & (periods == periods[count // 2])
        weight = self.weight[tile.slices] * counted[:, None, None]
        parts = [frames, prior_logit, labels.reshape(weight.shape), weight]
        north, east = (-1 if self.sampling.flips and rng.random() < 0.5 else 1 for _ in range(2))
        return [part[:, ::north, ::east] for part in parts]


class ForecastChunks(IterableDataset[Chunk]):
    """Whole maps that lead up to given forecast dates, for validation and prediction.

    Time is cut into blocks, counted from the start of the test period, and each block starts from
    an empty state `warm_up_frames` early. A forecast thus depends on its issue time alone, not on
    which others are made with it, and processes can share the blocks among them.
    """

    def __init__(
        self,
        source: FrameSource,
        issue_days: FloatArray,
        sampling: Sampling,
        share: Rank,
        targets: GridEvents | None = None,
    ) -> None:
        self.source, self.issue_days, self.sampling = source, issue_days, sampling
        self.share, self.targets = share, targets

    def __iter__(self) -> Iterator[Chunk]:
        for days, places in self._blocks()[self.share.rank :: self.share.ranks]:
            yield from self._chunks(days, places)

    def _blocks(self) -> list[tuple[FloatArray, list[int]]]:
        step = self.source.heat_maps.frame_days
        size = self.sampling.block_frames
        offset = self.issue_days - self.source.task.splits.test_start
        frame = np.floor(offset / step + 1e-9).astype(np.int64)
        keys = list(zip(frame // size, (offset - frame * step).round(7), strict=True))
        blocks = []
        order = sorted(range(len(keys)), key=keys.__getitem__)
        for (block, _), group in groupby(order, keys.__getitem__):
            place_of = {frame[place]: place for place in group}
            last = max(place_of)
            frames = np.arange(block * size - self.sampling.warm_up_frames, last + 1)
            days = self.issue_days[place_of[last]] - step * (last - frames)
            blocks.append((days, [place_of.get(number, -1) for number in frames]))
        return blocks

    def _chunks(self, days: FloatArray, places: list[int]) -> Iterator[Chunk]:
        task = self.source.task
        tile = Tile(0, 0, *task.grid.shape)
        period = self.source.priors.periods(days[-1:])[0]
        length = max(1, min(16, 200_000 // task.grid.size))
        for first in range(0, len(days), length):
            run = days[first : first + length]
            indices = tuple(places[first : first + length])
            frames, prior_logit = self.source.build(run, tile, period)
            labels = np.zeros(prior_logit.shape, bool)
            if self.targets is not None:
                labels = task.labels(self.targets, run)
            weight = (np.array(indices) >= 0)[:, None, None]
            arrays = (frames, prior_logit, labels, weight)
            tensors = [torch.from_numpy(np.array(array, np.float32))[None] for array in arrays]
            yield Chunk._make([*tensors, first == 0, indices])


class LocationDataModule(LightningDataModule):
    """Serves random tiles for training, and whole maps for validation and `issue_days`."""

    def __init__(
        self,
        source: FrameSource,
        events: GridEvents,
        sampling: Sampling,
        seed: int = 0,
        issue_days: FloatArray | None = None,
    ) -> None:
        super().__init__()
        self.source, self.sampling, self.seed = source, sampling, seed
        self.targets = events.at_least(source.task.target_magnitude)
        self.issue_days = source.task.issue_days("test") if issue_days is None else issue_days

    def train_dataloader(self) -> DataLoader[Chunk]:
        seed, share = self._epoch_seed, self._share
        return self._loader(TrainingChunks(self.source, self.targets, self.sampling, seed, share))

    def val_dataloader(self) -> DataLoader[Chunk]:
        # Counting back from the test start puts the forecast dates on the frames of whole blocks.
        task = self.source.task
        start, end = task.splits.span("validation")
        days = task.issue_days_between(start + (end - start) % task.issue_every_days, end)
        days = days if len(days) else task.issue_days("validation")
        chunks = ForecastChunks(self.source, days, self.sampling, self._share, self.targets)
        return self._loader(chunks)

    def predict_dataloader(self) -> DataLoader[Chunk]:
        chunks = ForecastChunks(self.source, self.issue_days, self.sampling, self._share)
        return self._loader(chunks)

    @property
    def _share(self) -> Rank:
        return Rank(self.trainer.global_rank, self.trainer.world_size) if self.trainer else Rank()

    def _epoch_seed(self) -> tuple[int, int]:
        """A seed per epoch, so that a resumed run draws what an unbroken one would have."""
        return self.seed, self.trainer.current_epoch if self.trainer else 0

    def _loader(self, chunks: IterableDataset[Chunk]) -> DataLoader[Chunk]:
        on_gpu = self.trainer is not None and self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(chunks, batch_size=None, collate_fn=_unchanged, pin_memory=on_gpu)


def _unchanged(chunk: Any) -> Any:
    return chunk
