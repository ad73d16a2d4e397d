"""One training step of the CNN-LSTM, beside the plain build of the same network.

--fp32 leaves bf16 out.
"""

import sys
from collections.abc import Callable

import torch
from measuring import seconds
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from quakecast.experiments.location.models.cnn_lstm import CnnLstm
from quakecast.experiments.location.models.frame_network import (
    FrameNetwork,
    State,
    convolutions,
    residual_head,
)
from quakecast.training.precision import choose_accelerator, choose_layout, choose_precision

CHANNELS, DEVICE = 7, torch.device(choose_accelerator())
SHAPES = {"6 frames of 200 × 250": (1, 6, 200, 250), "3 frames of 32 tiles": (32, 3, 16, 16)}


class PlainLstm(FrameNetwork):
    """As one would first write it: a convolution for each gate, in torch's default layout."""

    def __init__(self) -> None:
        super().__init__()
        self.embed, self.head = convolutions(CHANNELS, 16, 16), residual_head(32, 16)
        self.gates = nn.ModuleList(nn.Conv2d(48, 32, 3, padding=1) for _ in range(4))

    def forward(self, frames: Tensor, state: State | None) -> tuple[Tensor, State]:
        outputs = []
        for frame in frames.contiguous().unbind(1):
            embedding = self.embed(frame)
            hidden, memory = state or (embedding.new_zeros(len(frame), 32, *frame.shape[2:]),) * 2
            both = torch.cat([embedding, hidden], dim=1)
            admit, keep, emit, candidate = (gate(both) for gate in self.gates)
            memory = keep.sigmoid() * memory + admit.sigmoid() * candidate.tanh()
            state = emit.sigmoid() * memory.tanh(), memory
            outputs.append(self.head(state[0]))
        return torch.cat(outputs, dim=1), state


def stepper(network: FrameNetwork, shape: tuple[int, ...], mixed: bool) -> Callable[[], None]:
    optimizer = torch.optim.Adam(network.to(DEVICE).parameters())
    frames = torch.rand(*shape, CHANNELS, device=DEVICE).permute(0, 1, 4, 2, 3)
    labels = torch.rand(shape, device=DEVICE) < 0.001

    def step() -> None:
        with torch.autocast(DEVICE.type, torch.bfloat16, enabled=mixed):
            logits, _ = network(frames, None)
        binary_cross_entropy_with_logits(logits.float() - 7, labels.float()).backward()
        optimizer.step()
        optimizer.zero_grad()
        if DEVICE.type == "cuda":
            torch.cuda.synchronize()

    return step


def main() -> None:
    print(f"{DEVICE}, {torch.backends.cpu.get_cpu_capability()}, {torch.get_num_threads()} threads")
    bf16 = choose_precision(DEVICE.type) == "bf16-mixed" and "--fp32" not in sys.argv
    for mixed in sorted({False, bf16}):
        for label, shape in SHAPES.items():
            network = CnnLstm(CHANNELS).to(memory_format=choose_layout(DEVICE, mixed))
            plain, ours = (
                seconds(stepper(each, shape, mixed), repeats=7) for each in (PlainLstm(), network)
            )
            print(
                f"{'bf16' if mixed else 'fp32'}, {label}: plain {plain:.3f} s, ours {ours:.3f} s,"
                f" {plain / ours:.2f}×"
            )


if __name__ == "__main__":
    main()
