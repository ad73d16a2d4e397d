"""The first run after an install compiles Numba's loops, and later ones load them from a cache."""

import os
import subprocess
import sys

import pytest

from quakecast.runs.records import read_metrics
from tests.samples import ROOT, quick

pytestmark = pytest.mark.slow


def run_twice(command, folder):
    """The output folders of `command(folder)`, run with an empty cache and then with a full one."""
    for attempt in ("first", "second"):
        caches = {"NUMBA_CACHE_DIR": folder / "numba", "QUAKECAST_CACHE": folder / attempt / "fits"}
        (output := folder / attempt / "output").mkdir(parents=True)
        subprocess.run(
            [sys.executable, "-m", "quakecast", *map(str, command(output))],
            env=os.environ | caches,
            cwd=ROOT,
            check=True,
            timeout=900,
        )
        yield output


@pytest.mark.parametrize("name", ["events", "cnn_lstm", "interevent"])
def test_the_first_run_scores_as_later_ones_do(name, catalog_file, tmp_path):
    first, second = (
        read_metrics(folder)["models"]
        for folder in run_twice(lambda to: ["train", *quick(name, catalog_file, to)], tmp_path)
    )
    assert first == second


def test_the_first_forecast_simulates_the_catalogs_of_later_ones(catalog_file, tmp_path):
    command = ["forecast", "--catalog", catalog_file, "--simulations", 200, "-o"]
    first, second = (
        (folder / "catalogs.csv").read_text().splitlines()
        for folder in run_twice(lambda to: [*command, to / "catalogs.csv"], tmp_path)
    )
    assert len(first) > 200
    assert first == second
