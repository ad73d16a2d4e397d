"""Threads for the compiled loops, which leave the process free to fork.

OpenMP's threads, which torch and Numba's `parallel=True` use, outlive their work. A forked child
lacks them, so that a `multiprocessing.Pool` would wait for ever.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba
import torch


@cache
def allow_forks() -> None:
    """From now on a forked child runs torch in one thread, as a DataLoader's workers do."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


def thread_count() -> int:
    """As many as torch uses, and no more than NUMBA_NUM_THREADS."""
    return min(torch.get_num_threads(), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def in_threads(work: Callable[[int, int], None], rows: int, least: int) -> None:
    """Call `work(first, last)` on shares of the rows. Each thread gets `least` rows or more."""
    if (threads := min(thread_count(), rows // least)) <= 1:
        work(0, rows)
        return
    # Several shares a thread, since some rows take longer than others.
    ends = [rows * share // (4 * threads) for share in range(4 * threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, ends[:-1], ends[1:]))
