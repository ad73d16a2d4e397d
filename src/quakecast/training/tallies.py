"""A running loss that adds up exactly over batches and processes."""

import torch
from torch import Tensor
from torchmetrics import Metric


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
