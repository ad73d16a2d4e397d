"""Times whole `events` runs on simulated catalogs, each with ten times the events of the last.

With --beside, an earlier commit makes the same runs in turn, on the same files.
"""

import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path

from quakecast.catalog.writing import write_csv
from quakecast.etas.demo import simulate_catalog

ROOT = Path(__file__).parents[1]
SETTINGS = [
    "experiment=events",
    "baselines=[etas,etas_uniform,poisson]",
    "catalog=file",
    "data.min_magnitude=2.5",
]
_WARM_UP_EVENTS = 1000  # an untimed run, in which Numba compiles


def simulated(events: int, folder: Path) -> Path:
    catalog = simulate_catalog(mainshocks_per_year=events / 200)[:events]
    write_csv(catalog.to_frame(), path := folder / f"{len(catalog)}.csv")
    return path


def checkout(commit: str, folder: Path) -> Path:
    archive = folder / "commit.tar"
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=ROOT, check=True)
    with tarfile.TarFile(archive) as files:
        files.extractall(folder / "commit", filter="data")
    return folder / "commit"


def timed_run(source: Path, catalog: Path) -> tuple[float, float]:
    """The seconds and the peak GB of the whole command, from an empty cache of fits."""
    with tempfile.TemporaryDirectory() as folder:
        given = [*SETTINGS, f"catalog.path={catalog}", f"output_dir={folder}/run"]
        own = {"PYTHONPATH": str(source / "src"), "QUAKECAST_CACHE": folder}
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, source / "train.py", *given],
            env=os.environ | own,
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"The run on {catalog} failed.")
        return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("events", nargs="*", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--beside", metavar="COMMIT")
    parser.add_argument("--turns", type=int, default=1, help="the time is their median")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, sources = Path(name), {"this code": ROOT}
        if options.beside:
            sources[options.beside] = checkout(options.beside, folder)
        for source in sources.values():
            timed_run(source, simulated(_WARM_UP_EVENTS, folder))
        for events in options.events:
            path = simulated(events, folder)
            turns = [[timed_run(n, path) for n in sources.values()] for _ in range(options.turns)]
            for label, runs in zip(sources, zip(*turns, strict=True), strict=True):
                seconds, memory = statistics.median(n[0] for n in runs), max(n[1] for n in runs)
                print(f"{int(path.stem):,} events, {label}: {seconds:.1f} s, {memory:.1f} GB")


if __name__ == "__main__":
    main()
