"""Attention over a window of the latest events, with the cache that a simulation needs."""

import torch
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention

from quakecast.errors import QuakecastError


class WindowedAttention(nn.Module):
    """Transformer layers in which an event attends to itself and to those just before it.

    It is called as `nn.GRU` is, and its state is a cache of fixed size. So an event gets the same
    output whether the catalog is read at once, in runs, or one event at a time in a simulation.
    An output depends on `layers` · (`window` - 1) earlier events. A run refuses more than
    `model.training.context`, which training could not show it.

    Each head is biased towards the latest events by a fixed power of their rank, and zeros stand
    for the events before a catalog's first.

    Args:
        width: The numbers for each event, in and out.
        heads: The attention heads, which must divide `width`.
        layers: The number of layers.
        window: The events that each one attends to in a layer, itself included.

    Examples:
        >>> import torch
        >>> from quakecast.models import WindowedAttention
        >>> attention, inputs = WindowedAttention(8, window=4), torch.randn(1, 10, 8)
        >>> whole, _ = attention(inputs)
        >>> _, state = attention(inputs[:, :9])
        >>> last, _ = attention(inputs[:, 9:], state)
        >>> torch.allclose(last, whole[:, 9:], atol=1e-5)
        True
    """

    def __init__(self, width: int, heads: int = 2, layers: int = 2, window: int = 32) -> None:
        super().__init__()
        if width % heads:
            raise QuakecastError(f"The {heads} attention heads must divide the width of {width}.")
        self.layers = nn.ModuleList(_Layer(width, heads) for _ in range(layers))
        self.cached, self.heads = window - 1, heads

    def forward(self, inputs: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Read the next events of each catalog.

        Args:
            inputs: (catalogs, events, width), in time order.
            state: What the call before returned, or None at a catalog's start.

        Returns:
            The (catalogs, events, width) outputs, and the state after the last event.
        """
        catalogs, count, width = inputs.shape
        if state is None:
            state = inputs.new_zeros(len(self.layers), self.cached, catalogs, width)
        places = torch.arange(self.cached + count, device=inputs.device)
        lag = places[self.cached :, None] - places
        powers = torch.linspace(2, 0, self.heads + 1, device=inputs.device)[:-1, None, None]
        bias = (-powers * lag.abs().log1p()).where((lag >= 0) & (lag <= self.cached), -torch.inf)
        caches = []
        for layer, cache in zip(self.layers, state, strict=True):
            known = torch.cat([cache.transpose(0, 1), inputs], dim=1)
            caches.append(known[:, count:].transpose(0, 1))
            inputs = layer(known, bias)
        return inputs, torch.stack(caches)


class _Layer(nn.Module):
    """A pre-norm Transformer layer."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.norm, self.heads = nn.LayerNorm(width), heads
        self.query, self.key_and_value = nn.Linear(width, width), nn.Linear(width, 2 * width)
        self.mix = nn.Linear(width, width)
        self.feed = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )

    def forward(self, known: Tensor, bias: Tensor) -> Tensor:
        """The outputs of the last of the `known` events. `bias` is (heads, new, known events)."""
        normed, new = self.norm(known), slice(-bias.shape[1], None)
        query, key, value = (
            each.float().unflatten(2, (self.heads, -1)).transpose(1, 2)
            for each in (self.query(normed[:, new]), *self.key_and_value(normed).chunk(2, dim=2))
        )
        with torch.autocast(known.device.type, enabled=False):  # 16 bits are slower on a CPU
            answer = scaled_dot_product_attention(query, key, value, bias[None])
        hidden = known[:, new] + self.mix(answer.transpose(1, 2).flatten(2))
        return hidden + self.feed(hidden)


def check_reach(network: nn.Module, context: int) -> None:
    """Refuse attention that would see further back in scoring than in training."""
    for each in network.modules():
        if (
            isinstance(each, WindowedAttention)
            and (reach := len(each.layers) * each.cached) > context
        ):
            raise QuakecastError(
                f"The attention reaches {reach} events back, and training shows it only {context}."
                f" Set model.training.context={reach}, or narrow the window."
            )
