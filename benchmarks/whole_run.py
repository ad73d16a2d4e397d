"""The time and memory of a whole run, and the share spent building batches.

Takes the overrides of train.py: python benchmarks/whole_run.py catalog=socal data_dir=...
"""

import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

from measuring import in_own_process

import quakecast
from quakecast.experiments.location.forecast_chunks import ForecastChunks
from quakecast.experiments.location.training_chunks import TrainingChunks


def timed_run(*overrides: str) -> tuple[float, float]:
    """Seconds in all, and in building batches."""
    spent = [0.0]

    def timed(build: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def chunks(dataset: Any, job: Any) -> Any:
            start = time.perf_counter()
            built = build(dataset, job)
            spent[0] += time.perf_counter() - start
            return built

        return chunks

    for kind in (TrainingChunks, ForecastChunks):
        kind.__getitem__ = timed(kind.__getitem__)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        quakecast.train(f"output_dir={folder}", *overrides)
        return time.perf_counter() - start, spent[0]


if __name__ == "__main__":
    (total, batches), memory = in_own_process(timed_run, *sys.argv[1:])
    print(
        f"{total:.0f} s, {memory:.2f} GB; building batches {batches:.1f} s ({batches / total:.1%})"
    )
