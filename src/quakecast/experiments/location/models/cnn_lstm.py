"""The convolutional LSTM of Kail, Zaytsev and Burnaev (2020), arXiv:2004.09140."""

import torch
from torch import Tensor, nn

from quakecast.experiments.location.models.frame_network import (
    FrameNetwork,
    State,
    convolutions,
    layout_of,
    residual_head,
)
from quakecast.limits import Count


class CnnLstm(FrameNetwork):
    """Heat map → embedding → LSTM whose state is a map → one residual logit per cell."""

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
        residuals, layout = [], layout_of(self)
        # Embedding frame by frame keeps the maps in the processor's cache.
        for frame in frames.unbind(1):
            embedding = self.embed(frame.contiguous(memory_format=layout))
            if state is None:
                empty = embedding.new_zeros(len(frame), self.hidden_channels, *frame.shape[2:])
                state = (empty.contiguous(memory_format=layout),) * 2
            hidden, memory = state
            gates = self.gates(torch.cat([embedding, hidden], dim=1))
            admit, keep, emit, candidate = gates.chunk(4, dim=1)
            memory = torch.addcmul(keep.sigmoid() * memory, admit.sigmoid(), candidate.tanh())
            state = emit.sigmoid() * memory.tanh(), memory
            residuals.append(self.head(state[0]))
        assert state is not None
        return torch.cat(residuals, dim=1), state
