"""The memory that runs on simulated catalogs estimate before they start, beside their peak."""

import contextlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path

from measuring import in_own_process

import quakecast
from quakecast.catalog.writing import write_csv
from quakecast.etas.demo import simulate_catalog

LOCATION = "catalog.bounds=[-2,2,-140,-135] data.input_magnitude=2.8 data.target_magnitude=3.5"
NETWORK = "model.epochs=1 model.sampling.sequences_per_epoch=64 baselines=[]"
ETAS = "model=etas model.rounds=1 baselines=[]"
ETAS_NET = "model=etas_net baseline.etas.rounds=1 model.epochs=1 baselines=[]"
FINE = "data.cell_degrees=0.01 data.issue_every_days=60"

# Mainshocks a year, and overrides.
CASES = {
    "cnn_lstm": (200, f"{LOCATION} {NETWORK}"),
    "smoothed, 200,000 cells and 700 dates": (
        50,
        f"{LOCATION} model=smoothed baselines=[frequency] data.cell_degrees=0.01"
        " data.issue_every_days=2",
    ),
    "cnn_lstm, 200,000 cells": (200, f"{LOCATION} {NETWORK} {FINE} model.frame_days=60"),
    "etas, 200,000 cells": (200, f"{LOCATION} {ETAS} {FINE}"),
    "etas, 200,000 events": (2450, f"{LOCATION} {ETAS}"),
    "etas_net, 50,000 cells": (200, f"{LOCATION} {ETAS_NET} {FINE} data.cell_degrees=0.02"),
    "sources, 200,000 events": (
        2450,
        "experiment=sources crust.name=simulated data.interpolator.epochs=1"
        " model.optimizer.epochs=1",
    ),
}


def estimate_of_run(*overrides: str) -> float:
    """Train, and return the gigabytes that the run announced."""
    with contextlib.redirect_stdout(printed := io.StringIO()):
        quakecast.train(*overrides)
    return float(re.findall(r"Memory: about ([\d.]+)", printed.getvalue())[0])


def main(wanted: list[str]) -> None:
    for label in wanted or CASES:
        mainshocks, overrides = CASES[label]
        catalog = simulate_catalog(start=2000, mainshocks_per_year=mainshocks)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["QUAKECAST_CACHE"] = folder  # so that each run fits ETAS itself
            write_csv(catalog.to_frame(), path := Path(folder, "events.csv"))
            files = ["catalog=file", f"catalog.path={path}", f"output_dir={folder}/run"]
            estimate, peak = in_own_process(estimate_of_run, *files, *overrides.split())
        print(f"{label}: estimated {estimate:.1f} GB, peak {peak:.1f} GB", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
