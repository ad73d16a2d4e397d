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
from scipy.special import expit
from torch import Tensor
from torch.utils.data import Dataset

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.features.frames import FrameSource, tile_labels
from quakecast.experiments.location.features.heatmaps import Tile
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count, Whole
from quakecast.training.loading import PlannedLoader, default_workers, on_cuda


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
    lower_labels: Tensor | None = None  # (..., magnitudes), for those below the target's


@dataclass(frozen=True)
class Sampling:
    """How training sequences are drawn and cut. `tile_cells` of None trains on whole maps.

    `batch_size` counts the sequences of all processes together. `workers` is the number of
    processes that build batches for each of those; None leaves it to the device.
    """

    batch_size: Count = 32
    tile_cells: Count | None = 16
    chunk_frames: Count = 3
    chunks_per_sequence: Count = 2
    sequences_per_epoch: Count = 1920
    warm_up_frames: Count = 6
    block_frames: Count = 64
    flips: bool = True
    workers: Whole | None = None


class _Draw(NamedTuple):
    """The random choices behind one training sequence. `north` and `east` are 1, or -1 to flip."""

    first_day: float
    tile: Tile
    north: int
    east: int


class _Run(NamedTuple):
    """The days on which a chunk's frames end, and the fields of `Chunk` that they decide."""

    days: FloatArray
    anchor_day: float
    fresh: bool
    date_indices: tuple[int, ...]


class TrainingChunks(Dataset[Sequence[Chunk]]):
    """Draws training sequences at random, on tiles that lie more often where the prior is high.

    Each cell's loss is weighted by the inverse of its chance of being drawn, so the expected
    loss is that of the whole map. Processes make the same draws and each builds its share of every
    batch, so their number changes neither the steps of an epoch nor the mean gradient.
    """

    def __init__(
        self,
        source: FrameSource,
        targets: GridEvents,
        sampling: Sampling,
        seed: Callable[[], Sequence[int]],
        share: Rank,
        lower_magnitudes: Sequence[float] = (),
    ) -> None:
        """`seed` is asked anew for each epoch. `lower_magnitudes` get labels too."""
        self.source, self.targets, self.sampling = source, targets, sampling
        self.seed, self.share = seed, share
        self.magnitudes = [source.task.target_magnitude, *lower_magnitudes]
        grid = source.task.grid
        self.shape = tuple(min(size, sampling.tile_cells or size) for size in grid.shape)
        (period,) = source.prior.periods(np.array([source.task.splits.validation_start]))
        maps = source.prior.above_base[0 if source.prior.moving else period : period + 1 : 8]
        prior = sum(expit(source.prior.base + each.astype(float)) for each in maps)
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
        batches = math.ceil(self.sampling.sequences_per_epoch / self.sampling.batch_size)
        return batches * self.sampling.chunks_per_sequence

    def __iter__(self) -> Iterator[Chunk]:
        return (chunk for draws in self.plan() for chunk in self[draws])

    def __getitem__(self, draws: Sequence[_Draw]) -> list[Chunk]:
        """This process's share of one batch of sequences, as consecutive chunks."""
        own = draws[self.share.rank :: self.share.ranks]
        # A process without a share must still take the step, so it gets a sequence of no weight.
        sequences = [self._build(draw) for draw in own or draws[:1]]
        parts = [torch.from_numpy(np.stack(part)) for part in zip(*sequences, strict=True)]
        parts[-1] *= len(own) * self.share.ranks / len(draws)  # DDP averages unequal shares alike
        pieces = [part.split(self.sampling.chunk_frames, dim=1) for part in parts]
        return [
            Chunk(frames, prior, labels[..., 0], weight, number == 0, lower_labels=labels[..., 1:])
            for number, (frames, prior, labels, weight) in enumerate(zip(*pieces, strict=True))
        ]

    def __getstate__(self) -> dict[str, Any]:
        """Workers only build, so they need not be sent `seed` and the Trainer behind it."""
        return {**vars(self), "seed": None}

    def plan(self) -> Iterator[list[_Draw]]:
        """Draw the sequences of each of an epoch's batches."""
        rng = np.random.default_rng([*self.seed(), 0])
        for _ in range(len(self) // self.sampling.chunks_per_sequence):
            yield [self._draw(rng) for _ in range(self.sampling.batch_size)]

    def _draw(self, rng: np.random.Generator) -> _Draw:
        task, step = self.source.task, self.source.heat_maps.frame_days
        span = step * (self.sampling.chunk_frames * self.sampling.chunks_per_sequence - 1)
        first, stride = task.splits.train_start, 1.0
        if self.source.prior.moving:  # it has maps for some dates only
            first, stride = training_days(task, step)[0], step
        last = task.splits.validation_start - task.window_days[1]
        start = first + stride * rng.integers(int(max(last - first - span, 0) / stride) + 1)
        corner = int(self.cumulative.searchsorted(rng.random() * self.cumulative[-1], side="right"))
        tile = Tile(*divmod(corner, self.corners.shape[1]), *self.shape)
        north, east = (-1 if self.sampling.flips and rng.random() < 0.5 else 1 for _ in range(2))
        return _Draw(float(start), tile, north, east)

    def _build(self, draw: _Draw) -> list[Float32Array]:
        task, tile = self.source.task, draw.tile
        count = self.sampling.chunk_frames * self.sampling.chunks_per_sequence
        days = draw.first_day + self.source.heat_maps.frame_days * np.arange(count)
        last = task.splits.validation_start - task.window_days[1]
        frames, prior_logit = self.source.build(days, tile, days[count // 2])
        labels = tile_labels(task, self.targets, self.magnitudes, days, tile)
        # A frame counts if its window ends in the training period, and its prior has not seen it.
        periods = self.source.prior.periods(days)
        counted = (days <= last) & (self.source.prior.moving | (periods == periods[count // 2]))
        parts = [frames, prior_logit, labels, self.weight[tile.slices] * counted[:, None, None]]
        return [part[:, :: draw.north, :: draw.east] for part in parts]


class ForecastChunks(Dataset[Sequence[Chunk]]):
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
        return (chunk for run in self.plan() for chunk in self[run])

    def __getitem__(self, run: _Run) -> list[Chunk]:
        task = self.source.task
        whole = Tile(0, 0, *task.grid.shape)
        frames, prior_logit = self.source.build(run.days, whole, run.anchor_day)
        labels = np.zeros(prior_logit.shape, bool)
        if self.targets is not None:
            labels = task.labels(self.targets, run.days)
        weight = (np.array(run.date_indices) >= 0)[:, None, None]
        arrays = (frames, prior_logit, labels, weight)
        tensors = [torch.from_numpy(np.asarray(array, np.float32))[None] for array in arrays]
        return [Chunk._make([*tensors, run.fresh, run.date_indices, None])]

    def plan(self) -> Iterator[_Run]:
        """Cut this process's blocks into runs of frames that are small enough for one chunk."""
        task, step = self.source.task, self.source.heat_maps.frame_days
        length = frames_per_forecast_chunk(task.grid.size)
        blocks = forecast_blocks(task, step, self.sampling, self.issue_days)
        for days, places in blocks[self.share.rank :: self.share.ranks]:
            for first in range(0, len(days), length):
                part = slice(first, first + length)
                yield _Run(days[part], days[-1], first == 0, tuple(places[part]))


def forecast_blocks(
    task: LocationTask, frame_days: float, sampling: Sampling, issue_days: FloatArray
) -> list[tuple[FloatArray, list[int]]]:
    """Each block's frames: the days that they end on, and which of `issue_days` that is, or -1."""
    size, offset = sampling.block_frames, issue_days - task.splits.test_start
    frame = np.floor(offset / frame_days + 1e-9).astype(np.int64)
    keys = list(zip(frame // size, (offset - frame * frame_days).round(7), strict=True))
    blocks = []
    order = sorted(range(len(keys)), key=keys.__getitem__)
    for (block, _), group in groupby(order, keys.__getitem__):
        place_of = {frame[place]: place for place in group}
        last = max(place_of)
        frames = np.arange(block * size - sampling.warm_up_frames, last + 1)
        days = issue_days[place_of[last]] - frame_days * (last - frames)
        blocks.append((days, [place_of.get(number, -1) for number in frames]))
    return blocks


def training_days(task: LocationTask, frame_days: float) -> FloatArray:
    """The days that frames end on in the training period, counted back from the test start."""
    splits = task.splits
    first = splits.train_start + (splits.test_start - splits.train_start) % frame_days
    return np.arange(first, max(splits.validation_start, first + 1), frame_days, dtype=float)


def validation_days(task: LocationTask) -> FloatArray:
    """Forecast dates counted back from the test start, which puts them on whole blocks' frames."""
    start, end = task.splits.span("validation")
    days = task.issue_days_between(start + (end - start) % task.issue_every_days, end)
    return days if len(days) else task.issue_days("validation")


def frames_per_forecast_chunk(cells: int) -> int:
    """How many whole maps go through a network at once."""
    return max(1, min(16, 200_000 // cells))


class _TrainingLoader(PlannedLoader[Chunk]):
    def __len__(self) -> int:
        return len(self.loader.dataset)  # type: ignore[arg-type]


class _ForecastLoader(PlannedLoader[Chunk]):
    def __length_hint__(self) -> int:
        """Not `__len__`, by which Lightning would refuse a process that has no block."""
        return sum(1 for _ in self.loader.sampler)


@dataclass(frozen=True)
class _Plan:
    chunks: TrainingChunks | ForecastChunks

    def __iter__(self) -> Iterator[Any]:
        return self.chunks.plan()


class LocationDataModule(LightningDataModule):
    """Serves random tiles for training, and whole maps for validation and `issue_days`."""

    def __init__(
        self,
        source: FrameSource,
        events: GridEvents,
        sampling: Sampling,
        seed: int = 0,
        issue_days: FloatArray | None = None,
        lower_magnitudes: Sequence[float] = (),
    ) -> None:
        super().__init__()
        self.source, self.sampling, self.seed = source, sampling, seed
        self.lower_magnitudes = lower_magnitudes
        self.targets = events.at_least(min([source.task.target_magnitude, *lower_magnitudes]))
        self.issue_days = source.task.issue_days("test") if issue_days is None else issue_days

    def train_dataloader(self) -> PlannedLoader[Chunk]:
        draws = self.sampling, self._epoch_seed, self._share
        return self._loader(
            TrainingChunks(self.source, self.targets, *draws, self.lower_magnitudes)
        )

    def val_dataloader(self) -> PlannedLoader[Chunk]:
        days = validation_days(self.source.task)
        chunks = ForecastChunks(self.source, days, self.sampling, self._share, self.targets)
        return self._loader(chunks)

    def predict_dataloader(self) -> PlannedLoader[Chunk]:
        chunks = ForecastChunks(self.source, self.issue_days, self.sampling, self._share)
        return self._loader(chunks)

    @property
    def _share(self) -> Rank:
        return Rank(self.trainer.global_rank, self.trainer.world_size) if self.trainer else Rank()

    def _epoch_seed(self) -> tuple[int, int]:
        """A seed per epoch, so that a resumed run draws what an unbroken one would have."""
        return self.seed, self.trainer.current_epoch if self.trainer else 0

    def _loader(self, chunks: TrainingChunks | ForecastChunks) -> PlannedLoader[Chunk]:
        kind = _TrainingLoader if isinstance(chunks, TrainingChunks) else _ForecastLoader
        workers = self.sampling.workers
        workers = default_workers(self.trainer) if workers is None else workers
        return kind(chunks, _Plan(chunks), workers=workers, pin_memory=on_cuda(self.trainer))
