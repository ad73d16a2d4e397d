"""Refuses a point process whose terms for one event depend on other rows of its inputs.

In scoring, the rows are one catalog's events in time order, so a row may depend on earlier ones.
In a simulation, each row is the latest event of another catalog, so it may depend on none.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from quakecast.arrays import IntArray
from quakecast.errors import UnsoundModelError
from quakecast.evaluation.leaks import Outputs, Trial, find_leak
from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.terms import Events, Terms

_ROWS = 256
_LARGEST = 16  # half of the trials swap in the largest events, which move a model most
_CUTS = 8  # side by side, as a stride or dropout may hide a leak at one


def check_causal(name: str, intensity: Intensity) -> None:
    """Before scoring: change later events, and check that the terms of earlier ones hold."""
    if change := _leak(intensity, both_ways=False):
        raise UnsoundModelError(
            f"{name} sees the future, so it is not scored: the terms of earlier events moved by up"
            f" to {change:.2%} when only later events were changed. In triggering and modulation,"
            ' look for padding="same", attention without a causal mask, a layer that runs backward'
            " in time, or a mean or norm over all rows."
        )


def check_catalogs_apart(intensity: Intensity) -> None:
    """Before simulating: change some rows, and check that the terms of the others hold."""
    if change := _leak(intensity, both_ways=True):
        raise UnsoundModelError(
            f"{type(intensity.model).__name__} mixes catalogs, so it cannot be simulated: the terms"
            f" of an event moved by up to {change:.2%} when only other rows were changed, and in a"
            " simulation each row belongs to another catalog. In triggering and modulation, look"
            " for a recurrent layer, a convolution, attention or a norm over the rows. Take an"
            " event's past from its features and from `sums`, or from a NeuralPointProcess's state."
        )


@torch.no_grad()
def check_memory(intensity: Intensity) -> None:
    """Before simulating: check that an event gets the same terms by itself as within a catalog."""
    model = intensity.model
    if type(model).terms_along is PointProcess.terms_along:
        return
    events = Events.of(intensity.history, intensity.rates.device).take(slice(-_ROWS, None))
    whole, rows = model.terms_along(events), np.arange(1, len(events.values))[-_CUTS:]
    if not len(rows):
        return
    faded = whole.sums[rows] - whole.triggering.amplitude[rows].sum(dim=1)
    alone, _ = model.terms_onward(events.take(rows), faded, model.memories_after(events, rows))
    for expected, found in zip(_arrays(whole), _arrays(alone), strict=True):
        if not np.allclose(
            found, expected[rows], 0.01, 0.001 * np.abs(expected[rows]).mean(axis=0)
        ):
            raise UnsoundModelError(
                "The model forgets its past, so it cannot be simulated: an event gets other terms"
                " by itself than within its catalog. A simulation gives `forward` one event at a"
                " time, so the state that it returns must hold all that it needs of earlier ones,"
                " in tensors of a fixed size. For attention, use"
                " quakecast.models.WindowedAttention."
            )


@torch.no_grad()
def _leak(intensity: Intensity, both_ways: bool) -> float:
    """In a catalog or, with `both_ways`, among the unrelated rows of a simulation."""
    model, history = intensity.model, intensity.history
    events = Events.of(history, intensity.rates.device)
    memory = model.memories_after(
        events.take(slice(-_ROWS, None)), np.array([min(_ROWS, len(history))])
    )

    def terms(rows: IntArray) -> list[NDArray[Any]]:
        if not both_ways:
            return _arrays(model.terms_along(events.take(rows)))
        memories = memory.repeat(len(rows), 1)
        found, memories = model.terms_onward(events.take(rows), intensity.sums[rows], memories)
        return [*_arrays(found), memories.double().cpu().numpy()]

    return leak_between_events(terms, history, both_ways)


def leak_between_events(
    outputs: Callable[[IntArray], Outputs], history: History, both_ways: bool = False
) -> float:
    """How far the `outputs` of the latest events move when those after a cut are swapped.

    With `both_ways`, those before the cut are swapped too, in turn.
    """

    def trial(cut: int, earlier_held: bool) -> Trial[IntArray]:
        held = (np.arange(len(rows)) < cut) == earlier_held
        others = by_size[-_LARGEST:] if cut % 4 < 2 else by_size
        changed = np.where(held, rows, rng.choice(others, len(rows)))
        nudged, farthest = changed.copy(), -1 if earlier_held else 0
        nudged[farthest] = rows[farthest]
        return Trial(changed, nudged, held.nonzero()[0])

    rows, rng = np.arange(len(history))[-_ROWS:], np.random.default_rng(0)
    by_size = np.argsort(history.catalog.magnitude)
    cuts = range(len(rows) // 2, len(rows))[:_CUTS]
    sides = (True, False) if both_ways else (True,)
    return find_leak(outputs, rows, (trial(cut, side) for cut in cuts for side in sides))


def _arrays(terms: Terms) -> list[NDArray[Any]]:
    return [each.double().cpu().numpy() for each in (*terms.triggering[:2], *terms.modulation)]
