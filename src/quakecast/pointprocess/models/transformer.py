"""`transformer`: an encoder in which each event attends to those just before it."""

from torch import Tensor, nn

from quakecast.limits import Count
from quakecast.pointprocess.features.names import FEATURE_NAMES
from quakecast.pointprocess.models.attention import WindowedAttention
from quakecast.pointprocess.models.neural import NeuralPointProcess
from quakecast.pointprocess.terms import Events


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

    def forward(self, events: Events, state: Tensor | None) -> tuple[Tensor, Tensor]:
        return self.attention(self.embed(self.standardised(events.values)), state)
