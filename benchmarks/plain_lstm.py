"""The CNN-LSTM as one would first write it, which the benchmarks time ours against."""

from copy import deepcopy

import torch
from torch import Tensor, nn

from quakecast.experiments.location.models.cnn_lstm import CnnLstm
from quakecast.experiments.location.models.frame_network import FrameNetwork, State


class PlainLstm(FrameNetwork):
    """A copy of `ours` with a convolution for each gate, on whole maps in the default layout."""

    def __init__(self, ours: CnnLstm) -> None:
        super().__init__()
        self.embed, self.head = deepcopy(ours.embed), deepcopy(ours.head)
        self.hidden_channels, inputs = ours.hidden_channels, ours.gates.in_channels
        self.gates = nn.ModuleList()
        for weight, bias in zip(ours.gates.weight.chunk(4), ours.gates.bias.chunk(4), strict=True):
            self.gates.append(nn.Conv2d(inputs, self.hidden_channels, 3, padding=1))
            self.gates[-1].load_state_dict({"weight": weight, "bias": bias})
        self.to(memory_format=torch.contiguous_format)

    def forward(self, frames: Tensor, state: State | None) -> tuple[Tensor, State]:
        return self.on_cells(frames, state, None)

    def on_cells(
        self, frames: Tensor, state: State | None, active: Tensor | None
    ) -> tuple[Tensor, State]:
        outputs = []
        for step, frame in enumerate(frames.contiguous().unbind(1)):

            def masked(maps: Tensor, step: int = step) -> Tensor:
                return maps if active is None else maps * active[:, step, None]

            embedding = self.embed[2:](masked(self.embed[:2](masked(frame))))
            empty = embedding.new_zeros(len(frame), self.hidden_channels, *frame.shape[2:])
            hidden, memory = state or (empty, empty)
            both = masked(torch.cat([embedding, hidden], dim=1))
            admit, keep, emit, candidate = (gate(both) for gate in self.gates)
            memory = masked(keep.sigmoid() * memory + admit.sigmoid() * candidate.tanh())
            state = emit.sigmoid() * memory.tanh(), memory
            outputs.append(self.head(state[0]))
        return torch.cat(outputs, dim=1), state
