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
from torch.utils.data import Dataset

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.features.heatmaps import HeatMaps, Tile
from quakecast.experiments.location.features.priors import PriorMaps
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
    period: int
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
            Chunk(frames, prior, labels, weight, fresh=number == 0)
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
        first = task.splits.train_start
        last = task.splits.validation_start - task.window_days[1]
        start = first + rng.integers(int(max(last - first - span, 0)) + 1)
        corner = int(self.cumulative.searchsorted(rng.random() * self.cumulative[-1], side="right"))
        tile = Tile(*divmod(corner, self.corners.shape[1]), *self.shape)
        north, east = (-1 if self.sampling.flips and rng.random() < 0.5 else 1 for _ in range(2))
        return _Draw(float(start), tile, north, east)

    def _build(self, draw: _Draw) -> list[Float32Array]:
        task, tile = self.source.task, draw.tile
        count = self.sampling.chunk_frames * self.sampling.chunks_per_sequence
        days = draw.first_day + self.source.heat_maps.frame_days * np.arange(count)
        last = task.splits.validation_start - task.window_days[1]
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
        frames, prior_logit = self.source.build(run.days, Tile(0, 0, *task.grid.shape), run.period)
        labels = np.zeros(prior_logit.shape, bool)
        if self.targets is not None:
            labels = task.labels(self.targets, run.days)
        weight = (np.array(run.date_indices) >= 0)[:, None, None]
        arrays = (frames, prior_logit, labels, weight)
        tensors = [torch.from_numpy(np.array(array, np.float32))[None] for array in arrays]
        return [Chunk._make([*tensors, run.fresh, run.date_indices])]

    def plan(self) -> Iterator[_Run]:
        """Cut this process's blocks into runs of frames that are small enough for one chunk."""
        length = frames_per_forecast_chunk(self.source.task.grid.size)
        for days, places in self._blocks()[self.share.rank :: self.share.ranks]:
            period = int(self.source.priors.periods(days[-1:])[0])
            for first in range(0, len(days), length):
                part = slice(first, first + length)
                yield _Run(days[part], period, first == 0, tuple(places[part]))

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
    ) -> None:
        super().__init__()
        self.source, self.sampling, self.seed = source, sampling, seed
        self.targets = events.at_least(source.task.target_magnitude)
        self.issue_days = source.task.issue_days("test") if issue_days is None else issue_days

    def train_dataloader(self) -> PlannedLoader[Chunk]:
        seed, share = self._epoch_seed, self._share
        return self._loader(TrainingChunks(self.source, self.targets, self.sampling, seed, share))

    def val_dataloader(self) -> PlannedLoader[Chunk]:
        # Counting back from the test start puts the forecast dates on the frames of whole blocks.
        task = self.source.task
        start, end = task.splits.span("validation")
        days = task.issue_days_between(start + (end - start) % task.issue_every_days, end)
        days = days if len(days) else task.issue_days("validation")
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
