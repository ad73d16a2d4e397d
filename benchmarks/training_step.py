"""One training step of the CNN-LSTM on 200 × 250 cells, beside the straightforward build."""

import torch
from measuring import seconds
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.utils.flop_counter import FlopCounterMode

from quakecast.experiments.location.models.cnn_lstm import CnnLstm
from quakecast.experiments.location.models.frame_network import State, convolutions, residual_head
from quakecast.training.precision import choose_accelerator, choose_precision

FRAMES, CHANNELS, SHAPE = 6, 7, (200, 250)
DEVICE = choose_accelerator()


class Straightforward(nn.Module):
    """Four gate convolutions, each with batch norm and a 3 × 3 max-pool; eager fp32."""

    def __init__(self) -> None:
        super().__init__()
        self.embed, self.head = convolutions(CHANNELS, 16, 16), residual_head(32, 16)
        self.gates = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(48, 32, 3, padding=1), nn.BatchNorm2d(32), nn.MaxPool2d(3, 1, 1)
            )
            for _ in range(4)
        )

    def forward(self, frames: Tensor, state: None) -> tuple[Tensor, State]:
        hidden = memory = frames.new_zeros(len(frames), 32, *SHAPE)
        outputs = []
        for frame in frames.unbind(1):
            both = torch.cat([self.embed(frame), hidden], dim=1)
            admit, keep, emit, candidate = (gate(both) for gate in self.gates)
            memory = keep.sigmoid() * memory + admit.sigmoid() * candidate.tanh()
            hidden = emit.sigmoid() * memory.tanh()
            outputs.append(self.head(hidden))
        return torch.cat(outputs, dim=1), (hidden, memory)


def wait() -> None:
    if DEVICE == "cuda":
        torch.cuda.synchronize()


def measure(network: nn.Module, frames: Tensor, dtype: torch.dtype) -> tuple[float, float]:
    """Seconds per step, and its floating-point operations."""
    optimizer = torch.optim.Adam(network.to(DEVICE).parameters())
    labels = (torch.rand(1, FRAMES, *SHAPE, device=DEVICE) < 0.001).float()

    def step() -> None:
        with torch.autocast(DEVICE, dtype, enabled=dtype != torch.float32):
            logits, _ = network(frames, None)
        binary_cross_entropy_with_logits(logits.float() - 7, labels).backward()
        optimizer.step()
        optimizer.zero_grad()
        wait()

    with FlopCounterMode(display=False) as counter:
        step()
    return seconds(step, repeats=5), counter.get_total_flops()


def peak_flops(dtype: torch.dtype, size: int = 3072) -> float:
    matrix = torch.randn(size, size, device=DEVICE).to(dtype)
    return 2 * size**3 / seconds(lambda: (matrix @ matrix, wait()))


def main() -> None:
    frames = torch.rand(1, FRAMES, *SHAPE, CHANNELS, device=DEVICE).permute(0, 1, 4, 2, 3)
    print(
        f"{DEVICE}, {torch.get_num_threads()} threads, automatic precision"
        f" {choose_precision(DEVICE)}"
    )
    baseline, _ = measure(Straightforward(), frames.contiguous(), torch.float32)
    print(f"straightforward fp32  {baseline:.3f} s")
    for dtype in (torch.float32, torch.bfloat16):
        time, flops = measure(
            CnnLstm(CHANNELS).to(memory_format=torch.channels_last), frames, dtype
        )
        peak = peak_flops(dtype)
        print(
            f"quakecast {dtype}  {time:.3f} s  {baseline / time:.2f}×  {flops / time / peak:.0%} of"
            f" the matrix-multiply peak, {peak / 1e9:.0f} GFLOP/s"
        )


if __name__ == "__main__":
    main()
