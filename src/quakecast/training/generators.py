"""Borrowing the random generators, which belong to the user."""

import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import torch


@contextmanager
def random_state_kept() -> Iterator[None]:
    """Put the global generators of Python, NumPy and torch back after a block.

    A GPU that is not yet in use is not started.
    """
    with ExitStack() as after:
        after.callback(random.setstate, random.getstate())
        after.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        after.callback(torch.set_rng_state, torch.get_rng_state())
        if torch.cuda.is_initialized():
            after.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
        yield


def next_draws() -> tuple[float, ...]:
    """Draw a number from each global generator on the CPU, which shows how far it has got."""
    return random.random(), np.random.random(), float(torch.rand(()))  # noqa: NPY002
