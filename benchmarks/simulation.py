"""Simulated forecasts by the shipped model, on southern California from M 2.5."""

import io
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

from measuring import in_own_process, options

import quakecast
from quakecast.catalog.writing import write_csv

CASES = (
    ("a quiet day", "2018-03-01", 10_000),
    ("the day after Ridgecrest", "2019-07-07", 1000),
    ("the day after Ridgecrest", "2019-07-07", 10_000),
)


def one_day(path: Path, at: str, count: int) -> tuple[int, float]:
    """The simulated events, and the seconds from a catalog in memory to the table."""
    catalog = quakecast.read_catalog(path)
    settings = {"days": 1, "min_magnitude": 2.5, "bounds": [32, 37, -122, -114]}
    with redirect_stdout(io.StringIO()):
        quakecast.simulate(catalog, at, simulations=2, **settings)  # loads the compiled code
        start = time.perf_counter()
        table = quakecast.simulate(catalog, at, simulations=count, **settings).table
    return round(table["expected"][0] * count), time.perf_counter() - start


def from_a_file(path: Path, events: int = 50_000) -> float:
    """The seconds that the command takes, with its defaults, on a quiet day."""
    with tempfile.TemporaryDirectory() as folder:
        catalog = quakecast.read_catalog(path).before("2018-03-01")[-events:]
        write_csv(catalog.to_frame(), file := Path(folder, "catalog.csv"))
        start = time.perf_counter()
        command = [sys.executable, "-m", "quakecast", "forecast", "--catalog", str(file)]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start


if __name__ == "__main__":
    source = options(__doc__).data_dir / "earthquakenpp/SCEDC_catalog.csv.gz"
    for label, day, catalogs in CASES:
        (events, seconds), memory = in_own_process(one_day, source, day, catalogs)
        print(
            f"{catalogs:,} catalogs on {label}: {events:,} events, {seconds:.1f} s, {memory:.2f}"
            " GB",
            flush=True,
        )
    print(f"From a file of 50,000 events to the table: {from_a_file(source):.0f} s")
