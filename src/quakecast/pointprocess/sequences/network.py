"""From a sequence's features to its laws, and to how far the data leave them open."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from quakecast.pointprocess.sequences.cascade import BRANCHING_RATIOS
from quakecast.pointprocess.sequences.sources import PARTS

KNEES = np.array([0.0, 0.5, 1.0, 2.0])
"""The sizes from which each b-value holds. Magnitude scales bend, as mb does below Mw."""

FARTHEST = 2.6
"""Standard deviations. Draws end there, so that no rare one carries the mean."""


class Laws(NamedTuple):
    """Each field is (sequences, n), as a tensor or an array.

    A part's rate is the usual one times e^(log_level + z·spread), for a standard normal z. The
    spreads are (triggered, steady), and differ below and above the median. `tilt` adds to Omori's
    p. `shadow` adds to the size that the leader hides. `b_spread` is that of log b.
    """

    log_level: Any
    spread_below: Any
    spread_above: Any
    tilt: Any
    tilt_spread: Any
    b_values: Any
    b_spread: Any
    shadow: Any
    branching_chances: Any

    def log_factor(self, z: Any) -> Any:
        """For (..., sequences, 2) draws."""
        return z.clip(max=0) * self.spread_below + z.clip(min=0) * self.spread_above


# Each law's number of values, lowest value and highest. The spreads have a floor, as the network
# is surer of the few great sequences that it has learned from than it can be of the next.
_RANGES = {
    "log_level": (PARTS, -9.0, 7.0),
    "spread_below": (2, 0.35, 2.2),
    "spread_above": (2, 0.35, 1.4),
    "tilt": (1, -0.55, 0.55),
    "tilt_spread": (1, 0.02, 0.35),
    "b_values": (len(KNEES), 0.35, 2.05),
    "b_spread": (1, 0.04, 0.2),
    "shadow": (1, -1.2, 1.2),
    "branching_chances": (len(BRANCHING_RATIOS), -5.0, 5.0),
}
_OUTPUTS = sum(count for count, _, _ in _RANGES.values())


class SequenceNetwork(nn.Module):
    """Several perceptrons, each beside a linear term. They train apart, and forecast together."""

    def __init__(self, features: int, hidden: int, members: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.shape = {"features": features, "hidden": hidden, "members": members}
        sizes = [(features, hidden), (hidden, hidden), (hidden + features, _OUTPUTS)]
        self.weights = nn.ParameterList(
            torch.randn(members, *size) * scale / size[0] ** 0.5
            for size, scale in zip(sizes, (1, 1, 0.05), strict=True)
        )
        self.biases = nn.ParameterList(torch.zeros(members, 1, size) for _, size in sizes)
        self.dropout = nn.Dropout(dropout)
        self.scales = nn.Buffer(torch.zeros(4, features))

    def standardise_by(self, features: Tensor) -> None:
        """Later features are held to the range of these, as nothing was learned beyond it."""
        spread = features.std(dim=0).clamp(min=1e-2)
        self.scales[:] = torch.stack([features.amin(0), features.amax(0), features.mean(0), spread])

    def forward(self, features: Tensor) -> Tensor:
        """(members, sequences, features) to each member's (members, sequences, outputs)."""
        low, high, mean, spread = self.scales
        hidden = inputs = (features.clamp(low, high) - mean) / spread
        for layer in range(2):
            hidden = self.biases[layer] + hidden @ self.weights[layer]
            hidden = self.dropout(nn.functional.silu(hidden))
        return self.biases[2] + torch.cat([hidden, inputs], dim=-1) @ self.weights[2]

    def laws(self, features: Tensor) -> Laws:
        """Of (sequences, features), from the members' mean."""
        return laws_of(self(features.expand(self.shape["members"], -1, -1)).mean(dim=0))


def laws_of(outputs: Tensor) -> Laws:
    """Bring (sequences, outputs) within each law's range."""
    parts = outputs.split([count for count, _, _ in _RANGES.values()], dim=-1)
    laws = Laws(
        **{
            name: low + (high - low) * torch.sigmoid(part * min(1.0, 4 / (high - low)))
            for part, (name, (_, low, high)) in zip(parts, _RANGES.items(), strict=True)
        }
    )
    return laws._replace(branching_chances=laws.branching_chances.softmax(dim=-1))


def log_rarity(b_values: Any, size: Any) -> Any:
    """-log10 of the share of events above a `size`. `b_values` has one more axis, of the knees."""
    widths = np.diff(KNEES, append=np.inf).tolist()
    return sum(
        b_values[..., number] * (size - knee).clip(0, width)
        for number, (knee, width) in enumerate(zip(KNEES.tolist(), widths, strict=True))
    )
