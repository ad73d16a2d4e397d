"""Copies between the host and a GPU. Each makes one wait for the other, so they go in batches."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from quakecast.training.fitter import Fitter

_GPU_BLOCKS = 32


def moved_together(tensors: Sequence[Tensor], device: torch.device | str) -> list[Tensor]:
    """The tensors, which share a device, on `device` after one copy at most. No gradient flows."""
    if tensors[0].device == torch.device(device):
        return list(tensors)
    # The widest types go first, so that each starts at a multiple of its own size.
    order = sorted(range(len(tensors)), key=lambda place: -tensors[place].element_size())
    parts = [_as_bytes(tensors[place]) for place in order]
    arrived = torch.cat(parts).to(device).split([len(part) for part in parts])
    by_place = dict(zip(order, arrived, strict=True))
    return [by_place[place].view(each.dtype).view(each.shape) for place, each in enumerate(tensors)]


def block_size(on_cpu: int, device: torch.device) -> int:
    """How many items to work on at once. Blocks that fit a CPU's cache would leave a GPU idle."""
    return on_cpu if device.type == "cpu" else _GPU_BLOCKS * on_cpu


def cpu_unless_asked(fitter: Fitter) -> Fitter:
    """For a fit that reads its results back many times a step: `accelerator=auto` means the CPU."""
    if fitter.options.get("accelerator", "auto") != "auto":
        return fitter
    return replace(fitter, options={**fitter.options, "accelerator": "cpu"})


def _as_bytes(tensor: Tensor) -> Tensor:
    flat = tensor.detach().clone(memory_format=torch.contiguous_format).view(-1)
    return flat.view(torch.uint8)
