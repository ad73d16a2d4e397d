"""Two weighted sums of a network's input channels. With so few weights, they hardly overfit."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from quakecast.experiments.location.models.standardiser import prior_mean
from quakecast.training.blueprints import Rebuildable

_RESIDUAL_SPEED = 3  # makes these few weights learn faster than the network's


class LinearTerms(Rebuildable):
    """`mix` adds counts of past events to the prior, and `residual` adds to the network's output.

    Frames are (..., channels), and `counts` are the channels that hold log(1 + a cell's count).
    """

    counts: Tensor
    scale: Tensor
    centre: Tensor

    def __init__(self, channels: int, counts: Sequence[int]) -> None:
        super().__init__()
        self.register_buffer("counts", torch.tensor(counts, dtype=torch.long), persistent=False)
        self.log_mix = nn.Parameter(torch.tensor([-0.3] + [-3.3] * len(counts)))
        self.slopes = nn.Parameter(torch.zeros(channels))
        self.register_buffer("scale", torch.zeros(len(counts)))
        self.register_buffer("centre", torch.zeros(channels))

    def standardise_by(self, frames: Tensor, prior_logit: Tensor) -> None:
        """Set the channels' scales and centres, from frames of whole maps.

        Each count is scaled to the prior's mean probability. Each channel is centred on its mean
        over the cells, weighted by their prior.
        """
        values, prior = frames.flatten(0, -2), prior_logit.flatten().sigmoid()
        means = self._counts(values).mean(dim=0)
        self.scale = torch.where(means > 0, prior.mean() / means, 0)
        self.centre = prior_mean(frames, prior_logit)

    def mix(self, prior_logit: Tensor, frames: Tensor) -> Tensor:
        """The logit of a sum of the prior's odds and the counts, with positive weights."""
        weight = self.log_mix.exp()
        added = _weighted_sum(self._counts(frames), weight[1:] * self.scale)
        return (weight[0] * prior_logit.exp() + added).log()

    def residual(self, frames: Tensor) -> Tensor:
        """A weighted sum of each cell's own channels."""
        slopes = _RESIDUAL_SPEED * self.slopes
        return _weighted_sum(frames, slopes) - _weighted_sum(self.centre, slopes)

    def _counts(self, frames: Tensor) -> Tensor:
        # Quicker than `expm1`, whose precision near zero is lost beside the prior anyway.
        counts = frames.flatten(0, -2).index_select(1, self.counts).exp_().sub_(1)
        return counts.unflatten(0, frames.shape[:-1])


def _weighted_sum(values: Tensor, weights: Tensor) -> Tensor:
    with torch.autocast(values.device.type, enabled=False):  # rates span many orders of magnitude
        return values @ weights
