"""`quakecast train`: Hydra's command line, for one job or a sweep."""

import math
import os
import sys
import traceback
import warnings
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from quakecast.errors import QuakecastError, escape_on_stdout, show_warnings_plainly
from quakecast.runs.composition import config_folder, path_as_typed, plain_errors, quoted, resolved
from quakecast.storage import fresh_folder, refuse_used, write_text

FAILURE_FILE = "error.txt"


def run(arguments: list[str]) -> None:
    given = dict(argument.split("=", 1) for argument in arguments if "=" in argument)
    named = given.get("hydra.sweep.dir") or given.get("output_dir", "null")
    sweep = Path(named.strip("'\"")).expanduser() if named != "null" else fresh_folder("sweep")
    sweeping = bool({"-m", "--multirun"} & set(arguments)) or "sweep" in given
    arguments = [path_as_typed(argument, sweeping) for argument in arguments]
    prints = {"--cfg", "-c", "--help", "-h", "--info"} & set(arguments)
    # Under torchrun or srun, the first process may have filled the folder already.
    first = os.environ.get("RANK", os.environ.get("SLURM_PROCID", "0")) == "0"
    if "resume" not in given and not prints and first:
        refuse_used(sweep)
    extra = [] if "hydra.sweep.dir" in given else [f"hydra.sweep.dir={quoted(str(sweep))}"]
    # With HYDRA_FULL_ERROR, Hydra raises its errors instead of printing them and exiting.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    own_argv = sys.argv
    try:
        with plain_errors():
            sys.argv = ["quakecast train", *_overrides_last([*arguments, *extra])]
            hydra.main(str(config_folder()), "train", version_base="1.3")(job)()
    finally:
        sys.argv = own_argv
    if (sweep / "multirun.yaml").exists():
        print(f"Compare the runs with: quakecast compare {sweep}")
        if failed := sorted(sweep.glob(f"*/{FAILURE_FILE}")):
            raise QuakecastError(
                f"{len(failed)} of the sweep's jobs failed; the others are complete. See"
                f" {failed[0]}."
            )


def job(config: DictConfig) -> float:
    """The validation loss, which a sweeper minimises. In a sweep, a failed job scores infinity."""
    from quakecast.runs.records import read_metrics
    from quakecast.runs.runner import run_job

    about = HydraConfig.get()
    overrides = list(about.overrides.task)
    if about.mode != RunMode.MULTIRUN:
        return read_metrics(run_job(resolved(config), overrides))["validation_loss"]
    folder = Path(about.runtime.output_dir)
    escape_on_stdout()  # a launcher may run this in another process
    try:
        with warnings.catch_warnings():
            show_warnings_plainly()
            run_job(
                {**resolved(config), "output_dir": str(folder)}, overrides, sweep=folder.parent.name
            )
    except Exception as error:
        reason = str(error) if isinstance(error, QuakecastError) else traceback.format_exc()
        print(f"Job {folder.name} failed: {reason}", file=sys.stderr)
        write_text(folder / FAILURE_FILE, f"{' '.join(overrides)}\n{reason}\n")
        return math.inf
    loss = read_metrics(folder)["validation_loss"]
    if loss is None and "optuna" in str(about.sweeper.get("_target_")).lower():
        raise QuakecastError(
            "These runs have no validation loss to minimise. Search under protocol=strict."
        )
    return math.inf if loss is None else loss


def _overrides_last(arguments: list[str]) -> list[str]:
    """Hydra takes flags anywhere, but its overrides only in one run."""
    return sorted(
        arguments,
        key=lambda argument: argument[:1] in "+~" or ("=" in argument and argument[0] != "-"),
    )
