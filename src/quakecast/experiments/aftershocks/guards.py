"""Refuses an encoder whose output for one sequence depends on others in the batch.

A case's file ends at its issue time, so the only way to the future leads through the other cases,
which may be later moments of the same sequence.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from quakecast.aftershocks.sequence_net.encoder import SequenceBatch
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.arrays import IntArray
from quakecast.errors import UnsoundModelError
from quakecast.evaluation.leaks import Trial, find_leak


@torch.no_grad()
def check_sequences_apart(network: SequenceNetwork, batch: SequenceBatch) -> None:
    """Swap half of the sequences for others, and check that the outputs of the rest hold."""
    rows, was_training = np.arange(len(batch.summary)), network.training

    def outputs(chosen: IntArray) -> list[NDArray[Any]]:
        part = SequenceBatch._make(each[chosen] for each in batch)
        return list(network([part] * len(network.heads)).numpy())

    def trial(held: NDArray[np.bool_]) -> Trial[IntArray]:
        changed = np.where(held, rows, rows[held][0])
        nudged = np.where(rows == rows[~held][-1], rows, changed)
        return Trial(changed, nudged, rows[held])

    network.eval()
    early = rows < len(rows) // 2
    change = find_leak(outputs, rows, [trial(early), trial(~early)])
    network.train(was_training)
    if change:
        raise UnsoundModelError(
            f"{type(network.encoders[0]).__name__} mixes the sequences of a batch, which may be"
            f" later moments of one another, so it is not scored: its outputs moved by up to"
            f" {change:.2%} when only other sequences were changed. Look for attention or a"
            " recurrent layer without batch_first=True, or a mean or norm over axis 0."
        )
