"""Refuses a point process whose terms for one event depend on other rows of its inputs.

In scoring, the rows are one catalog's events in time order, so a row may depend on earlier ones.
In a simulation, each row is the latest event of another catalog, so it may depend on none.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from quakecast.arrays import IntArray
from quakecast.errors import QuakecastError
from quakecast.evaluation.leaks import find_leak
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.models.process import Inputs

_ROWS = 256


def check_causal(name: str, intensity: Intensity) -> None:
    """Before scoring: change later events, and check that the terms of earlier ones hold."""
    if change := _leak(intensity, both_ways=False):
        raise QuakecastError(
            f"{name} sees the future, so it is not scored: the terms of earlier events moved by up"
            f" to {change:.2%} when only later events were changed. In triggering and modulation,"
            ' look for padding="same", attention without a causal mask, a mean over all rows, or'
            " batch norm that was not put in eval() mode."
        )


def check_catalogs_apart(intensity: Intensity) -> None:
    """Before simulating: change some rows, and check that the terms of the others hold."""
    if change := _leak(intensity, both_ways=True):
        raise QuakecastError(
            f"{type(intensity.model).__name__} mixes catalogs, so it cannot be simulated: the terms"
            f" of an event moved by up to {change:.2%} when only other rows were changed, and in a"
            " simulation each row belongs to another catalog. In triggering and modulation, look"
            " for a recurrent layer, a convolution or attention over the rows, or batch norm that"
            " was not put in eval() mode. Take an event's past from its features and from `sums`."
        )


@torch.no_grad()
def _leak(intensity: Intensity, both_ways: bool) -> float:
    """Run the model on the latest events, with those on one side of a cut swapped for others."""
    model, history = intensity.model, intensity.history

    def terms(rows: IntArray) -> list[NDArray[Any]]:
        features = history.features._make(each[rows] for each in history.features)
        inputs = Inputs.of(features, intensity.rates.device)
        triggering = model.triggering(inputs)
        modulation = model.modulation(inputs, triggering, intensity.sums[rows])
        return [each.double().cpu().numpy() for each in (*triggering[:2], *modulation)]

    rows = np.arange(len(history))[-_ROWS:]
    others = np.random.default_rng(0).integers(len(history), size=len(rows))
    # Two cuts side by side, as one may fall between the windows of a layer with a stride.
    earlier = [np.arange(len(rows)) < len(rows) // 2 + step for step in (0, 1)]
    kept = earlier + [~each for each in earlier] * both_ways
    trials = ((np.where(each, rows, others), each) for each in kept)
    return find_leak(terms, rows, trials, owners=[model])
