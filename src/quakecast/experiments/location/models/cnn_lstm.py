"""The convolutional LSTM of Kail, Zaytsev and Burnaev (2020), arXiv:2004.09140."""

from collections.abc import Iterable
from itertools import repeat

import torch
from torch import Tensor, nn

from quakecast.experiments.location.models.cells import (
    Cells,
    ListedCells,
    MaskedCells,
    apply_layers,
)
from quakecast.experiments.location.models.frame_network import (
    FrameNetwork,
    State,
    convolutions,
    layout_of,
    residual_head,
)
from quakecast.limits import Count

_MOST_LISTED = 0.7  # the share of active cells above which whole maps are quicker


class CnnLstm(FrameNetwork):
    """The network of `model=cnn_lstm`: an LSTM whose state is a map (Kail et al., 2020).

    Convolutions embed each frame, and a head turns the LSTM's output into a residual for each cell.
    The state is the output and the memory, each (batch, hidden_channels, rows, columns).

    Args:
        in_channels: The number of maps in a frame.
        embedding_channels: The width of the embedding, and of the head.
        hidden_channels: The width of the LSTM.

    Examples:
        >>> import torch
        >>> from quakecast.models import CnnLstm
        >>> network, frames = CnnLstm(in_channels=3), torch.randn(2, 5, 3, 8, 10)
        >>> _, state = network(frames[:, :4], None)
        >>> residuals, (output, memory) = network(frames[:, 4:], state)
        >>> residuals.shape, memory.shape
        (torch.Size([2, 1, 8, 10]), torch.Size([2, 32, 8, 10]))
    """

    def __init__(
        self, in_channels: int, embedding_channels: Count = 16, hidden_channels: Count = 32
    ) -> None:
        super().__init__()
        self.hidden_channels = hidden_channels
        self.embed = convolutions(in_channels, embedding_channels, embedding_channels)
        # One convolution yields all four gates: input, forget, output and candidate.
        gate_inputs = embedding_channels + hidden_channels
        self.gates = nn.Conv2d(gate_inputs, 4 * hidden_channels, 3, padding=1)
        self.head = residual_head(hidden_channels, embedding_channels)
        with torch.no_grad():  # the forget gate starts open
            self.gates.get_parameter("bias")[hidden_channels : 2 * hidden_channels] += 1

    def forward(self, frames: Tensor, state: State | None) -> tuple[Tensor, State]:
        return self._run(frames, state, repeat(MaskedCells(None, layout_of(self))))

    def on_cells(self, frames: Tensor, state: State | None, active: Tensor) -> tuple[Tensor, State]:
        """Inactive cells have no input and no state, so a forecast need not visit them."""
        masks, layout = active.unbind(1), layout_of(self)
        if self.training or active.is_cuda or not _worth_listing(active):
            return self._run(frames, state, (MaskedCells(each, layout) for each in masks))
        return self._run(frames, state, map(ListedCells, masks))

    def _run(
        self, frames: Tensor, state: State | None, active: Iterable[Cells]
    ) -> tuple[Tensor, State]:
        residuals, earlier = [], None
        # Embedding frame by frame keeps the maps in the processor's cache.
        for frame, cells in zip(frames.unbind(1), active, strict=False):
            embedding = apply_layers(self.embed, cells, cells.take(frame))
            if state is None:
                empty = embedding.new_zeros(len(frame), self.hidden_channels, *frame.shape[2:])
                state = empty, empty
            hidden, memory = (
                cells.take_over(earlier, each) if earlier else cells.take(each) for each in state
            )
            gates = cells.convolve(self.gates, torch.cat([embedding, hidden], dim=1))
            admit, keep, emit, candidate = _activated(gates)
            memory = torch.addcmul(keep * memory, admit, candidate)
            hidden = emit * memory.tanh()
            residuals.append(cells.spread(apply_layers(self.head, cells, hidden)))
            state, earlier = (hidden, memory), cells
        assert state is not None
        return torch.cat(residuals, dim=1), tuple(map(cells.spread, state))


def _activated(gates: Tensor) -> tuple[Tensor, ...]:
    """The input, forget and output gates, and the candidate."""
    *opening, candidate = gates.chunk(4, dim=1)
    if gates.requires_grad:
        if gates.dtype == torch.bfloat16:  # a slice's runs are too short for the vector units
            opening = [each.clone() for each in opening]
        return *(each.sigmoid() for each in opening), candidate.tanh()
    # Passes over contiguous memory are quicker, but their gradients are not.
    return *gates.sigmoid().chunk(4, dim=1)[:3], candidate.clone().tanh()


def _worth_listing(active: Tensor) -> bool:
    shares = active.float().mean(dim=(0, 2, 3))
    return bool(shares.min() > 0 and shares.mean() <= _MOST_LISTED)
