"""Spreads a loop over forked processes, which share the memory of what it reads."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from quakecast.terminal import console, progress
from quakecast.threads import allow_forks, thread_count

T = TypeVar("T")

_MOST_WORKERS = 8
_inherited: dict[str, Callable[[int], Any]] = {}


def in_processes(
    work: Callable[[int], T], count: int, workers: int | None, description: str
) -> Iterator[T]:
    """Yield `work(0)` to `work(count - 1)`. `workers` defaults to torch's number of threads.

    Only Linux forks safely, so elsewhere this process does it all.
    """
    workers = min(workers or min(thread_count(), _MOST_WORKERS), count)
    if workers < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield from progress(map(work, range(count)), description, count)
        return
    allow_forks()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (work,))
    try:
        yield from progress(pool.map(_work, range(count)), description, count)
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(work: Callable[[int], Any]) -> None:
    """A worker is silent, leaves Ctrl-C to its parent, and ends if that is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    _inherited["work"], console.quiet = work, True
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _work(number: int) -> Any:
    return _inherited["work"](number)
