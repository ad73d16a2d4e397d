"""A running loss that adds up exactly over batches and processes."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torchmetrics import Metric

from quakecast.training.precision import widest_float


class Ratio(Metric):
    """Tracks a mean loss over batches and processes: Σ numerator / Σ denominator, in float64.

    Unlike torchmetrics' MeanMetric it does not look for NaN, which would stall a GPU every step.
    """

    full_state_update = False
    sums: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("sums", torch.zeros(2, dtype=torch.float64), dist_reduce_fx="sum")

    def update(self, numerator: Tensor, denominator: Tensor) -> None:
        self.sums += torch.stack([numerator, denominator])

    def compute(self) -> Tensor:
        return self.sums[0] / self.sums[1]

    def _apply(
        self, fn: Callable[[Tensor], Tensor], exclude_state: Sequence[str] = ""
    ) -> nn.Module:
        """Every move to a device comes through here. On one without float64, float32 must do."""
        dtype = widest_float(fn(torch.zeros(1, device=self.device)).device)
        if dtype == self.sums.dtype:
            return super()._apply(fn, exclude_state)
        return super()._apply(lambda each: fn(each.float()).to(dtype), exclude_state)
