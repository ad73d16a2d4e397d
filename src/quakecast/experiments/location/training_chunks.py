"""Random sequences of heat maps, cut into chunks for truncated backpropagation through time."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.signal import convolve2d
from scipy.special import expit
from torch.utils.data import Dataset

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.chunks import Chunk, Rank, Sampling
from quakecast.experiments.location.features.frames import FrameSource, tile_labels
from quakecast.experiments.location.features.heatmaps import Tile
from quakecast.experiments.location.models.calibration import capped
from quakecast.experiments.location.task import LocationTask


class _Draw(NamedTuple):
    """The random choices behind one training sequence. `north` and `east` are 1, or -1 to flip."""

    first_day: float
    tile: Tile
    north: int
    east: int


class TrainingChunks(Dataset[Sequence[Chunk]]):
    """Draws training sequences at random, on tiles that lie more often where the prior is high.

    Each cell's loss is weighted by the inverse of its chance of being drawn, so the expected loss
    is that of the whole map. With several training processes, all make the same draws and each
    builds its share of every batch. So their number changes neither an epoch's steps nor the mean
    gradient.
    """

    def __init__(
        self,
        source: FrameSource,
        targets: GridEvents,
        sampling: Sampling,
        seed: Callable[[], Sequence[int]],
        share: Rank,
        lower_magnitudes: Sequence[float] = (),
        surprise_cap: float | None = None,
    ) -> None:
        """`seed` is called once for each epoch. Labels are also made for `lower_magnitudes`.

        With ETAS as the prior, a date that has over `surprise_cap` times the expected positives is
        weighted down, so that one huge sequence does not dominate the fit.
        """
        self.source, self.targets, self.sampling = source, targets, sampling
        self.seed, self.share = seed, share
        self.dates = training_days(source.task, source.heat_maps.frame_days)
        self.period_weights = self._period_weights(surprise_cap)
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
        """Leave out `seed` when pickled for a DataLoader worker, since it holds the Trainer."""
        return {**vars(self), "seed": None}

    def plan(self) -> Iterator[list[_Draw]]:
        """Draw the sequences of each of an epoch's batches."""
        rng = np.random.default_rng([*self.seed(), 0])
        for _ in range(len(self) // self.sampling.chunks_per_sequence):
            yield [self._draw(rng) for _ in range(self.sampling.batch_size)]

    def _period_weights(self, cap: float | None) -> Float32Array:
        """How much the frames of each of the prior's periods count in the loss."""
        task, prior = self.source.task, self.source.prior
        weights = np.ones(len(prior.above_base), np.float32)
        if cap and prior.moving:
            periods = prior.periods(self.dates)
            expected = [expit(prior.base + prior.above_base[each]).sum() for each in periods]
            observed = task.positive_cells(self.targets, self.dates).clip(min=1)
            weights[periods] = capped(observed, np.array(expected), cap) / observed
        return weights

    def _draw(self, rng: np.random.Generator) -> _Draw:
        task, step = self.source.task, self.source.heat_maps.frame_days
        span = step * (self.sampling.chunk_frames * self.sampling.chunks_per_sequence - 1)
        first, stride = task.splits.train_start, 1.0
        if self.source.prior.moving:  # it has maps for some dates only
            first, stride = self.dates[0], step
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
        shares = counted * self.period_weights[periods]
        parts = [frames, prior_logit, labels, self.weight[tile.slices] * shares[:, None, None]]
        return [part[:, :: draw.north, :: draw.east] for part in parts]


def training_days(task: LocationTask, frame_days: float) -> FloatArray:
    """The days that frames end on in the training period, counted back from the test start."""
    splits = task.splits
    first = splits.train_start + (splits.test_start - splits.train_start) % frame_days
    return np.arange(first, max(splits.validation_start, first + 1), frame_days, dtype=float)
