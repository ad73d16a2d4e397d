"""Whole `events` runs on simulated catalogs, each with ten times the events of the one before."""

import io
import os
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

from measuring import in_own_process

import quakecast
from quakecast.catalog.writing import write_csv
from quakecast.etas.demo import simulate_catalog


def timed_run(events: int) -> tuple[int, float]:
    """The number of events, and the seconds that a run with three baselines takes."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QUAKECAST_CACHE"] = folder
        catalog = simulate_catalog(mainshocks_per_year=events / 200)[:events]
        write_csv(catalog.to_frame(), path := Path(folder, "simulated.csv"))
        settings = [
            "experiment=events",
            "baselines=[etas,etas_uniform,poisson]",
            "catalog=file",
            f"catalog.path={path}",
            "data.min_magnitude=2.5",
        ]
        start = time.perf_counter()
        with redirect_stdout(io.StringIO()):
            quakecast.train(*settings, f"output_dir={folder}/run")
        return len(catalog), time.perf_counter() - start


if __name__ == "__main__":
    for size in map(int, sys.argv[1:] or (10_000, 100_000, 1_000_000)):
        (count, seconds), memory = in_own_process(timed_run, size)
        print(
            f"{count:,} events: {seconds:.0f} s, {count / seconds:,.0f} per second, {memory:.1f}"
            " GB",
            flush=True,
        )
