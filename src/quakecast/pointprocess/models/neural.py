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
from quakecast.pointprocess.models.decoder import EtasDecoder, zeroed_head
from quakecast.pointprocess.models.module import FROM_SCRATCH, Training
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.temporal import fading_sums, losses_between
from quakecast.pointprocess.terms import Events, Inputs, Terms, Triggering
from quakecast.training.fitter import Fitter

State = Tensor | tuple[Tensor, ...] | None
"""As in torch's recurrent layers, axis -2 of each tensor runs over the catalogs."""

RUN_EVENTS = 96
"""Training splits a catalog into runs of this many events, and reads them as one batch."""

_TAKEN = {*EtasDecoder.__annotations__, "weights"}


class NeuralPointProcess(EtasDecoder):
    """Subclass this, and write `forward`. quakecast supplies the likelihood and the training.

    A last layer turns the `width` numbers that `forward` gives for an event into that event's
    kernels, and into what scales the intensity until the next event.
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
        """Return a (catalogs, events, width) tensor, and the state after the last event.

        `events` has (catalogs, events) tensors. `state` is None at a catalog's start, and otherwise
        the state that the previous call returned.
        """

    def read(self, events: Events, state: State = None) -> tuple[Tensor, State]:
        """Call `forward`, and check the shapes that it gives."""
        result, shape = self(events, state), (*events.gap_days.shape, self.head.in_features)
        if not isinstance(result, tuple) or len(result) != 2 or result[0].shape != shape:
            raise QuakecastError(
                f"{type(self).__name__}.forward must return a (catalogs, events, width) tensor,"
                f" here {shape}, and then its state."
            )
        after = _parts(result[1])
        if not all(isinstance(part, Tensor) for part in after) or (
            state is not None and [*map(Tensor.size, after)] != [*map(Tensor.size, _parts(state))]
        ):
            raise QuakecastError(
                f"The state of {type(self).__name__} must be a tensor or a flat tuple of tensors,"
                " whose sizes never change. To remember events, keep a padded window of them."
            )
        if any(part.shape[-2:-1] != shape[:1] for part in after):
            raise QuakecastError(
                f"In the state of {type(self).__name__}, the last axis but one of each tensor must"
                " be the catalogs, as in (catalogs, size) or (layers, catalogs, size)."
                " Use batch_first=True in a recurrent layer."
            )
        return result

    def encode(self, events: Events) -> Tensor:
        """Read a long catalog as a batch of short runs, since one pass through it would be slow.

        A first pass, without gradients, finds each run's final state, which starts the next run.
        """
        count, device = len(events.values), events.values.device
        if count <= 2 * RUN_EVENTS:
            return self.read(events.take(None))[0][0]
        places = torch.arange(count + -count % RUN_EVENTS, device=device).view(-1, RUN_EVENTS)
        runs = events.take(places.clamp(max=count - 1))
        with torch.no_grad():
            ends = self.read(runs.take(slice(-1)))[1]
        first, later = self.read(runs.take(slice(1))), self.read(runs.take(slice(1, None)), ends)
        return torch.cat([first[0], later[0]]).flatten(0, 1)[:count]


class NetworkProcess(TrainedProcess):
    """Trains, scores and simulates a `NeuralPointProcess`. See conf/model/base/neural.yaml."""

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
        torch.default_generator.manual_seed(fitter.seed)  # torch.manual_seed would reach CUDA too
        self.network = network()
        if not isinstance(self.network, NeuralPointProcess):
            raise QuakecastError("model.network must be a subclass of NeuralPointProcess.")

    def triggering(self, inputs: Inputs) -> Triggering:
        raise QuakecastError("This model's kernels depend on earlier events. Call terms_along.")

    def terms_along(self, events: Events) -> Terms:
        hidden = self._read(events.take(None), None)[0][0]
        triggering = self.network.triggering(events.inputs, hidden, self.task.unit_km)
        lost = losses_between(events.gap_days, self.rates)
        sums = fading_sums(triggering.amplitude.sum(dim=1), lost)
        return Terms(triggering, sums, self.modulation(events.inputs, triggering, sums))

    def memories_after(self, events: Events, counts: IntArray) -> Tensor:
        memories, self._example = [], None
        for first, last in zip([0, *counts], counts, strict=False):
            _, self._example = self._read(events.take(slice(first, last)).take(None), self._example)
            memories.append(_as_memory(self._example, events.values[:1, :0]))
        return torch.cat(memories)

    def terms_onward(self, events: Events, faded: Tensor, memory: Tensor) -> tuple[Terms, Tensor]:
        state = _as_state(memory, self._example)
        hidden, state = self._read(events.take((slice(None), None)), state)
        triggering = self.network.triggering(events.inputs, hidden[:, 0], self.task.unit_km)
        sums = faded + triggering.amplitude.sum(dim=1)
        modulation = self.modulation(events.inputs, triggering, sums)
        return Terms(triggering, sums, modulation), _as_memory(state, memory[:, :0])

    def _read(self, events: Events, state: State) -> tuple[Tensor, State]:
        return self.network.to(events.values.device).eval().read(events, state)

    def _starting_weights(self, history: History) -> dict[str, Any] | None:
        if not (earlier := self.fitter.start):
            return None
        earlier.load(self.network, earlier.state)
        return {"weights": earlier.state, "catalogs": [earlier.catalog]}


def _parts(state: State) -> tuple[Tensor, ...]:
    return (state,) if isinstance(state, Tensor) else tuple(state or ())


def _as_memory(state: State, empty: Tensor) -> Tensor:
    """(catalogs, size): the state with one row for each catalog."""
    return torch.cat([empty, *(part.movedim(-2, 0).flatten(1) for part in _parts(state))], dim=1)


def _as_state(memory: Tensor, example: State) -> State:
    """The inverse of `_as_memory`, given the state of a single catalog."""
    if example is None:
        return None
    likes = [part.movedim(-2, 0)[0] for part in _parts(example)]
    parts = tuple(
        flat.unflatten(1, like.shape).movedim(0, -2).to(like).contiguous()
        for flat, like in zip(memory.split([like.numel() for like in likes], 1), likes, strict=True)
    )
    return parts[0] if isinstance(example, Tensor) else parts
