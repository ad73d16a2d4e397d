"""The job of a DataModule that the user trains with a Trainer of their own."""

from collections.abc import Sequence
from pathlib import Path

from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError, warn
from quakecast.runs.catalogs import catalog_settings
from quakecast.runs.composition import compose_config
from quakecast.runs.controls import read_controls
from quakecast.runs.experiment import Job
from quakecast.runs.fine_tuning import read_start
from quakecast.training.fitter import Fitter

_OF_THE_TRAINER = ("trainer", "logger", "callbacks", "debug", "compile", "output_dir", "resume")


def job_for(
    experiment: str, catalog: Catalog, overrides: Sequence[str], config_dir: str | Path | None
) -> Job:
    """The settings that `quakecast.train` would have for this catalog and these overrides."""
    if not isinstance(catalog, Catalog):
        raise QuakecastError("A DataModule needs a Catalog. Read one with quakecast.read_catalog.")
    config = compose_config([f"experiment={experiment}", "catalog=file", *overrides], config_dir)
    if config["experiment"] != experiment or config["protocol"] != "strict":
        raise QuakecastError(f"This DataModule is for experiment={experiment} protocol=strict.")
    for key in (each.lstrip("+~").partition("=")[0] for each in overrides):
        if key.partition(".")[0] in _OF_THE_TRAINER:
            warn(f"Nothing reads the setting {key} here. Give it to your Trainer.")
    # What is fitted beforehand stays on the CPU, so that the user's Trainer may still fork.
    fitter = Fitter(
        {"accelerator": "cpu"},
        config["seed"],
        controls=read_controls(config, Path()),
        start=read_start(config),
        alone=True,
    )
    return Job(config, catalog_settings(config).prepare(catalog), fitter)
