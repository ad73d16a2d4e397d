"""Where quakecast is a guest: in a read-only container, and in a program that forks."""

import os
import runpy
import shutil
import subprocess
import sys
import textwrap

import numba
import pytest
import torch

from quakecast.threads import in_threads
from tests.samples import ROOT, quick


@pytest.fixture
def no_home(tmp_path):
    """The variables of a user who can write no cache. Not even root makes a folder below a file."""
    (tmp_path / "file").touch()
    homes = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "QUAKECAST_CACHE", "NUMBA_CACHE_DIR")
    return dict.fromkeys(homes, str(tmp_path / "file/home"))


def test_a_loop_compiles_where_numba_can_keep_no_cache(tmp_path, monkeypatch, no_home):
    for name, value in no_home.items():
        monkeypatch.setenv(name, value)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "loop.py").write_text(
        "from quakecast.compiling import njit\ntwice = njit(cache=True)(lambda x: 2 * x)"
    )
    assert runpy.run_path(str(tmp_path / "loop.py"))["twice"](4) == 8


@pytest.mark.slow
def test_a_read_only_install_forecasts_and_trains_quietly(tmp_path, no_home, catalog_file):
    package = tmp_path / "site/quakecast"
    shutil.copytree(ROOT / "src/quakecast", package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "conf", package / "conf")
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    for command in (
        ["forecast", "--catalog", catalog_file, "--simulations", "100", "-o", "page.html"],
        ["train", *quick("monthly", catalog_file, "run")],
    ):
        done = subprocess.run(
            [sys.executable, "-m", "quakecast", *command],
            env=os.environ | no_home | {"PYTHONPATH": str(package.parent)},
            cwd=tmp_path,
            capture_output=True,
            timeout=600,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        assert b"Numba" not in done.stderr
    assert (tmp_path / "page.html").exists()
    assert (tmp_path / "run/report.html").exists()


@pytest.mark.parametrize("rows", [0, 3, 9, 1001])
def test_threads_take_each_row_once(monkeypatch, rows):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    taken = []
    in_threads(lambda first, last: taken.extend(range(first, last)), rows, least=4)
    assert sorted(taken) == list(range(rows))


FORKING = """
    import multiprocessing, sys
    import quakecast

    path, model = sys.argv[1:]
    catalog = quakecast.read_catalog(path)

    def events(seed):
        options = dict(days=7, simulations=1000, seed=seed)
        if model.endswith("event_net"):
            return len(quakecast.load_run(model).simulate(catalog, **options).catalogs)
        return len(quakecast.simulate(catalog, model=model, **options).catalogs)

    alone = events(0)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        forked = pool.map_async(events, [0, 1]).get(timeout=120)
    assert abs(forked[0] / alone - 1) < 0.2, (alone, forked)
"""


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sequence_net", "tests/stored/v2/events_event_net"])
def test_a_pool_works_after_a_forecast_in_several_threads(catalog_file, model):
    subprocess.run(
        [sys.executable, "-c", textwrap.dedent(FORKING), catalog_file, model],
        env=os.environ | {"OMP_NUM_THREADS": "2", "NUMBA_NUM_THREADS": "2"},
        cwd=ROOT,
        timeout=600,
        check=True,
    )
