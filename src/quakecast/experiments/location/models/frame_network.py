"""What networks over heat maps have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from quakecast.training.blueprints import Rebuildable

State = tuple[Tensor, ...]


class FrameNetwork(Rebuildable, ABC):
    """The base of a network for `location`. Subclass it, and write `forward`.

    It turns frames, the maps of past events, into residuals, which are added to the log-odds of a
    prior forecast. Your constructor gets `in_channels`, the number of maps in a frame, and then the
    settings in its YAML file. `NetworkForecaster` trains it.

    Examples:
        >>> import torch
        >>> from quakecast.models import FrameNetwork
        >>> class PerCell(FrameNetwork):
        ...     def __init__(self, in_channels):
        ...         super().__init__()
        ...         self.head = torch.nn.Linear(in_channels, 1)
        ...
        ...     def forward(self, frames, state):
        ...         return self.head(frames.movedim(2, -1))[..., 0], ()
        >>> residuals, state = PerCell(in_channels=3)(torch.randn(2, 5, 3, 8, 10), None)
        >>> residuals.shape
        torch.Size([2, 5, 8, 10])
    """

    @abstractmethod
    def forward(self, frames: Tensor, state: State | None) -> tuple[Tensor, State]:
        """Read the next frames of a sequence.

        Args:
            frames: (batch, time, channels, rows, columns).
            state: What the previous call returned, or None where a sequence starts.

        Returns:
            (batch, time, rows, columns) residuals in log-odds, of which none may depend on a later
            frame. And the new state, a tuple of tensors.
        """

    def on_cells(self, frames: Tensor, state: State | None, active: Tensor) -> tuple[Tensor, State]:
        """Do as `forward` does, for some cells. Override this to skip the others.

        Args:
            frames: (batch, time, channels, rows, columns).
            state: What the previous call returned, or None where a sequence starts.
            active: (batch, time, rows, columns), true where a residual is needed.

        Returns:
            The residuals and the new state, in the shapes that `forward` gives.
        """
        residuals, state = self(frames, state)
        return residuals, state


class WindowNetwork(FrameNetwork):
    """The base of networks without memory: `body` sees the last `history` frames as channels."""

    def __init__(self, body: nn.Module, history: int) -> None:
        super().__init__()
        self.body, self.history = body, history

    @property
    def skips_frames(self) -> bool:
        """Whether `forward` takes `wanted`. A subclass's own methods may need every frame."""
        own, base = type(self), WindowNetwork
        return own.forward is base.forward and own.on_cells is base.on_cells

    def forward(
        self, frames: Tensor, state: State | None, wanted: Sequence[bool] | None = None
    ) -> tuple[Tensor, State]:
        """Frames that are not `wanted` only fill the window, and get residuals of zero."""
        batch, steps, channels, *shape = frames.shape
        stack = frames.permute(0, 3, 4, 1, 2).flatten(3)
        missing = (self.history - 1) * channels
        earlier = state[0] if state else stack.new_zeros(batch, *shape, missing)
        stack = torch.cat([earlier, stack], dim=3)
        windows = stack.unfold(3, self.history * channels, channels).unbind(3)
        layout, residuals = layout_of(self), []
        for window, needed in zip(windows, wanted or [True] * steps, strict=True):
            if needed:
                maps = window.permute(0, 3, 1, 2).contiguous(memory_format=layout)
                residuals.append(self.body(maps))
            else:
                residuals.append(stack.new_zeros(batch, 1, *shape))
        return torch.cat(residuals, dim=1), (stack[..., steps * channels :],)


def convolutions(*channels: int, first_kernel: int = 3) -> nn.Sequential:
    """Stack 3 × 3 convolutions and leaky ReLUs; with rare labels, plain ReLUs would die."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(channels):
        kernel = 3 if layers else first_kernel
        layer = nn.Conv2d(inputs, outputs, kernel, padding=kernel // 2)
        with torch.no_grad():  # He's scale, with most of it on the cell's own channels
            nn.init.kaiming_normal_(layer.weight, a=0.1).mul_(0.3)
            layer.weight[..., kernel // 2, kernel // 2] *= kernel / 0.3
        layers += [layer, nn.LeakyReLU(0.1, inplace=True)]
    return nn.Sequential(*layers)


def residual_head(channels: int, hidden_channels: int) -> nn.Sequential:
    """Make a network's last layers, which start at zero so that training starts at the prior."""
    last = nn.Conv2d(hidden_channels, 1, 1)
    for parameter in last.parameters():
        nn.init.zeros_(parameter)
    return nn.Sequential(*convolutions(channels, hidden_channels), last)


def layout_of(network: nn.Module) -> torch.memory_format:
    """The memory layout that a network's weights were given, which its maps should follow."""
    plain = all(weight.is_contiguous() for weight in network.parameters())
    return torch.contiguous_format if plain else torch.channels_last
