"""How a user's network reads a catalog: in runs of `context` events, in training as in scoring.

A network without a state thus sees the same events either way. One with a state carries it on from
run to run.
"""

from typing import Any

import torch
from torch import Tensor, nn

from quakecast.errors import QuakecastError
from quakecast.pointprocess.terms import Events

State = Tensor | tuple[Tensor, ...] | None
"""As in torch's recurrent layers, axis -2 of each tensor runs over the catalogs."""


def read(network: nn.Module, events: Events, state: State = None) -> tuple[Tensor, State]:
    """Call the network on (catalogs, events) tensors, and check the shapes that it gives."""
    result: Any = network(events, state)
    name, shape = type(network).__name__, tuple(events.gap_days.shape)
    if not isinstance(result, tuple) or len(result) != 2 or result[0].shape[:-1] != shape:
        raise QuakecastError(
            f"{name}.forward must return a (catalogs, events, width) tensor, here"
            f" ({shape[0]}, {shape[1]}, width), and then its state."
        )
    after = parts_of(result[1])
    if not all(isinstance(part, Tensor) for part in after) or (
        state is not None and [*map(Tensor.size, after)] != [*map(Tensor.size, parts_of(state))]
    ):
        raise QuakecastError(
            f"The state of {name} must be a tensor or a flat tuple of tensors, whose sizes never"
            " change. To remember events, use quakecast.models.WindowedAttention."
        )
    if any(part.shape[-2:-1] != shape[:1] for part in after):
        raise QuakecastError(
            f"In the state of {name}, the last axis but one of each tensor must be the catalogs,"
            " as in (catalogs, size) or (layers, catalogs, size). Use batch_first=True in a"
            " recurrent layer."
        )
    return result


def read_at_once(network: nn.Module, events: Events, context: int) -> Tensor:
    """One catalog's (events, width) encoding, from all its runs as one batch, as training has it.

    A first pass, without gradients, finds each run's final state, which starts the next run.
    """
    count, device = len(events.values), events.values.device
    if count <= context:
        return read(network, events.take(None))[0][0]
    places = torch.arange(count + -count % context, device=device).view(-1, context)
    runs = events.take(places.clamp(max=count - 1))
    with torch.no_grad():
        ends = read(network, runs.take(slice(-1)))[1]
    first, later = (
        read(network, runs.take(slice(1))),
        read(network, runs.take(slice(1, None)), ends),
    )
    return torch.cat([first[0], later[0]]).flatten(0, 1)[:count]


def read_in_turn(
    network: nn.Module, events: Events, context: int, state: State = None
) -> tuple[Tensor, State]:
    """The encoding with the state carried through all runs, as in a simulation; and that state."""
    network, encoded = network.to(events.values.device).eval(), []
    for first in range(0, len(events.values), context):
        hidden, state = read(network, events.take(slice(first, first + context)).take(None), state)
        encoded.append(hidden[0])
    return torch.cat(encoded), state


def parts_of(state: State) -> tuple[Tensor, ...]:
    """The tensors of a state."""
    return (state,) if isinstance(state, Tensor) else tuple(state or ())
