"""`decoder_only`: the control that tells how much of a score an encoder has earned."""

from torch import Tensor

from quakecast.pointprocess.models.neural import NeuralPointProcess
from quakecast.pointprocess.terms import Events


class DecoderOnly(NeuralPointProcess):
    """An encoder that returns zeros, so that only the shared decoder learns.

    That decoder is a flexible ETAS in its own right. An encoder's gain over this control is what
    reading the events has added.

    Examples:
        >>> import quakecast
        >>> from quakecast.models import DecoderOnly, Events
        >>> events = Events.from_catalog(quakecast.simulate_catalog()[:300], min_magnitude=2.5)
        >>> hidden, state = DecoderOnly()(events.take(None), None)
        >>> tuple(hidden.shape), bool(hidden.any())
        ((1, 300, 1), False)
    """

    def __init__(self) -> None:
        super().__init__(width=1)

    def forward(self, events: Events, state: None) -> tuple[Tensor, None]:
        return events.gap_days.new_zeros(*events.gap_days.shape, 1), None

    def encode(self, events: Events, kept: Tensor | slice, context: int) -> Tensor:
        return events.gap_days.new_zeros(len(events.gap_days[kept]), 1)
