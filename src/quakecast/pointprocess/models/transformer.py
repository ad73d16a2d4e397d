"""`transformer`: attention over a window of the latest events, with the cache that it needs."""

import torch
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention

from quakecast.errors import QuakecastError
from quakecast.limits import Count
from quakecast.pointprocess.features.names import FEATURE_NAMES
from quakecast.pointprocess.models.neural import NeuralPointProcess
from quakecast.pointprocess.terms import Events

Cache = tuple[Tensor, Tensor]
"""Each layer's inputs at the latest events, and which of those places hold an event yet."""


class WindowedAttention(nn.Module):
    """Transformer layers in which an event attends to itself and to those just before it.

    It is called as `nn.GRU` is, and its state is a cache of fixed size. So an event gets the same
    output whether the catalog is read at once, in runs, or one event at a time in a simulation.
    An output depends on `layers` · (`window` - 1) earlier events. Training is exact as long as
    that is within `model.training.context`.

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
        self.layers = nn.ModuleList(_Layer(width, heads, window) for _ in range(layers))
        self.cached = window - 1

    def forward(self, inputs: Tensor, state: Cache | None = None) -> tuple[Tensor, Cache]:
        """Read the next events of each catalog.

        Args:
            inputs: (catalogs, events, width), in time order.
            state: What the call before returned, or None at a catalog's start.

        Returns:
            The (catalogs, events, width) outputs, and the state after the last event.
        """
        catalogs, count, width = inputs.shape
        earlier, filled = state or (
            inputs.new_zeros(len(self.layers), self.cached, catalogs, width),
            inputs.new_zeros(catalogs, self.cached),
        )
        filled = torch.cat([filled, filled.new_ones(catalogs, count)], dim=1)
        places = torch.arange(self.cached + count, device=inputs.device)
        lag = places[self.cached :, None] - places
        seen = (lag >= 0) & (lag <= self.cached) & (filled[:, None, None] > 0)
        caches = []
        for layer, cache in zip(self.layers, earlier, strict=True):
            known = torch.cat([cache.transpose(0, 1), inputs], dim=1)
            caches.append(known[:, count:].transpose(0, 1))
            inputs = layer(known, lag.clamp(0, self.cached), seen)
        return inputs, (torch.stack(caches), filled[:, count:])


class _Layer(nn.Module):
    """A pre-norm Transformer layer. Each head learns a bias by how many events back it looks."""

    def __init__(self, width: int, heads: int, window: int) -> None:
        super().__init__()
        self.norm, self.heads = nn.LayerNorm(width), heads
        self.query, self.key_and_value = nn.Linear(width, width), nn.Linear(width, 2 * width)
        self.mix = nn.Linear(width, width)
        self.feed = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )
        # Flat, so that the weight penalty leaves it out. The first head starts most short-sighted.
        slopes = torch.linspace(2, 0, heads + 1)[:-1, None]
        self.lag_bias = nn.Parameter((-slopes * torch.arange(window).log1p()).flatten())

    def forward(self, known: Tensor, lag: Tensor, seen: Tensor) -> Tensor:
        """The outputs of the last of the `known` events. `lag` is (new events, known events)."""
        normed, new = self.norm(known), slice(-len(lag), None)
        query, key, value = (
            each.unflatten(2, (self.heads, -1)).transpose(1, 2)
            for each in (self.query(normed[:, new]), *self.key_and_value(normed).chunk(2, dim=2))
        )
        bias = self.lag_bias.view(self.heads, -1)[:, lag].where(seen, -torch.inf)
        answer = scaled_dot_product_attention(query, key, value, bias.to(query.dtype))
        hidden = known[:, new] + self.mix(answer.transpose(1, 2).flatten(2))
        return hidden + self.feed(hidden)


class Transformer(NeuralPointProcess):
    """The encoder of `model=transformer`: `WindowedAttention` over the events' features.

    Args:
        hidden: The width of its layers.
        heads: The attention heads, which must divide `hidden`.
        layers: The number of layers.
        window: The events that each one attends to in a layer, itself included.

    Examples:
        >>> import quakecast
        >>> from quakecast.models import Events, Transformer
        >>> events = Events.from_catalog(quakecast.simulate_catalog()[:50], min_magnitude=2.5)
        >>> hidden, cache = Transformer(hidden=16)(events.take(None), None)
        >>> tuple(hidden.shape)
        (1, 50, 16)
    """

    def __init__(
        self, hidden: Count = 32, heads: Count = 2, layers: Count = 2, window: Count = 32
    ) -> None:
        super().__init__(width=hidden)
        self.embed = nn.Linear(len(FEATURE_NAMES), hidden)
        self.attention = WindowedAttention(hidden, heads, layers, window)

    def forward(self, events: Events, state: Cache | None) -> tuple[Tensor, Cache]:
        return self.attention(self.embed(self.standardised(events.values)), state)
