"""From a batch of sequences to their parameters."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.background import BACKGROUND_FEATURES
from quakecast.aftershocks.sequence_net.encoder import SequenceBatch, SequenceEncoder, linear
from quakecast.aftershocks.sequence_net.map_network import MapNetwork
from quakecast.aftershocks.sequence_net.parameters import OUTPUTS, SequenceParameters, Tails
from quakecast.errors import QuakecastError
from quakecast.training.blueprints import Rebuildable


class SequenceNetwork(Rebuildable):
    """An ensemble of `encoders`, each with a linear head. They train apart, and forecast together.

    `features` are the names of the summary's columns, which arrive as they were computed. Beside
    the ensemble stand the `map`, and a head for the `background`, where the catalog lists nothing.
    """

    def __init__(
        self,
        encoders: Sequence[SequenceEncoder],
        features: Sequence[str],
        tails: Tails,
        map_hidden: int,
    ) -> None:
        super().__init__()
        if not all(isinstance(each, SequenceEncoder) for each in encoders):
            raise QuakecastError("model.network must be a subclass of SequenceEncoder.")
        self.features, self.reads_events = list(features), encoders[0].reads_events
        self.tails, self.map_hidden = tails, map_hidden
        self.encoders = nn.ModuleList(encoders)
        self.heads = nn.ModuleList(linear(each.width, OUTPUTS, gain=0.05) for each in encoders)
        self.background = linear(BACKGROUND_FEATURES, OUTPUTS, gain=0.05)
        self.map = MapNetwork(map_hidden)
        self.scales = nn.Buffer(torch.zeros(4, len(features)))

    def standardise_by(self, summary: Tensor) -> None:
        """Later summaries are held to the range of these, as nothing was learned beyond it."""
        spread = summary.std(dim=0).clamp(min=1e-2)
        self.scales[:] = torch.stack([summary.amin(0), summary.amax(0), summary.mean(0), spread])

    def forward(self, batches: Sequence[SequenceBatch]) -> Tensor:
        """Give each member its own batch, and return their (members, sequences, OUTPUTS)."""
        low, high, mean, spread = self.scales
        outputs = []
        for encoder, head, batch in zip(self.encoders, self.heads, batches, strict=True):
            summary = (batch.summary.clamp(low, high) - mean) / spread
            encoded, shape = encoder(batch._replace(summary=summary)), (len(summary), encoder.width)
            if not isinstance(encoded, Tensor) or encoded.shape != shape:
                raise QuakecastError(
                    f"{type(encoder).__name__}.forward must return a (batch, width) tensor, here"
                    f" {shape}."
                )
            # The parameters are exponents, which 16 bits would round too coarsely.
            with torch.autocast(summary.device.type, enabled=False):
                outputs.append(head(encoded.float()))
        return torch.stack(outputs)

    def together(self, batch: SequenceBatch) -> Tensor:
        """The members' mean (sequences, OUTPUTS)."""
        return self([batch] * len(self.heads)).mean(dim=0)

    def parameters_of(self, outputs: Tensor) -> SequenceParameters:
        """The productivity, decay and b-value that these outputs stand for."""
        return SequenceParameters.of(outputs, self.tails)
