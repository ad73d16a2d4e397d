"""One training step of the CNN-LSTM, beside the plain build of the same network.

--fp32 leaves bf16 out.
"""

import sys
from collections.abc import Callable

import torch
from measuring import seconds_in_turn
from plain_lstm import PlainLstm
from torch.nn.functional import binary_cross_entropy_with_logits

from quakecast.experiments.location.models.cnn_lstm import CnnLstm
from quakecast.experiments.location.models.frame_network import FrameNetwork
from quakecast.training.precision import choose_accelerator, choose_layout, choose_precision

CHANNELS, DEVICE = 13, torch.device(choose_accelerator())
# The hidden channels, the batch's shape, whether some cells are quiet, and the steps to time.
CASES = {
    "the paper's network on 6 frames of 200 × 250": (32, (1, 6, 200, 250), False, 7),
    "the default network on a batch of tiles": (16, (32, 4, 10, 10), True, 100),
}


def stepper(
    network: FrameNetwork, shape: tuple[int, ...], quiet: bool, mixed: bool
) -> Callable[[], None]:
    optimizer = torch.optim.Adam(network.to(DEVICE).parameters())
    frames = torch.rand(*shape, CHANNELS, device=DEVICE).permute(0, 1, 4, 2, 3)
    labels = torch.rand(shape, device=DEVICE) < 0.001
    active = torch.rand(shape, device=DEVICE) < 0.7

    def step() -> None:
        with torch.autocast(DEVICE.type, torch.bfloat16, enabled=mixed):
            logits, _ = network.on_cells(frames, None, active) if quiet else network(frames, None)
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
        for label, (hidden, *case, turns) in CASES.items():
            network = CnnLstm(CHANNELS, hidden_channels=hidden)
            builds = PlainLstm(network), network.to(memory_format=choose_layout(DEVICE, mixed))
            plain, ours = seconds_in_turn([stepper(each, *case, mixed) for each in builds], turns)
            print(
                f"{'bf16' if mixed else 'fp32'}, {label}: plain {plain:.3f} s, ours {ours:.3f} s,"
                f" {plain / ours:.2f}×"
            )


if __name__ == "__main__":
    main()
