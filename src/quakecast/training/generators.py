"""Borrowing the random generators, which belong to the user."""

import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import torch


@contextmanager
def random_state_kept(*owners: object) -> Iterator[None]:
    """Put the generators of Python, NumPy and torch back after a block, as they were before it.

    So are those that the `owners` hold as attributes. A GPU that is not yet in use is not started.
    """
    held = [each for owner in owners for each in getattr(owner, "__dict__", {}).values()]
    with ExitStack() as after:
        after.callback(random.setstate, random.getstate())
        after.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if torch.cuda.is_initialized():
            after.callback(torch.cuda.set_rng_state_all, torch.cuda.get_rng_state_all())
        for each in (torch.default_generator, *held):
            if isinstance(each, torch.Generator):
                after.callback(each.set_state, each.get_state())
            elif isinstance(each, np.random.Generator):
                after.callback(setattr, each.bit_generator, "state", each.bit_generator.state)
        yield
