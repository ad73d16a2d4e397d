"""A U-Net (Ronneberger et al., 2015) over a fixed number of past frames."""

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate, max_pool2d

from quakecast.experiments.location.models.frame_network import (
    WindowNetwork,
    convolutions,
    residual_head,
)
from quakecast.limits import Count


class UNet(WindowNetwork):
    """The network of `model=unet`, which sees far by halving the map. Any grid fits.

    Args:
        in_channels: The number of maps in a frame.
        history: How many frames it sees, the latest included.
        hidden_channels: Its width on the whole map, which doubles with each halving.
        depth: How often the map is halved.

    Examples:
        >>> import torch
        >>> from quakecast.models import UNet
        >>> residuals, state = UNet(in_channels=3, depth=2)(torch.randn(2, 5, 3, 7, 11), None)
        >>> residuals.shape
        torch.Size([2, 5, 7, 11])
    """

    def __init__(
        self, in_channels: int, history: Count = 4, hidden_channels: Count = 16, depth: Count = 2
    ) -> None:
        body = nn.Sequential(
            convolutions(history * in_channels, hidden_channels, hidden_channels, first_kernel=1),
            _Level(hidden_channels, depth),
            residual_head(hidden_channels, hidden_channels),
        )
        super().__init__(body, history)


class _Level(nn.Module):
    """Down one level and up again, joined with the skip connection."""

    def __init__(self, channels: int, depth: int) -> None:
        super().__init__()
        wider = 2 * channels
        self.down = convolutions(channels, wider)
        self.below = _Level(wider, depth - 1) if depth > 1 else convolutions(wider, wider)
        self.up = convolutions(wider + channels, channels)

    def forward(self, maps: Tensor) -> Tensor:
        coarse = self.below(self.down(max_pool2d(maps, 2, ceil_mode=True)))
        fine = interpolate(coarse, scale_factor=2)[..., : maps.shape[2], : maps.shape[3]]
        return self.up(torch.cat([maps, fine.to(maps.dtype)], dim=1))
