"""The base of the networks that read an event's features."""

import torch
from torch import Tensor

from quakecast.pointprocess.features.names import FEATURE_NAMES
from quakecast.training.blueprints import Rebuildable


class FeatureNetwork(Rebuildable):
    """A network that keeps each feature's mean and scale in the training events."""

    centre: Tensor
    scale: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(len(FEATURE_NAMES)))
        self.register_buffer("scale", torch.zeros(len(FEATURE_NAMES)))

    @torch.no_grad()
    def standardise_by(self, values: Tensor) -> None:
        """Set the mean and scale of each feature that has none yet, from the training events.

        A constant feature, such as depth in a model that ignores it, keeps a scale of zero.
        """
        spread = values.std(dim=0)
        fresh = (self.scale == 0) & (spread > 1e-4)
        self.centre[fresh], self.scale[fresh] = values.mean(dim=0)[fresh], 1 / (spread[fresh] + 0.2)

    def standardised(self, values: Tensor, columns: Tensor | slice = slice(None)) -> Tensor:
        """The (..., 128) features, or only `columns`, scaled to about 0 ± 1 in training."""
        centre, scale = self.centre[columns], self.scale[columns]
        return torch.addcmul(-centre * scale, values[..., columns], scale).clamp_(-5, 5)
