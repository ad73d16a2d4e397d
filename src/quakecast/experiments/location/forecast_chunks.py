"""The whole maps that lead up to forecast dates, in chunks that fit in memory."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch
from torch.utils.data import Dataset

from quakecast.arrays import FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.experiments.location.chunks import Chunk, Rank, Sampling
from quakecast.experiments.location.features.frames import FrameSource
from quakecast.experiments.location.features.heatmaps import Tile
from quakecast.experiments.location.task import LocationTask


class _Run(NamedTuple):
    """The days on which a chunk's frames end, and the fields of `Chunk` that they decide."""

    days: FloatArray
    anchor_day: float
    fresh: bool
    date_indices: tuple[int, ...]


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
    """For each block, the days on which its frames end, and each one's index in `issue_days`.

    The index is -1 for a frame that is no forecast date.
    """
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


def validation_days(task: LocationTask) -> FloatArray:
    """The validation's forecast dates, counted back from the test start as the blocks are."""
    start, end = task.splits.span("validation")
    days = task.issue_days_between(start + (end - start) % task.issue_every_days, end)
    return days if len(days) else task.issue_days("validation")


def frames_per_forecast_chunk(cells: int) -> int:
    """How many whole maps go through a network at once."""
    return max(1, min(16, 200_000 // cells))
