"""Reading and declustering, beside pandas, SeismoStats and bruces: pip install ".[dev]" bruces."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bruces
import numpy as np
import pandas as pd
from measuring import options, seconds, socal
from seismostats.analysis.declustering import GardnerKnopoffType1, GardnerKnopoffWindow

from quakecast.catalog.declustering import decluster
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.writing import write_csv

PAPER = {"rfact": 5, "epicentre_error_km": 0, "depth_error_km": 0}


def side_by_side(
    task: str, ours: Callable[[], object], peer: str, theirs: Callable[[], object], repeats: int = 3
) -> None:
    our_time = seconds(ours)
    their_time = seconds(theirs, repeats, warm_up=repeats > 1)
    print(
        f"{task}: {our_time:.3f} s; {peer} {their_time:.3f} s; {their_time / our_time:.1f}× as fast"
    )


def repeated(catalog: Catalog, copies: int) -> Catalog:
    """Copies that follow each other in time."""
    span = catalog.time[-1] - catalog.time[0] + np.timedelta64(1, "D")
    times = np.concatenate([catalog.time + copy * span for copy in range(copies)])
    columns = (catalog.latitude, catalog.longitude, catalog.magnitude, catalog.depth)
    return Catalog.from_arrays(times, *(np.tile(column, copies) for column in columns))


def growth(catalog: Catalog, folder: Path) -> None:
    for copies in (1, 10):
        larger, path = repeated(catalog, copies), folder / f"{copies}.csv"
        write_csv(larger.to_frame(), path)
        tasks = {"read": partial(read_events, path, ReadOptions())}
        tasks |= {
            method: partial(decluster, larger, method)
            for method in ("gardner-knopoff", "reasenberg", "daily-window")
        }
        for name, work in tasks.items():
            time = seconds(work, 1)
            tracemalloc.start()
            work()
            print(
                f"{len(larger):>9,} events, {name}: {time:.2f} s,"
                f" {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB traced"
            )
            tracemalloc.stop()


def main() -> None:
    data_dir = options(__doc__).data_dir
    catalog, path = socal(data_dir), data_dir / "socal.csv.gz"
    side_by_side(
        "Reading socal.csv.gz",
        partial(socal, data_dir),
        "pandas",
        partial(pd.read_csv, path, parse_dates=["time"]),
    )

    larger = catalog.at_least(2.5).between(1971, None)
    peer = partial(GardnerKnopoffType1(GardnerKnopoffWindow()), larger.to_frame())
    side_by_side(
        f"Gardner-Knopoff on {len(larger):,}",
        partial(decluster, larger, "gardner-knopoff"),
        "SeismoStats",
        peer,
        1,
    )

    period = catalog.between(1935, "2012-07")
    theirs = bruces.Catalog(
        origin_times=period.time.astype("datetime64[ms]"),
        latitudes=period.latitude,
        longitudes=period.longitude,
        depths=period.depth,
        magnitudes=period.magnitude,
    )
    peer = partial(
        theirs.decluster, algorithm="reasenberg", rfact=5, xmeff=1.5, return_indices=True
    )
    side_by_side(
        f"Reasenberg on {len(period):,}",
        partial(decluster, period, "reasenberg", **PAPER),
        "bruces",
        peer,
    )
    print(f"Kept: {len(decluster(period, 'reasenberg', **PAPER)):,}; bruces {len(peer()):,}")
    with tempfile.TemporaryDirectory() as folder:
        growth(catalog.between(2000, None), Path(folder))


if __name__ == "__main__":
    main()
