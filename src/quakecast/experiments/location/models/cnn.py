"""The plain convolutional network of Kail et al. (2020), over a fixed number of past frames."""

from torch import nn

from quakecast.experiments.location.models.frame_network import (
    WindowNetwork,
    convolutions,
    residual_head,
)
from quakecast.limits import Count


class Cnn(WindowNetwork):
    """A network without memory: a 1 × 1 convolution of the last frames, then `layers` of 3 × 3."""

    def __init__(
        self, in_channels: int, history: Count = 4, hidden_channels: Count = 32, layers: Count = 3
    ) -> None:
        body = nn.Sequential(
            convolutions(history * in_channels, *[hidden_channels] * layers, first_kernel=1),
            residual_head(hidden_channels, hidden_channels // 2),
        )
        super().__init__(body, history)
