"""`quakecast train`: Hydra's command line, for one job or a sweep."""

import math
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from quakecast.errors import QuakecastError, escape_on_stdout, show_warnings_plainly
from quakecast.runs.commands import command_line, train_program, without_secrets
from quakecast.runs.composition import (
    config_folder,
    path_as_typed,
    plain_errors,
    quoted,
    refuse_shadowed,
    resolved,
)
from quakecast.runs.records import read_metrics
from quakecast.runs.search import STUDY_FILE, announce_best
from quakecast.runs.search_space import check_space
from quakecast.storage import fresh_folder, refuse_used, write_text

FAILURE_FILE = "error.txt"


def run(arguments: list[str]) -> None:
    program = train_program()
    command = [*program, *arguments]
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
    flags = {**given, **dict(pairwise(arguments))}
    config_dir = flags.get("--config-dir") or flags.get("-cd")
    overrides = [*filter(_is_override, arguments)]
    own_root = {"--config-name", "-cn", "--config-path", "-cp"} & flags.keys()
    if given.get("sweep") not in (None, "joblib", "slurm") and not prints and not own_root:
        check_space(overrides, config_dir)
    extra = [] if "hydra.sweep.dir" in given else [f"hydra.sweep.dir={quoted(str(sweep))}"]
    # With HYDRA_FULL_ERROR, Hydra raises its errors instead of printing them and exiting.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    own_argv = sys.argv

    def task(config: DictConfig) -> float | None:
        return job(config, command)

    try:
        with plain_errors(overrides, config_dir):
            # Hydra takes flags anywhere, but its overrides only in one run.
            sys.argv = ["quakecast train", *sorted([*arguments, *extra], key=_is_override)]
            hydra.main(str(config_folder()), "train", version_base="1.3")(task)()
    finally:
        sys.argv = own_argv
    if (sweep / "multirun.yaml").exists() or (sweep / STUDY_FILE).exists():
        print(f"Compare the runs with: quakecast compare {sweep}")
        if best_of := announce_best(sweep):
            print(f"Score it on the test with: {command_line([*program, f'best_of={best_of}'])}")
        if failed := sorted(sweep.glob(f"*/{FAILURE_FILE}")):
            raise QuakecastError(
                f"{len(failed)} of the sweep's jobs failed; the others are complete. See"
                f" {failed[0]}."
            )


def job(config: DictConfig, command: Sequence[str]) -> float | None:
    """The validation loss, which a sweeper minimises. In a sweep, a failed job scores infinity."""
    from quakecast.runs.runner import run_job

    about = HydraConfig.get()
    refuse_shadowed(about.runtime)
    overrides = list(about.overrides.task)
    if about.mode != RunMode.MULTIRUN:
        run_job(resolved(config), overrides, command=command)
        return None
    folder = Path(about.runtime.output_dir)
    searching = not str(about.sweeper.get("_target_")).endswith(".BasicSweeper")
    escape_on_stdout()  # a launcher may run this in another process
    try:
        with warnings.catch_warnings():
            show_warnings_plainly()
            settings = {**resolved(config), "output_dir": str(folder)}
            if searching and settings.get("trial") is None:
                settings["trial"] = True
            run_job(settings, overrides, folder.parent.name, command)
    except Exception as error:
        reason = str(error) if isinstance(error, QuakecastError) else traceback.format_exc()
        print(f"Job {folder.name} failed: {reason}", file=sys.stderr)
        write_text(folder / FAILURE_FILE, f"{' '.join(without_secrets(overrides))}\n{reason}\n")
        return math.inf
    loss = read_metrics(folder)["validation_loss"]
    if loss is None and searching:
        raise QuakecastError(
            "These runs have no validation loss to minimise. Search under protocol=strict, with an"
            " experiment and a model that give one."
        )
    return math.inf if loss is None else float(loss)


def _is_override(argument: str) -> bool:
    return argument[:1] in "+~" or ("=" in argument and argument[0] != "-")
