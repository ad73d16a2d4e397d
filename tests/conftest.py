import ctypes
import gc
import os
import platform
import shutil
import socket
from functools import cache, partial
from importlib import metadata
from types import SimpleNamespace

# Before NumPy, torch or W&B load. The suite runs a process on each core, and never goes online.
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    NUMBA_NUM_THREADS="1",
    WANDB_MODE="offline",
    WANDB_ERROR_REPORTING="false",
    NO_PROXY="127.0.0.1",
)

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import quakecast
from quakecast.reporting import report
from tests.fdsn_service import server  # noqa: F401, a fixture
from tests.samples import BOUNDS, SHARED, quick, small_catalog, write_catalog

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_configure():
    gc.set_threshold(50_000)
    if platform.libc_ver()[0] == "glibc":
        # Keep freed memory. Mapping each large tensor anew doubles the time that event_net takes.
        libc, trim_threshold, mmap_max = ctypes.CDLL(None), -1, -4  # from malloc.h
        libc.mallopt(trim_threshold, 2**30)
        libc.mallopt(mmap_max, 0)


def pytest_collection_finish():
    """The libraries' objects are no garbage, and each search among them takes a second."""
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        import torch

        if not torch.cuda.is_available():
            pytest.skip("needs a CUDA device")


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """A cache of its own, and no name look-up for any host but this one."""
    resolve = socket.getaddrinfo

    def loopback_only(host, *details, **options):
        assert host in (None, "127.0.0.1", "localhost", "::1"), f"a test tried to reach {host}"
        return resolve(host, *details, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QUAKECAST_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("WANDB_DATA_DIR", str(tmp_path_factory.mktemp("wandb")))
        patch.setenv("WANDB_CACHE_DIR", str(tmp_path_factory.mktemp("wandb")))
        patch.setattr(socket, "getaddrinfo", loopback_only)
        yield


@pytest.fixture(scope="session", autouse=True)
def _each_kind_of_figure_is_drawn_once():
    """Drawing would take most of a small run's time."""
    drawn = {}

    def once(draw, figure):
        kind = (draw, *((each.get_xlabel(), each.get_ylabel()) for each in figure.axes))
        return drawn.get(kind) or drawn.setdefault(kind, draw(figure))

    with pytest.MonkeyPatch.context() as patch:
        for name in ("to_png", "to_pdf"):
            patch.setattr(report, name, partial(once, getattr(report, name)))
        yield


@pytest.fixture(scope="session", autouse=True)
def _the_installed_packages_are_listed_once():
    """Every run records them, which would take a quarter of a small one's time."""

    @cache
    def listed():
        found = metadata.distributions()
        return [SimpleNamespace(name=each.name, version=each.version) for each in found]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("quakecast.runs.provenance.distributions", listed)
        yield


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data in ../shared are not part of the project")
    return SHARED


@pytest.fixture(scope="session")
def socal(shared):
    from quakecast.catalog.reading import ReadOptions, read_events

    return read_events(shared / "data/socal.csv.gz", ReadOptions()).catalog


@pytest.fixture(scope="session")
def world(shared):
    from quakecast.catalog.reading import ReadOptions, read_events

    return read_events(shared / "data/world/comcat.csv.gz", ReadOptions()).catalog


@pytest.fixture(scope="session")
def catalog():
    return small_catalog()


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Gives the folder `name`, which the first xdist worker to ask fills by `make(folder)`."""
    own = tmp_path_factory.getbasetemp()
    common = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def folder_of(name, make):
        folder, done = common / f"once-{name}", common / f"once-{name}.done"
        with FileLock(common / f"once-{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)  # what a failed attempt left
                folder.mkdir()
                make(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def catalog_file(catalog, made_once):
    name = "simulated.csv"
    return made_once("catalog", lambda folder: write_catalog(catalog, folder / name)) / name


@pytest.fixture(scope="session")
def trained(catalog_file, made_once):
    """Gives the one run of `QUICK[name]` that all tests share. To write into it, copy it first."""

    @cache
    def run(name):
        return quakecast.load_run(
            made_once(name, lambda folder: quakecast.train(*quick(name, catalog_file, folder)))
        )

    return run


@pytest.fixture(scope="session")
def events_run(trained):
    return trained("events")


@pytest.fixture(scope="session")
def short_history(catalog):
    """The first thousand events, as a point process sees them."""
    from quakecast.catalog.regions import Region
    from quakecast.catalog.splits import TimeSplits
    from quakecast.pointprocess.history import History
    from quakecast.pointprocess.task import derive_task

    splits, events = TimeSplits(4000, 8000, 9000, 11_000), catalog[:1000]
    task = derive_task(events, splits, Region.of_bounds(BOUNDS), min_magnitude=2.5)
    return History.of(task, task.select(events))


@pytest.fixture
def cli(capsys):
    """Runs the command in this process; gives its status and all that it printed."""
    from quakecast.cli import main

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run
