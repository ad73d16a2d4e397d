"""The processes of a launched run other than the first, which alone writes and prints.

Each of them goes through the whole job, so that it meets the others in every fit and forecast.
"""

import atexit
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quakecast.runs.folder import RESUME_FOLDER
from quakecast.runs.settings import Config
from quakecast.terminal import console
from quakecast.training.clusters import cluster_of


def is_follower(config: Config) -> bool:
    """Whether a launcher started this process for the config, and not as the first."""
    cluster = cluster_of(config["trainer"])
    return cluster is not None and cluster.global_rank() > 0


def in_scratch_folder(config: Config, resuming: bool) -> Config:
    """The config with no tracker, and with a folder that lasts as long as the process."""
    scratch = Path(tempfile.mkdtemp(prefix="quakecast-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    if resuming:
        with suppress(FileNotFoundError):
            points = Path(config["output_dir"], RESUME_FOLDER)
            shutil.copytree(points, scratch / RESUME_FOLDER, ignore=shutil.ignore_patterns(".*"))
    trainer = {key: value for key, value in config["trainer"].items() if key != "logger"}
    return {**config, "output_dir": str(scratch), "logger": {"name": "csv"}, "trainer": trainer}


@contextmanager
def silenced(silent: bool) -> Iterator[None]:
    """Keep a follower from repeating the first process's lines. Errors still show."""
    before, console.quiet = console.quiet, console.quiet or silent
    try:
        yield
    finally:
        console.quiet = before
