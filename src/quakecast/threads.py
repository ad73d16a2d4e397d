"""Threads for the compiled loops, which do not make a later fork hang.

OpenMP's threads, which torch and Numba's `parallel=True` use, stay alive after their work. A forked
child does not inherit them, so a `multiprocessing.Pool` would wait for them for ever.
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
    """The number of threads to use: torch's, but at most NUMBA_NUM_THREADS."""
    return min(torch.get_num_threads(), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def in_threads(work: Callable[[int, int], None], rows: int, least: int) -> None:
    """Call `work(first, last)` on slices of the rows. Each thread gets `least` rows or more."""
    if (threads := min(thread_count(), rows // least)) <= 1:
        work(0, rows)
        return
    # Each thread gets several slices, since some rows take longer than others.
    ends = [rows * share // (4 * threads) for share in range(4 * threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, ends[:-1], ends[1:]))
