"""The plain convolutional network of Kail et al. (2020), over a fixed number of past frames."""

from torch import nn

from quakecast.experiments.location.models.frame_network import (
    WindowNetwork,
    convolutions,
    residual_head,
)
from quakecast.limits import Count


class Cnn(WindowNetwork):
    """The network of `model=cnn`: convolutions of the last few frames, with no other memory.

    Args:
        in_channels: The number of maps in a frame.
        history: How many frames it sees, the latest included.
        hidden_channels: The width of its convolutions.
        layers: Their number. The first is 1 × 1, and the rest are 3 × 3. A head follows, with one
            more of 3 × 3.

    Examples:
        >>> import torch
        >>> from quakecast.models import Cnn
        >>> residuals, state = Cnn(in_channels=3)(torch.randn(2, 5, 3, 8, 10), None)
        >>> residuals.shape, bool(residuals.any())  # untrained, it leaves the prior as it is
        (torch.Size([2, 5, 8, 10]), False)
    """

    def __init__(
        self, in_channels: int, history: Count = 4, hidden_channels: Count = 32, layers: Count = 3
    ) -> None:
        body = nn.Sequential(
            convolutions(history * in_channels, *[hidden_channels] * layers, first_kernel=1),
            residual_head(hidden_channels, hidden_channels // 2),
        )
        super().__init__(body, history)
