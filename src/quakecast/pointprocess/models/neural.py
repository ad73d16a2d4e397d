"""The base class of a point process whose network reads the events one after another."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from quakecast.arrays import IntArray
from quakecast.errors import QuakecastError
from quakecast.limits import NonNegative, Whole
from quakecast.pointprocess.history import History
from quakecast.pointprocess.models.attention import check_reach
from quakecast.pointprocess.models.decoder import EtasDecoder, zeroed_head
from quakecast.pointprocess.models.module import FROM_SCRATCH, Training
from quakecast.pointprocess.models.reading import State, parts_of, read, read_at_once, read_in_turn
from quakecast.pointprocess.models.scaling import FeatureNetwork
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.temporal import fading_sums, losses_between
from quakecast.pointprocess.terms import Events, Inputs, Terms, Triggering
from quakecast.training.fitter import Fitter

_TAKEN = {*EtasDecoder.__annotations__, *FeatureNetwork.__annotations__, "weights"}


class NeuralPointProcess(EtasDecoder):
    """The base of an encoder of events. Write `forward`, and quakecast supplies the rest.

    A last layer turns the numbers that `forward` gives for an event into that event's kernels, and
    into what scales the intensity until the next event. That layer starts at zero, so training
    starts from an ETAS. `self.standardised(events.values)` scales all features to about 0 ± 1.

    Args:
        width: How many numbers `forward` gives for each event.

    Examples:
        >>> import quakecast
        >>> from torch import nn
        >>> from quakecast.models import Events, NeuralPointProcess
        >>> class Lstm(NeuralPointProcess):
        ...     def __init__(self):
        ...         super().__init__(width=8)
        ...         self.lstm = nn.LSTM(128, 8, batch_first=True)
        ...
        ...     def forward(self, events, state):
        ...         return self.lstm(self.standardised(events.values), state)
        >>> events = Events.from_catalog(quakecast.simulate_catalog()[:50], min_magnitude=2.5)
        >>> hidden, state = Lstm()(events.take(None), None)
        >>> tuple(hidden.shape)
        (1, 50, 8)
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.head = zeroed_head(width)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _TAKEN and hasattr(self, "head"):
            raise QuakecastError(
                f"NeuralPointProcess uses self.{name} itself. In {type(self).__name__}, give that"
                " attribute another name."
            )
        super().__setattr__(name, value)

    @abstractmethod
    def forward(self, events: Events, state: Any) -> tuple[Tensor, State]:
        """Encode the next events of each catalog, each from itself and those before it.

        Args:
            events: (catalogs, events) tensors, of `model.training.context` events at most. A
                simulation gives one event at a time.
            state: None at a catalog's start, and then what the call before returned.

        Returns:
            A (catalogs, events, width) tensor, and the state after the last event. A state is None,
            a tensor or a flat tuple of tensors, of fixed sizes and with the catalogs on axis -2.
        """

    def encode(self, events: Events, kept: Tensor | slice, context: int) -> Tensor:
        return _of_width(read_at_once(self, events, context), self)[kept]


class NetworkProcess(TrainedProcess):
    """Trains, scores and simulates a `NeuralPointProcess`, as `base/neural` sets it up.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, which a run supplies.
        network: Builds the untrained `NeuralPointProcess`.
        smaller_magnitudes: The model also sees events down to so many units below the cut.
        depth: Whether it sees depths.
        refit_epochs: The epochs of further training, with the validation period.
        training: The settings under `model.training`, which conf/model/base/neural.yaml explains.

    Examples:
        >>> import quakecast
        >>> quick = "trainer.max_epochs=1", "model.training.steps_per_epoch=2", "baselines=[]"
        >>> run = quakecast.train("experiment=events", "model=gru", *quick)
        >>> run.config["model"]["_target_"]
        'quakecast.models.NetworkProcess'
    """

    fit_name = "network"
    network: NeuralPointProcess

    def __init__(
        self,
        task: EventsTask,
        fitter: Fitter,
        network: Callable[[], Any],
        smaller_magnitudes: NonNegative = 0.0,
        depth: bool = False,
        refit_epochs: Whole = 3,
        training: Training = FROM_SCRATCH,
    ) -> None:
        super().__init__(task, fitter)
        self.smaller_magnitudes, self.depth = smaller_magnitudes, depth
        self.refit_epochs, self.training, self.from_scratch = refit_epochs, training, training
        self.context = training.context
        torch.default_generator.manual_seed(fitter.seed)  # torch.manual_seed would reach CUDA too
        self.network = network()
        if not isinstance(self.network, NeuralPointProcess):
            raise QuakecastError("model.network must be a subclass of NeuralPointProcess.")
        check_reach(self.network, training.context)

    def triggering(self, inputs: Inputs) -> Triggering:
        raise QuakecastError("This model's kernels depend on earlier events. Call terms_along.")

    def terms_along(self, events: Events) -> Terms:
        hidden = _of_width(read_in_turn(self.network, events, self.context)[0], self.network)
        triggering = self.network.triggering(events.inputs, hidden, self.task.unit_km)
        lost = losses_between(events.gap_days, self.rates)
        sums = fading_sums(triggering.amplitude.sum(dim=1), lost)
        return Terms(triggering, sums, self.modulation(events.inputs, triggering, sums))

    def memories_after(self, events: Events, counts: IntArray) -> Tensor:
        memories, self._example = [], None
        for first, last in zip([0, *counts], counts, strict=False):
            run = events.take(slice(first, last))
            self._example = read_in_turn(self.network, run, self.context, self._example)[1]
            memories.append(_as_memory(self._example, events.values[:1, :0]))
        return torch.cat(memories)

    def terms_onward(self, events: Events, faded: Tensor, memory: Tensor) -> tuple[Terms, Tensor]:
        state = _as_state(memory, self._example)
        network = self.network.to(events.values.device).eval()
        hidden, state = read(network, events.take((slice(None), None)), state)
        triggering = self.network.triggering(events.inputs, hidden[:, 0], self.task.unit_km)
        sums = faded + triggering.amplitude.sum(dim=1)
        modulation = self.modulation(events.inputs, triggering, sums)
        return Terms(triggering, sums, modulation), _as_memory(state, memory[:, :0])

    def _starting_weights(self, history: History) -> dict[str, Any] | None:
        if not (earlier := self.fitter.start):
            return None
        earlier.load(self.network, earlier.state)
        return {"weights": earlier.state, "catalogs": [earlier.catalog]}


def _of_width(hidden: Tensor, network: NeuralPointProcess) -> Tensor:
    if hidden.shape[-1] != network.head.in_features:
        raise QuakecastError(
            f"{type(network).__name__}.forward must return a (catalogs, events, width) tensor. Its"
            f" width is {network.head.in_features}, and it gave {hidden.shape[-1]} numbers."
        )
    return hidden


def _as_memory(state: State, empty: Tensor) -> Tensor:
    """(catalogs, size): the state with one row for each catalog."""
    return torch.cat([empty, *(part.movedim(-2, 0).flatten(1) for part in parts_of(state))], dim=1)


def _as_state(memory: Tensor, example: State) -> State:
    """The inverse of `_as_memory`, given the state of a single catalog."""
    if example is None:
        return None
    likes = [part.movedim(-2, 0)[0] for part in parts_of(example)]
    parts = tuple(
        flat.unflatten(1, like.shape).movedim(0, -2).to(like).contiguous()
        for flat, like in zip(memory.split([like.numel() for like in likes], 1), likes, strict=True)
    )
    return parts[0] if isinstance(example, Tensor) else parts
