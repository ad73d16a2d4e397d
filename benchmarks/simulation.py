"""Forecasts by the shipped model: whole commands, and the simulation alone."""

import io
import os
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

from measuring import in_own_process, options, seconds, socal

import quakecast
from quakecast.catalog.writing import write_csv

RIDGECREST = "--at 2019-07-06T06:00 --circle 35.77 -117.6 80"
FEED_FROM, FEED_AT = "2023-01-07", "2023-02-06T02:18"  # an hour after Kahramanmaraş
DAYS = {"a quiet day": "2018-03-01", "the day after Ridgecrest": "2019-07-07"}
CATALOGS = 10_000


def command(arguments: str, folder: str) -> tuple[float, float]:
    """The seconds and the peak memory in GB of a first run, in which nothing is compiled yet."""
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "quakecast", "forecast", "--overwrite", *arguments.split()],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": cache, "QUAKECAST_CACHE": cache},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"quakecast forecast {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def write_feed(data_dir: Path, path: Path) -> None:
    """The whole world's last 30 days."""
    world = quakecast.read_catalog(data_dir / "world/comcat.csv.gz")
    write_csv(world.between(FEED_FROM, FEED_AT).to_frame(), path)


def one_day(data_dir: Path, at: str) -> tuple[int, float]:
    """The simulated events, and the seconds from a catalog in memory to the table."""
    catalog, found = socal(data_dir), []
    settings = {"days": 1, "min_magnitude": 2.5, "simulations": CATALOGS}

    def work() -> object:
        found[:] = [quakecast.simulate(catalog, at, bounds=[32, 37, -122, -114], **settings)]
        return found[0].table

    with redirect_stdout(io.StringIO()):
        taken = seconds(work, repeats=1)
    return int(found[0].counts(1, 2.5).sum()), taken


if __name__ == "__main__":
    data = options(__doc__).data_dir.resolve()
    page = f"--catalog {data / 'socal.csv.gz'} {RIDGECREST} -o page.html"
    feed = f"--catalog feed.csv --at {FEED_AT} --real-time"
    commands = {
        "A mainshock's page": "--mainshock 2019-07-06T03:19:53 35.77 -117.6 7.1 -o page.html",
        "A worldwide feed's table": feed,
        "The table of its largest event": f"{feed} --mainshock largest",
        "The page of its largest event": f"{feed} --mainshock largest -o page.html",
        "Ridgecrest's page": page,
    }
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(write_feed, data, Path(folder, "feed.csv"))
        for label, arguments in commands.items():
            print("{}: {:.1f} s, {:.2f} GB".format(label, *command(arguments, folder)), flush=True)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
            try:
                print("The same, beside a busy process: {:.1f} s".format(*command(page, folder)))
            finally:
                busy.kill()
    for label, day in DAYS.items():
        (events, taken), memory = in_own_process(one_day, data, day)
        print(
            f"{CATALOGS:,} catalogs on {label}: {events:,} events, {taken:.1f} s,"
            f" {events / taken:,.0f} events a second, {memory:.2f} GB"
        )
