"""`gru`: a recurrent point process."""

import torch
from torch import Tensor, nn

from quakecast.models import Events, NeuralPointProcess

FEATURES = ("log_triggered_rate", "log_squared_distance_to_latest", "log_distance_to_4th_neighbour")


class Gru(NeuralPointProcess):
    """Reads each event's magnitude, its waiting time and three of its features.

    Args:
        hidden: The size of its state.

    Examples:
        >>> import quakecast
        >>> from quakecast.models import Events, Gru
        >>> events = Events.from_catalog(quakecast.simulate_catalog()[:50], min_magnitude=2.5)
        >>> hidden, state = Gru(hidden=8)(events.take(None), None)
        >>> tuple(hidden.shape), tuple(state.shape)
        ((1, 50, 8), (1, 1, 8))
    """

    def __init__(self, hidden: int = 32) -> None:
        super().__init__(width=hidden)
        self.gru = nn.GRU(2 + len(FEATURES), hidden, batch_first=True)

    def forward(self, events: Events, state: Tensor | None) -> tuple[Tensor, Tensor]:
        raw = [events.magnitude, (events.gap_days + 1e-6).log() / 4]
        named = [events[name] / 4 for name in FEATURES]
        return self.gru(torch.stack(raw + named, dim=-1), state)
