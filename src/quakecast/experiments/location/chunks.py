"""The batches that a network over heat maps is given, and the settings for cutting them."""

from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from quakecast.limits import Count, Whole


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
    """How training sequences are drawn from the catalog, and cut into chunks.

    A tile is a square part of the map, and `tile_cells=None` trains on whole maps. `batch_size`
    counts the sequences of all training processes together. `workers` is the number of DataLoader
    workers for each process; None chooses it by the device.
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
