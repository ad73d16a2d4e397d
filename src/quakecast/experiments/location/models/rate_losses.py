"""Bernoulli losses of models that give a cell's rate, whose probability is 1 − exp(−rate)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus


def rate_losses(rates: Tensor, labels: Tensor) -> Tensor:
    """Each label's negative log-likelihood."""
    return torch.where(labels > 0, -torch.log(-torch.expm1(-rates)), rates)


class LowerMagnitudes(nn.Module):
    """The loss on labels below the target magnitude, whose rates follow the target's.

    They have `ratios` times its positives, and so give a network more to learn from.
    """

    ratios: Tensor

    def __init__(self, ratios: Sequence[float]) -> None:
        super().__init__()
        self.register_buffer("ratios", torch.tensor(ratios).float())
        self.offset = nn.Parameter(self.ratios.log())

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        """Each cell's loss, with every magnitude scaled to the target's number of positives."""
        rates = (softplus(logits)[..., None] * self.offset.exp()).clamp(min=1e-12)
        return (rate_losses(rates, labels) / self.ratios).sum(dim=-1)
