"""The base class of a network that reads an earthquake sequence, and the batch that it reads."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.arrays import Float32Array, IntArray
from quakecast.limits import Count, NonNegative
from quakecast.pointprocess.sphere import all_offsets
from quakecast.training.blueprints import Rebuildable

MOST_EVENTS = 64
EVENT_FEATURES = (
    "magnitude_above_cut",
    "magnitude_below_mainshock",
    "log_age",
    "log_time_from_mainshock",
    "order",
    "east",
    "north",
    "log_depth",
)
"""Each is of the order of one. `order` is -1 before the mainshock, 0 for it and 1 after it.

`east` and `north` are the offset from the mainshock, in radii of its zone.
"""


class SequenceBatch(NamedTuple):
    """What a `SequenceEncoder` reads: sequences as they were listed at their issue times.

    Attributes:
        summary: (batch, summary features): counts, rates and what is usual in the place, each
            standardised.
        events: (batch, 64, 8) in time order, and then zeros. Of a longer sequence, these are its
            mainshock, its largest events and its latest. Each has its magnitude above the cut and
            below the mainshock, its log age and log time from the mainshock, whether it came before
            or after, its offset east and north, and its log depth, all of the order of one.
        mask: (batch, 64), which is True for an event. Every sequence has at least one.

    Examples:
        >>> import torch
        >>> from quakecast.models import SequenceBatch
        >>> mask = torch.arange(64) < torch.tensor([[1], [20]])
        >>> batch = SequenceBatch(torch.zeros(2, 144), torch.zeros(2, 64, 8), mask)
        >>> batch.mask.sum(dim=1)  # the events in each sequence
        tensor([ 1, 20])
    """

    summary: Tensor
    events: Tensor
    mask: Tensor


class SequenceEncoder(Rebuildable, ABC):
    """The base of a network for `aftershocks`. Subclass it, and write `forward`.

    quakecast supplies the last layer, the loss and the simulator. Your constructor gets
    `event_features` and `summary_features`, the sizes of the batch, and then the settings in its
    YAML file.

    Args:
        width: How many numbers `forward` gives for each sequence.

    Attributes:
        reads_events: Set it to False in a class that reads only the summary, to save building the
            events.

    Examples:
        >>> import torch
        >>> from quakecast.models import SequenceBatch, SequenceEncoder
        >>> class MeanEvent(SequenceEncoder):
        ...     def __init__(self, event_features, summary_features):
        ...         super().__init__(width=event_features + summary_features)
        ...
        ...     def forward(self, batch):
        ...         mean = batch.events.sum(dim=1) / batch.mask.sum(dim=1, keepdim=True)
        ...         return torch.cat([mean, batch.summary], dim=-1)
        >>> mask = torch.ones(2, 64, dtype=torch.bool)
        >>> MeanEvent(8, 144)(SequenceBatch(torch.randn(2, 144), torch.randn(2, 64, 8), mask)).shape
        torch.Size([2, 152])
    """

    reads_events = True

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width

    @abstractmethod
    def forward(self, batch: SequenceBatch) -> Tensor:
        """Encode each sequence.

        Args:
            batch: The sequences' summaries and events.

        Returns:
            (batch, width), in which each row depends on its own sequence alone.
        """


class SummaryMlp(SequenceEncoder):
    """The shipped encoder: a perceptron over the summary, beside the summary itself.

    Args:
        event_features: Unused, since it reads no single events.
        summary_features: The length of a sequence's summary.
        hidden: The nodes in each of its two layers. The output is `hidden + summary_features` wide.
        dropout: The share of those nodes that is dropped in training.

    Examples:
        >>> import torch
        >>> from quakecast.models import SequenceBatch, SummaryMlp
        >>> mask = torch.ones(2, 64, dtype=torch.bool)
        >>> batch = SequenceBatch(torch.randn(2, 144), torch.randn(2, 64, 8), mask)
        >>> SummaryMlp(event_features=8, summary_features=144, hidden=36)(batch).shape
        torch.Size([2, 180])
    """

    reads_events = False

    def __init__(
        self,
        event_features: int,
        summary_features: int,
        hidden: Count = 36,
        dropout: NonNegative = 0.1,
    ) -> None:
        super().__init__(width=hidden + summary_features)
        self.layers = nn.ModuleList([linear(summary_features, hidden), linear(hidden, hidden)])
        self.dropout = nn.Dropout(dropout)

    def forward(self, batch: SequenceBatch) -> Tensor:
        hidden = batch.summary
        for layer in self.layers:
            hidden = self.dropout(nn.functional.silu(layer(hidden)))
        return torch.cat([hidden, batch.summary], dim=-1)


def linear(inputs: int, outputs: int, gain: float = 1.0) -> nn.Linear:
    """A layer whose outputs start with `gain` times the spread of its inputs."""
    layer = nn.Linear(inputs, outputs)
    nn.init.normal_(layer.weight, std=gain / inputs**0.5)
    nn.init.zeros_(layer.bias)
    return layer


def event_rows(sequences: Sequences, chosen: IntArray) -> tuple[Float32Array, IntArray]:
    """The (rows, EVENT_FEATURES) of the `chosen` sequences in turn, and how many rows each has."""
    parts = [np.zeros((0, len(EVENT_FEATURES)))]
    for number in chosen:
        rows, mainshock = np.flatnonzero(sequences.sequence == number), sequences.mainshocks[number]
        magnitude, age = sequences.above_cut, sequences.age
        if len(rows) > MOST_EVENTS:
            priority = np.arange(len(rows), dtype=float)
            priority[np.argsort(magnitude[rows], kind="stable")[1 - MOST_EVENTS // 2 :]] = np.inf
            priority[rows == mainshock] = np.inf
            rows = rows[np.sort(np.argsort(priority)[-MOST_EVENTS:])]
        offsets = all_offsets(sequences.points[[mainshock]], sequences.points[rows])[..., 0]
        columns = [
            magnitude[rows],
            (magnitude[mainshock] - magnitude[rows]) / 2,
            np.log(age[rows] + 0.003) / 4,
            np.log(np.abs(age[rows] - age[mainshock]) + 0.003) / 4,
            sequences.since_mainshock[rows],
            *(offsets / sequences.zones_km[number]),
            np.log((sequences.depth[rows] + 10) / 30),
        ]
        parts.append(np.column_stack(columns))
    return np.concatenate(parts, dtype=np.float32), np.array([*map(len, parts[1:])], np.int64)


def padded(rows: Tensor, first: Tensor, count: Tensor) -> tuple[Tensor, Tensor]:
    """The `events` and `mask` of a batch, whose sequences have `count` rows from `first` on."""
    places = torch.arange(MOST_EVENTS)
    mask = places < count[:, None]
    return rows[(first[:, None] + places) * mask] * mask[..., None], mask
