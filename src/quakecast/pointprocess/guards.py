"""Refuses a point process whose terms for one event depend on other rows of its inputs.

In scoring, the rows are one catalog's events in time order, so a row may depend on earlier ones.
In a simulation, each row is the latest event of another catalog, so it may depend on none.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from quakecast.arrays import IntArray
from quakecast.errors import UnsoundModelError
from quakecast.evaluation.leaks import Trial, find_leak
from quakecast.pointprocess.features.running import Features
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.models.process import Inputs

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
            " event's past from its features and from `sums`."
        )


@torch.no_grad()
def _leak(intensity: Intensity, both_ways: bool) -> float:
    """Run the model on the latest events, with those on one side of a cut swapped for others."""
    model, history = intensity.model, intensity.history

    def terms(rows: IntArray) -> list[NDArray[Any]]:
        features = Features(*(each[rows] for each in history.features))
        inputs = Inputs.of(features, intensity.rates.device)
        triggering = model.triggering(inputs)
        modulation = model.modulation(inputs, triggering, intensity.sums[rows])
        return [each.double().cpu().numpy() for each in (*triggering[:2], *modulation)]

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
    return find_leak(terms, rows, (trial(cut, side) for cut in cuts for side in sides))
