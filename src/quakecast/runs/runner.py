"""One training job, from a config to a finished run folder."""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval
from lightning import seed_everything
from pydantic import StrictBool

from quakecast.catalog.reading import named_files
from quakecast.catalog.regions import Region
from quakecast.checking import check
from quakecast.errors import QuakecastError, collected_warnings, interruptible, warn
from quakecast.limits import Count
from quakecast.reporting.tables import print_table, with_intervals, with_spread
from quakecast.runs.catalogs import catalog_settings, load_catalog
from quakecast.runs.controls import read_controls, trainer_options, warn_if_unused
from quakecast.runs.experiment import Job, Outcome, experiment_named
from quakecast.runs.fine_tuning import read_start
from quakecast.runs.folder import (
    RESUME_FOLDER,
    claim,
    refuse_finished,
    write_metrics,
    write_outcome,
)
from quakecast.runs.followers import in_scratch_folder, is_follower, silenced
from quakecast.runs.provenance import RunRecord
from quakecast.runs.records import read_config
from quakecast.runs.search import best_trial
from quakecast.runs.settings import Config, own_weights
from quakecast.runs.tracking import track
from quakecast.runs.trust import check_imports, remember_own_code
from quakecast.storage import fresh_folder, refuse_used
from quakecast.terminal import console
from quakecast.training.fitter import Fitter
from quakecast.training.precision import flushed_denormals

SIMULATED = "The catalog is simulated. These figures say nothing about real earthquakes."
DEBUGGING = "This is a debugging run on a few batches. Its scores say nothing about the model."
CEILING = (
    "This catalog was simulated from ETAS, so ETAS is the truth here, and the ceiling: the best"
    " that another model can do is about to match it."
)


def run_job(
    config: Config,
    overrides: Sequence[str] = (),
    sweep: str | None = None,
    command: Sequence[str] | None = None,
) -> Path:
    """Train, score and write the run folder.

    `sweep` names the sweep that the job is part of. `command` is the one that the run records,
    which by default is that of this process.
    """
    record, resuming = RunRecord(command or sys.orig_argv, overrides), bool(config["resume"])
    if resuming:
        config = _resumed(config, overrides)
    else:
        config = settled(_of_best_trial(config, overrides), overrides)
    if follower := is_follower(config):
        config = in_scratch_folder(config, resuming)
    elif not resuming:
        refuse_used(Path(config["output_dir"]))
        if not config.get("best_of"):  # trust in another's trial lasts for this command only
            remember_own_code(config)
    with interruptible(), silenced(follower):
        return _run(config, resuming, sweep, record)


def _run(config: Config, resuming: bool, sweep: str | None, record: RunRecord) -> Path:
    folder = Path(config["output_dir"])
    controls, start = read_controls(config, folder), read_start(config)
    experiment, settings = experiment_named(config["experiment"]), catalog_settings(config)
    if experiment.check:
        experiment.check(config)
    console.print(
        f"{config['experiment']}: {config['model']['name']} on {settings.title}", style="bold"
    )
    with collected_warnings() as warned, flushed_denormals():
        catalog = settings.prepare(load_catalog(config), look_ahead=config["protocol"] == "paper")
        catalog_hash = catalog.fingerprint()
        if resuming:
            _check_same_catalog(folder, config, catalog_hash)
        with (
            claim(folder, config, resuming),
            record.kept(config, catalog_hash, resuming),
            track(config, folder, sweep) as tracker,
        ):
            seed_everything(config["seed"], verbose=False)
            fitter = Fitter(
                trainer_options(config),
                config["seed"],
                folder / RESUME_FOLDER,
                tracker.loggers,
                verbose=True,
                controls=controls,
                start=start,
            )
            in_sweep = sweep is not None and not config.get("best_of")  # which asks for the test
            job = Job(config, catalog, fitter, bool(config.get("trial")), in_sweep)
            outcome = experiment.train(job)
            if job.trial:
                outcome = outcome.without_test()
                if outcome.validation_loss is None:
                    warn("This trial has no validation_loss, so a search cannot rank it.")
            warn_if_unused(config, controls)
            if start and outcome.schedule:
                start.warn_of_hindsight(outcome.schedule.fitted_until_day)
            if fitter.debugging:
                warn(DEBUGGING)
            ceiling = [CEILING] * (settings.name == "demo" and "etas" in outcome.scores)
            cautions = [*[SIMULATED] * settings.simulated, *ceiling, *outcome.cautions, *warned]
            write_outcome(folder, config, outcome, cautions)
            record.write(parameters=next(iter(controls.parameters.values()), None))
            write_metrics(folder, config, outcome, catalog_hash, cautions)
            tracker.log_outcome(outcome, folder, config["model"]["name"])
    _print_scores(outcome, folder, settings.title)
    if outcome.validation_loss is not None:
        console.print(f"validation_loss {outcome.validation_loss:.6g}", style="bold")
    count = record.content["parameters"]
    size = "" if count is None else f", with {count:,} trained parameters"
    console.print(*ceiling, f"The run took {record.seconds:,.0f} s{size}.", sep="\n")
    console.print(f"Report: {folder / 'report.html'}")
    return folder


def _print_scores(outcome: Outcome, folder: Path, catalog: str) -> None:
    if outcome.study:
        console.print(f"\nStudy: {folder / outcome.study[0]}.csv", style="bold")
        print_table(with_intervals(with_spread(outcome.study[1])).iloc[:, :9])
    if outcome.headline:
        console.print(f"\n{outcome.period.capitalize()} scores on {catalog}", style="bold")
        print_table(outcome.score_table())
    for comparison in outcome.comparisons:
        if comparison.metric == outcome.comparisons[0].metric or len(outcome.comparisons) <= 5:
            console.print(str(comparison))


def settled(config: Config, overrides: Sequence[str]) -> Config:
    """With its folder chosen and its paths absolute, so that it resumes from anywhere."""
    experiment, model = config["experiment"], config["model"]
    if experiment not in model.get("experiments", [experiment]) and model["name"] in config.get(
        "baseline", {}
    ):
        # `etas` is a model of two experiments, and its file is the other one's.
        name, model = model["name"], config["baseline"][model["name"]]
        if any(each.lstrip("+").startswith("model.") for each in overrides):
            raise QuakecastError(
                f"Here model={name} takes its settings from baseline.{name}, not from model."
            )
        config = {**config, "model": model}
    if experiment not in model.get("experiments", [experiment]):
        raise QuakecastError(
            f"model={model['name']} is not a model of experiment={experiment}. "
            f"Choose another model, or train this one with experiment={model['experiments'][0]}."
        )
    check(config["protocol"], Literal["strict", "paper"], "protocol")
    precisions = Literal["auto", "bf16-mixed", "16-mixed", "32-true", 32]
    check(config["trainer"]["precision"], precisions, "trainer.precision")
    check(config["trainer"]["max_epochs"], Count | None, "trainer.max_epochs")
    check(config.get("trial"), StrictBool | None, "trial")
    own_epochs = (each for each in overrides if re.match(r"\+*model\.(\w+\.)*epochs=", each))
    if (epochs := config["trainer"]["max_epochs"]) and (unread := next(own_epochs, None)):
        warn(f"Nothing reads {unread}, since trainer.max_epochs={epochs} takes its place.")
    seed = check(config["seed"], Annotated[int, Interval(ge=0, lt=2**31)], "seed")
    folder = Path(
        str(config["output_dir"] or fresh_folder(f"{experiment}_{model['name']}"))
    ).expanduser()
    config = {
        **config,
        "seed": seed,
        "output_dir": str(folder),
        "data_dir": _absolute(config["data_dir"]),
        "init_from": start if (start := config.get("init_from")) == "shipped" else _absolute(start),
    }
    if weights := own_weights(config):
        config["model"] = {**model, "weights": _absolute(weights)}
    for section in ("catalog", "crust"):
        if section in config:
            config[section] = {**config[section], "path": _absolute(config[section]["path"])}
    if isinstance(polygon := config["catalog"].get("polygon"), str):  # a run outlives the file
        config["catalog"]["polygon"] = Region.parse(polygon).to_geojson()
    return config


def _absolute(path: object) -> object:
    if isinstance(path, list):
        return [_absolute(each) for each in path]
    return None if path is None else str(Path(str(path)).expanduser().absolute())


def _resumed(config: Config, overrides: Sequence[str]) -> Config:
    folder = Path(str(config["resume"])).expanduser()
    stored = read_config(folder)
    refuse_finished(folder)
    if others := [each for each in overrides if not each.startswith(("resume=", "trust_code="))]:
        raise QuakecastError(
            f"resume= takes all settings from {folder / 'config.yaml'}. Leave out {others[0]}."
        )
    check_imports(stored, folder, check(config["trust_code"], bool, "trust_code"))
    return {**stored, "output_dir": str(folder)}


def _of_best_trial(config: Config, overrides: Sequence[str]) -> Config:
    """With `best_of`, the settings of the best trial there, for a run that scores the test."""
    if not (named := config.get("best_of")):
        return config
    given = {each.lstrip("+~").partition("=")[0]: each for each in overrides}
    if "best_of" not in given:
        raise QuakecastError("best_of is for the command line of `quakecast train`. Leave it out.")
    for key, override in given.items():
        if key not in ("best_of", "output_dir", "seed", "trust_code", "sweep"):
            raise QuakecastError(
                f"best_of= takes all settings but seed and output_dir from the best trial. Leave"
                f" out {override}."
            )
    best = best_trial([Path(str(each)).expanduser() for each in np.ravel(named)])
    stored = read_config(best.folder)
    check_imports(stored, best.folder, check(config["trust_code"], bool, "trust_code"))
    console.print(f"The best trial is {best}")
    return {
        **stored,
        "seed": (config if "seed" in given else stored)["seed"],
        "output_dir": config["output_dir"],
        "trial": None,
        "best_of": _absolute(best.folder),
    }


def _check_same_catalog(folder: Path, config: Config, catalog_hash: str) -> None:
    path = folder / "provenance.json"
    began = json.loads(path.read_text("utf-8")) if path.exists() else {"catalog_hash": catalog_hash}
    if began["catalog_hash"] == catalog_hash:
        return
    # Before this file had a version, the reader kept withdrawn events and their older versions.
    given = config["catalog"]["path"] or []
    files = [file for name in np.ravel(given) for file in named_files(str(name))]
    untouched = files and all(file.stat().st_mtime < path.stat().st_mtime for file in files)
    if "format_version" in began or not untouched:
        raise QuakecastError(
            f"The catalog has changed since {folder} began. Restore it, or start a new run."
        )
    warn("This release leaves out other rows of the catalog than the one that began the run.")
