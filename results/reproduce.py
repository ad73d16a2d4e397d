"""Makes every run behind the tables in docs/, then rewrites those tables from the runs.

Finished runs are kept and unfinished ones resume, so it can be stopped and started again.
"""

import io
import multiprocessing
import os
import sys
import time
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import pandas as pd
from jobs import JOBS
from pages import PAGES, rewrite
from tables import TABLES

from quakecast import cli
from quakecast.errors import QuakecastError

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def run(name: str, folder: Path, data_dir: Path) -> bool:
    """Train or resume one job, unless it is finished; say whether it succeeded."""
    target = folder / name
    if (target / "metrics.json").exists():
        return True
    given = JOBS[name].replace("{data}", str(data_dir)).split()
    fresh = [*given, f"data_dir={data_dir}", f"output_dir={target}"]
    overrides = [f"resume={target}"] if (target / "config.yaml").exists() else fresh
    start = time.monotonic()
    with redirect_stdout(io.StringIO()), redirect_stderr(errors := io.StringIO()):
        status = cli.main(["train", *overrides])
    outcome = errors.getvalue().strip() if status else f"done in {time.monotonic() - start:.0f} s"
    print(f"{name}: {outcome}", flush=True)
    return status == 0


def rewrite_tables(folder: Path, pattern: str = "*") -> None:
    """Those whose names match the pattern, from the runs in the folder."""

    def table(name: str) -> pd.DataFrame | None:
        if name not in TABLES or not fnmatch(name, pattern):
            return None
        try:
            return TABLES[name](folder)
        except (QuakecastError, FileNotFoundError) as error:
            print(f"The table {name} stays as it is: {error}")
            return None

    rewrite(PAGES, table)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", type=Path, default=Path("../shared/data"))
    parser.add_argument("--folder", type=Path, default=Path("runs/results"))
    parser.add_argument(
        "--only", nargs="*", default=["*"], help="patterns of run names, such as 'yearly/*'"
    )
    parser.add_argument("--tables", default="*", help="a pattern of the tables to rewrite")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args()
    names = [name for pattern in options.only for name in JOBS if fnmatch(name, pattern)]
    os.environ.update(ONE_THREAD)  # for the workers, which load torch once for many runs
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        work = partial(run, folder=options.folder, data_dir=options.data_dir)
        finished = list(pool.map(work, dict.fromkeys(names)))
    rewrite_tables(options.folder, options.tables)
    return 0 if all(finished) else 1


if __name__ == "__main__":
    sys.exit(main())
