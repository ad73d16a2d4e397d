"""The network that draws the map. It weighs and sizes a kernel at each site."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.encoder import linear
from quakecast.aftershocks.sequence_net.sites import CELL_FEATURES, CONTEXT, EVENT_SITE_FEATURES
from quakecast.aftershocks.sequence_net.timing import PARTS
from quakecast.limits import Count
from quakecast.training.blueprints import Rebuildable


class KernelShapes(NamedTuple):
    """Kernels (1 + r²/width²)^-power. A softmax of a sequence's `logits` gives its maps."""

    logits: Tensor
    width_km: Tensor
    power: Tensor


class MapNetwork(Rebuildable):
    """One perceptron for the listed `events`, and one for the `cells` of a mainshock's grid."""

    def __init__(self, hidden: Count) -> None:
        super().__init__()
        self.events = _SiteNetwork(EVENT_SITE_FEATURES, hidden // 2)
        self.cells = _SiteNetwork(CELL_FEATURES, hidden)


class _SiteNetwork(nn.Module):
    def __init__(self, features: int, hidden: int) -> None:
        super().__init__()
        self.own, self.hidden = linear(features, hidden, 0.7), linear(hidden, hidden)
        self.context = linear(len(CONTEXT), hidden, 0.5)
        self.head = linear(hidden, PARTS + 2, gain=0.05)

    def forward(
        self,
        features: Tensor,
        context: Tensor,
        log_shares: Tensor,
        width_km: Tensor,
        scatter_km: Tensor,
    ) -> KernelShapes:
        """Adjust the sites' first guesses. No kernel is narrower than an epicentre's error."""
        hidden = nn.functional.silu(self.own(features) + self.context(context))
        outputs = self.head(hidden + nn.functional.silu(self.hidden(hidden))).float()
        width = torch.hypot(width_km * (3 * torch.tanh(outputs[..., -2] / 3)).exp(), scatter_km)
        return KernelShapes(
            log_shares + outputs[..., :PARTS], width, 1.7 + 4 * torch.sigmoid(outputs[..., -1] - 1)
        )
