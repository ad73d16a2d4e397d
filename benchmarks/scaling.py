"""Whole runs on simulated catalogs: at ten times the cells, and at ten times the events."""

import contextlib
import io
import os
import tempfile
from pathlib import Path

from measuring import in_own_process
from whole_run import timed_run

from quakecast.catalog.writing import write_csv
from quakecast.etas.demo import simulate_catalog

SETTINGS = (
    "catalog=file",
    "catalog.bounds=[-2,2,-140,-135]",
    "data.input_magnitude=2.8",
    "data.target_magnitude=3.5",
    "model.epochs=1",
)
CASES = {"base": (200, 0.1), "10× cells": (200, 0.1 / 10**0.5), "10× events": (2450, 0.1)}


def quiet_run(*overrides: str) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        return timed_run(*overrides)[0]


def main() -> None:
    for label, (mainshocks, cell) in CASES.items():
        catalog = simulate_catalog(start=2000, mainshocks_per_year=mainshocks)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["QUAKECAST_CACHE"] = folder  # so that each run fits ETAS itself
            write_csv(catalog.to_frame(), path := Path(folder, "events.csv"))
            time, memory = in_own_process(
                quiet_run, *SETTINGS, f"catalog.path={path}", f"data.cell_degrees={cell}"
            )
        print(
            f"{label}: {len(catalog):,} events, {20 / cell**2:,.0f} cells:"
            f" {time:.0f} s, {memory:.2f} GB",
            flush=True,
        )


if __name__ == "__main__":
    main()
