"""Bernoulli losses of models that give a cell's rate, whose probability is 1 − exp(−rate)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus


def rate_losses(rates: Tensor, labels: Tensor) -> Tensor:
    """Each label's negative log-likelihood."""
    return torch.where(labels > 0, -torch.log(-torch.expm1(-rates)), rates)


class LowerMagnitudes(nn.Module):
    """The loss on magnitudes below the target, whose many positives give more to learn from.

    `ratios` has each one's number of positives over the target's. Its rate is the target's,
    times a learned factor.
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
