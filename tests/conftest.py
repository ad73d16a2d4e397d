import os
import socket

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
from hypothesis import HealthCheck, settings

from quakecast.reporting import report
from tests.fdsn_service import server  # noqa: F401, a fixture
from tests.samples import BOUNDS, SHARED, small_catalog, write_catalog

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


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
    drawn, to_png = {}, report.to_png

    def once(figure):
        kind = tuple((each.get_xlabel(), each.get_ylabel()) for each in figure.axes)
        return drawn.get(kind) or drawn.setdefault(kind, to_png(figure))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "to_png", once)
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
def catalog():
    return small_catalog()


@pytest.fixture(scope="session")
def catalog_file(catalog, tmp_path_factory):
    return write_catalog(catalog, tmp_path_factory.mktemp("catalog") / "simulated.csv")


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
