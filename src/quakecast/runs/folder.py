"""The files of a run: claiming a folder, and writing an outcome into it."""

import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import yaml
from filelock import FileLock, Timeout

from quakecast.errors import QuakecastError, UnsoundModelError
from quakecast.reporting.exports import write_result
from quakecast.reporting.report import save_figures
from quakecast.runs.experiment import Outcome
from quakecast.runs.records import FORMAT_VERSION
from quakecast.runs.report import run_report
from quakecast.runs.settings import Config, own_weights
from quakecast.storage import REFUSAL_FILE, refuse_used, write_json, write_text
from quakecast.terminal import console
from quakecast.training.checkpoints import save_checkpoint

RESUME_FOLDER = "checkpoints"
FIGURE_FOLDER = "figures"

# What a forecast needs of the config. Paths stay out, so that a checkpoint can be shared.
_STORED_KEYS = ("experiment", "protocol", "seed", "model", "data", "baselines", "baseline")
_STORED_CATALOG_KEYS = (
    "name",
    "title",
    "simulated",
    "seed",
    "bounds",
    "polygon",
    "margin_degrees",
    "decluster",
    "decluster_options",
    "read",
)


@contextmanager
def claim(folder: Path, config: Config, resuming: bool) -> Iterator[None]:
    """Start a run. If it fails with nothing to resume from, it leaves nothing behind."""
    existed = folder.exists()
    if not resuming:
        refuse_used(folder)
    lock = _lock(folder)
    try:
        with lock:
            if resuming:  # another run may have finished it while this one read its catalog
                refuse_finished(folder)
                (folder / REFUSAL_FILE).unlink(missing_ok=True)
            else:
                settings = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
                write_text(folder / "config.yaml", settings)
            yield
    except BaseException as error:
        trained = any((folder / RESUME_FOLDER).rglob("[!.]*.ckpt"))
        if isinstance(error, UnsoundModelError) and (trained or resuming):
            write_text(folder / REFUSAL_FILE, f"{error}\n")
        elif trained:
            console.print(f"The run is unfinished. Go on with: resume={folder}")
        elif not resuming:
            shutil.rmtree(folder, ignore_errors=True)
            if existed:
                folder.mkdir(exist_ok=True)
        raise
    shutil.rmtree(folder / RESUME_FOLDER, ignore_errors=True)


def refuse_finished(folder: Path) -> None:
    """Refuse to resume a finished run, so that its results are not overwritten."""
    if (folder / "metrics.json").exists():
        raise QuakecastError(f"{folder} is finished, so there is nothing to resume.")


def _lock(folder: Path) -> AbstractContextManager[object]:
    """Keep other runs out of the folder. The system ends the lock if the process is killed."""
    try:
        return FileLock(folder / RESUME_FOLDER / ".lock", fallback_to_soft=False).acquire(timeout=0)
    except Timeout:
        raise QuakecastError(
            f"Another run is working in {folder}. Let it finish, or stop it and try again."
        ) from None
    except OSError:  # some network file systems have no locks
        return nullcontext()


def write_outcome(folder: Path, config: Config, outcome: Outcome, cautions: list[str]) -> None:
    """Write the checkpoint, the predictions, the figures and the report."""
    catalog = config["catalog"]
    stored = {key: config[key] for key in _STORED_KEYS if key in config}
    stored["catalog"] = {key: catalog[key] for key in _STORED_CATALOG_KEYS if key in catalog}
    if weights := own_weights(config):
        stored["model"] = {**config["model"], "weights": weights.name}
    schedule = outcome.schedule and asdict(outcome.schedule)
    save_checkpoint(
        {"config": stored, "state": dict(outcome.state), "schedule": schedule},
        folder / "model.ckpt",
    )
    name = "predictions.csv" if isinstance(outcome.predictions, pd.DataFrame) else "predictions.nc"
    files = {} if outcome.predictions is None else {name: outcome.predictions}
    files |= outcome.files
    if outcome.study:
        title, table = outcome.study
        files[f"{title}.csv"] = table
    for file, result in files.items():
        write_result(result, folder / file)
    pictures = save_figures(outcome.sections, folder / FIGURE_FOLDER)
    write_text(folder / "report.html", run_report(config, outcome, cautions, pictures))


def write_metrics(
    folder: Path, config: Config, outcome: Outcome, catalog_hash: str, cautions: list[str]
) -> None:
    """Write metrics.json, which comes last and marks the run as finished."""
    catalog = config["catalog"]
    metrics = {
        "format_version": FORMAT_VERSION,
        "experiment": config["experiment"],
        "catalog": catalog["name"],
        "simulated": catalog["simulated"],
        "model": config["model"]["name"],
        "protocol": config["protocol"],
        "seed": config["seed"],
        "catalog_hash": catalog_hash,
        "cases": outcome.cases,
        "validation_loss": outcome.validation_loss,
        "headline": outcome.headline,
        "models": outcome.scores or {config["model"]["name"]: {}},
        "comparisons": [{**asdict(each), "verdict": each.verdict} for each in outcome.comparisons],
        "details": outcome.details,
        "warnings": cautions,
    }
    write_json(folder / "metrics.json", metrics)
