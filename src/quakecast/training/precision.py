"""The fastest arithmetic that a device has natively."""

from typing import Literal

import torch

Precision = Literal["bf16-mixed", "16-mixed", "32-true"]


def choose_accelerator(requested: str = "auto") -> str:
    """CUDA if there is a device, else the CPU. Apple's GPUs lack the float64 that scores need."""
    if requested == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    return "cuda" if requested == "gpu" else requested


def choose_precision(accelerator: str) -> Precision:
    if accelerator == "cuda":
        return (
            "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"
        )
    return "bf16-mixed" if accelerator == "cpu" and cpu_has_bf16() else "32-true"


def cpu_has_bf16() -> bool:
    """Emulated bf16 is slower than fp32, so only the instructions themselves count."""
    capabilities = torch.cpu.get_capabilities()
    return any(capabilities.get(name) for name in ("avx512_bf16", "amx_bf16"))
