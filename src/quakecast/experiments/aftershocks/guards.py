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
from quakecast.errors import UnsoundModelError
from quakecast.evaluation.leaks import Trial, find_leak


@torch.no_grad()
def check_sequences_apart(network: SequenceNetwork, batch: SequenceBatch) -> None:
    """Change half of the sequences, and check that the outputs of the rest hold."""
    rows, was_training = np.arange(len(batch.summary)), network.training

    def outputs(given: SequenceBatch) -> list[NDArray[Any]]:
        return list(network([given] * len(network.heads)).numpy())

    def changed(held: NDArray[np.bool_], by: float) -> SequenceBatch:
        shift = by * torch.from_numpy(~held)[:, None]
        events = batch.events + (shift * batch.mask)[..., None]
        return SequenceBatch(batch.summary + shift * network.scales[3], events, batch.mask)

    halves = rows < len(rows) // 2, rows >= len(rows) // 2
    trials = [Trial(changed(held, 2.0), changed(held, 2.01), rows[held]) for held in halves]
    network.eval()
    change = find_leak(outputs, batch, trials)
    network.train(was_training)
    if change:
        raise UnsoundModelError(
            f"{type(network.encoders[0]).__name__} mixes the sequences of a batch, which may be"
            f" later moments of one another, so it is not scored: its outputs moved by up to"
            f" {change:.2%} when only other sequences were changed. Look for attention or a"
            " recurrent layer without batch_first=True, or a mean or norm over axis 0."
        )
