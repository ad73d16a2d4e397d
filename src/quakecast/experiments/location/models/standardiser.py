"""Brings a network's input channels to one scale."""

import torch
from torch import Tensor

from quakecast.training.blueprints import Rebuildable

_LEAST_SPREAD = 0.05  # so that a channel that was constant in training stays small


class Standardiser(Rebuildable):
    """Gives each channel a mean of 0 and a spread of about 1, over the cells that matter.

    The raw channels are large and move together, so a few steps of training would saturate an
    LSTM's gates, and leave it with a constant output.
    """

    centre: Tensor
    spread: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(channels))
        self.register_buffer("spread", torch.ones(channels))

    def standardise_by(self, frames: Tensor, prior_logit: Tensor) -> None:
        """Measure (..., channels) frames of whole maps, each cell weighted by its prior."""
        self.centre = prior_mean(frames, prior_logit)
        variance = prior_mean((frames - self.centre).square_(), prior_logit)
        self.spread = variance.sqrt() + _LEAST_SPREAD

    def forward(self, frames: Tensor) -> Tensor:
        """(..., columns, channels) frames to the same shape."""
        # Passes along whole rows are several times quicker than along a cell's few channels.
        centre, scale = (each.repeat(frames.shape[-2]) for each in (self.centre, 1 / self.spread))
        return torch.addcmul(-centre * scale, frames.flatten(-2), scale).view(frames.shape)


def prior_mean(frames: Tensor, prior_logit: Tensor) -> Tensor:
    """Each channel's mean over (..., channels) frames, with cells weighted by their prior."""
    prior = prior_logit.flatten().sigmoid()
    return prior @ frames.flatten(0, -2) / prior.sum()
