"""Timing and peak memory, for the benchmarks beside this file."""

import multiprocessing
import resource
import statistics
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import ReadOptions, read_events


def options(description: str | None) -> Namespace:
    parser = ArgumentParser(description=description)
    parser.add_argument("--data-dir", type=Path, default=Path("../shared/data"))
    return parser.parse_args()


def socal(data_dir: Path) -> Catalog:
    return read_events(data_dir / "socal.csv.gz", ReadOptions()).catalog


def seconds(work: Callable[[], object], repeats: int = 3, warm_up: bool = True) -> float:
    """The shortest of several runs."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds_in_turn(works: Sequence[Callable[[], Any]], turns: int) -> list[float]:
    """The median time of each, taken in turn since a machine's speed drifts."""
    times = [[seconds(work, repeats=1, warm_up=False) for work in works] for _ in range(turns + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def in_own_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result, status = work(*arguments), Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss would include the parent's peak
        return result, int(status.read_text("utf-8").split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
