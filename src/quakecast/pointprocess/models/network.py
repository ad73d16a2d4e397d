"""The network of `event_net`: a perceptron over each event's features."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, silu

from quakecast.pointprocess.features.names import FEATURE_NAMES
from quakecast.pointprocess.models.decoder import PARTS, EtasDecoder, Part, zeroed_head
from quakecast.pointprocess.terms import Events, Inputs

# These also reach the outputs directly, under a lighter penalty: a small catalog can fit that much.
_KEY_FEATURES = (
    "log_triggered_rate",
    "magnitude",
    *(f"log_distance_to_{rank}_neighbour" for rank in ("1st", "4th", "16th")),
)


class EventNetwork(EtasDecoder):
    """Each event's kernels come from its own features, so the network needs no state."""

    def __init__(self, hidden: int = 64, layers: int = 2, parts: Sequence[Part] = PARTS) -> None:
        super().__init__(parts, _KEY_FEATURES)
        self.first = nn.Linear(len(FEATURE_NAMES), hidden)
        self.layers = nn.ModuleList(nn.Linear(hidden, hidden) for _ in range(layers - 1))
        self.head = zeroed_head(hidden)

    def encode(
        self, events: Events | Inputs, kept: Tensor | slice = slice(None), context: int = 1
    ) -> Tensor:
        hidden = silu(self.first(self.standardised(events.values[kept])))
        for layer in self.layers:
            hidden = hidden + silu(layer(hidden))
        return hidden

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **options: Any) -> Any:
        """Features that are newer than the stored weights get no scale, and so have no effect."""
        widened = {
            name: pad(value, (0, max(0, len(self.scale) - value.shape[-1])))
            for name, value in state_dict.items()
            if name in ("centre", "scale", "first.weight")
        }
        return super().load_state_dict({**state_dict, **widened}, *args, **options)

    @torch.no_grad()
    def standardise_by(self, values: Tensor) -> None:
        scaled = self.scale != 0
        super().standardise_by(values)
        if scaled.any():  # pretraining left the weights of the other features as they were drawn
            self.first.weight[:, ~scaled & (self.scale != 0)] = 0
