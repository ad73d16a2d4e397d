"""The fastest arithmetic that a device has natively, and true fp32 where that is promised."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import torch

from quakecast.errors import QuakecastError

Precision = Literal["bf16-mixed", "16-mixed", "32-true"]


def choose_accelerator(requested: str = "auto") -> str:
    """CUDA if there is a device, else the CPU. Apple's GPUs lack the float64 that scores need."""
    if requested == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    return "cuda" if requested == "gpu" else requested


def widest_float(device: torch.device) -> torch.dtype:
    """float64, or float32 on Apple's GPUs, which a plain Trainer picks on a Mac."""
    return torch.float32 if device.type == "mps" else torch.float64


def require_float64(device: torch.device, model: str) -> None:
    """Refuse a Trainer's device before torch does, which would not name the remedy."""
    if widest_float(device) != torch.float64:
        raise QuakecastError(
            f'{model} needs float64, which a Mac\'s GPU lacks. Use Trainer(accelerator="cpu").'
        )


def choose_precision(accelerator: str) -> Precision:
    """Pick Lightning's `precision` for `precision=auto`: mixed wherever that is faster."""
    if accelerator == "cuda":
        return (
            "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"
        )
    return "bf16-mixed" if accelerator == "cpu" and cpu_has_bf16() else "32-true"


def cpu_has_bf16() -> bool:
    """Emulated bf16 is slower than fp32, so only the instructions themselves count."""
    if not hasattr(torch.cpu, "get_capabilities"):  # torch 2.10
        return torch.cpu._is_avx512_bf16_supported()
    capabilities = torch.cpu.get_capabilities()
    return any(capabilities.get(name) for name in ("avx512_bf16", "amx_bf16"))


def choose_layout(device: torch.device, mixed: bool) -> torch.memory_format:
    """Pick the memory layout in which convolutions train fastest.

    Channels-last suits 16-bit arithmetic. In fp32 without AVX-512 it takes twice as long.
    """
    wide = device.type == "cpu" and torch.backends.cpu.get_cpu_capability() == "AVX512"
    return torch.channels_last if mixed or wide else torch.contiguous_format


@contextmanager
def exact_float32() -> Iterator[None]:
    """Turn TF32 off within a block or a decorated function, and restore torch's settings after.

    By default, CUDA convolutions round fp32 inputs to TF32's 10 bits of mantissa. This does not
    turn autocast off, and does not reach processes that are spawned within it.
    """
    backends: Any = torch.backends
    switches = [backends.cuda.matmul, backends.cudnn.conv, backends.cudnn.rnn]
    switches += [backends.mkldnn.matmul, backends.mkldnn.conv, backends.mkldnn.rnn]
    before = [switch.fp32_precision for switch in switches]
    # torch has older switches too, and refuses to read them while they disagree with the new.
    matmul = _older_switch(torch.get_float32_matmul_precision, default="highest")
    cudnn = _older_switch(lambda: backends.cudnn.allow_tf32, default=True)

    def put(matmul: str, cudnn: bool, precisions: list[str]) -> None:
        torch.set_float32_matmul_precision(matmul)
        backends.cudnn.allow_tf32 = cudnn
        for switch, precision in zip(switches, precisions, strict=True):
            switch.fp32_precision = precision

    put("highest", False, ["ieee"] * len(switches))
    try:
        yield
    finally:
        put(matmul, cudnn, before)


@contextmanager
def flushed_denormals() -> Iterator[None]:
    """Round the tiniest floats to zero within a block: processors are very slow with them.

    The switch also changes Python's and NumPy's arithmetic, so it is put back after.
    """
    before = sys.float_info.min / 2 == 0
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(before)


def _older_switch(read: Callable[[], Any], default: Any) -> Any:
    try:
        return read()
    except RuntimeError:
        return default
