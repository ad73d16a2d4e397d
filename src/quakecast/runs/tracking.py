"""The `logger` config group: curves in a CSV file, and optionally W&B or any other logger."""

import inspect
import math
import netrc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger, WandbLogger

from quakecast.errors import QuakecastError, warn
from quakecast.reporting.report import figure_names
from quakecast.runs.experiment import Outcome
from quakecast.runs.folder import FIGURE_FOLDER
from quakecast.runs.settings import Config, component
from quakecast.terminal import console
from quakecast.training.callbacks import MONITOR


@dataclass(frozen=True)
class Tracker:
    """`loggers` get the curves. Those of them that the config names by class are `own`."""

    loggers: list[Logger]
    own: Sequence[Logger] = ()
    wandb_run: Any = None

    def log_outcome(self, outcome: Outcome, folder: Path, model: str) -> None:
        """Each score goes to `test/MODEL/SCORE`, and those of the run's `model` to `test/SCORE`."""
        scores: dict[str, Any] = {"validation_loss": outcome.validation_loss}
        period, own = outcome.period, outcome.scores.get(model, {})
        for name, row in outcome.scores.items():
            scores |= {f"{period}/{name}/{score}": value for score, value in row.items()}
        scores |= {f"{period}/{score}": value for score, value in own.items()}
        known = {key: float(value) for key, value in scores.items() if value is not None}
        known = {key: value for key, value in known.items() if math.isfinite(value)}
        for logger in self.own:
            if isinstance(logger, TensorBoardLogger) and "validation_loss" in known:
                # Its table of runs, the HParams tab, ranks by the metrics that are named here.
                logger.log_hyperparams(
                    logger.hparams, {"validation_loss": known["validation_loss"]}
                )
                logger.log_metrics({k: v for k, v in known.items() if k != "validation_loss"})
            else:
                logger.log_metrics(known)
        if self.wandb_run is not None:
            self._log_to_wandb(scores, outcome, folder)

    def _log_to_wandb(self, scores: dict[str, Any], outcome: Outcome, folder: Path) -> None:
        import wandb

        figures = {
            f"figures/{section.title}": wandb.Image(str(folder / FIGURE_FOLDER / f"{name}.png"))
            for name, section in figure_names(outcome.sections).items()
        }
        self.wandb_run.log({**scores, **figures})
        artifact = wandb.Artifact(f"model-{self.wandb_run.id}", type="model")
        for name in ("model.ckpt", "config.yaml", "metrics.json", "provenance.json", "report.html"):
            artifact.add_file(str(folder / name))
        self.wandb_run.log_artifact(artifact)


@contextmanager
def track(config: Config, folder: Path, group: str | None) -> Iterator[Tracker]:
    """The job's loggers, closed however the job ends. `group` ties a sweep's jobs together."""
    extra = config.get("trainer", {}).get("logger", True)
    own = _own_loggers(config["logger"], extra, folder)
    csv = [] if extra is False else [CSVLogger(folder, name="logs")]
    status = "failed"
    try:
        for logger in own:
            logger.log_hyperparams(config)
        with _wandb_run(config, folder, group) as run:
            wandb = (
                [WandbLogger(experiment=run, save_dir=folder, offline=run.offline)] if run else []
            )
            yield Tracker([*csv, *wandb, *own], own, run)
        status = "success"
    finally:
        for logger in own:
            logger.finalize(status)


def _own_loggers(section: Config, extra: Any, folder: Path) -> list[Logger]:
    """Those that the `logger` section and `trainer.logger` name by their class."""
    specs = {}
    if "_target_" in section:  # on the command line, it joins the keys of logger=csv
        specs["logger"] = {
            key: each for key, each in section.items() if (key, each) != ("name", "csv")
        }
    elif section.get("name") != "wandb":
        for key in section:
            if key != "name" or section[key] != "csv":
                warn(f"Nothing reads the setting logger.{key}. Your own logger needs a _target_.")
    if isinstance(extra, list):
        specs |= {f"trainer.logger.{place}": each for place, each in enumerate(extra)}
    elif extra and extra is not True:
        specs["trainer.logger"] = extra
    return [component(each, Logger, key, save_dir=str(folder)) for key, each in specs.items()]


@contextmanager
def _wandb_run(config: Config, folder: Path, group: str | None) -> Iterator[Any]:
    """One W&B run per job, or None if the config or W&B's own settings want none."""
    wanted = config["logger"].get("name") == "wandb" and "_target_" not in config["logger"]
    mode: Any = wandb_mode(config["logger"]["offline"]) if wanted else "disabled"
    if mode == "disabled":
        yield None
        return
    import wandb

    options = {
        key: value for key, value in config["logger"].items() if key not in ("name", "offline")
    }
    options["group"] = options["group"] or group
    name = f"{group}/{folder.name}" if group else folder.name
    run = wandb.init(
        name=name, dir=folder, config=config, mode=mode, reinit="finish_previous", **options
    )
    # The table of runs would show this curve's last epoch, which is not the one that is kept.
    run.define_metric(MONITOR, summary="none")
    exit_code = 1
    try:
        yield run
        exit_code = 0
    finally:
        run.finish(exit_code)


def wandb_mode(offline: bool) -> Any:
    """Choose the mode by W&B's own settings: its variables, and what its commands have stored.

    `offline`, or the lack of a login, can only turn uploads off. W&B never stops to ask for a key.
    """
    import wandb

    try:
        mode = wandb.setup().settings.mode
        if mode == "disabled":
            console.print("W&B is disabled by its own settings, so it gets nothing.")
            return mode
        if offline or mode in ("offline", "dryrun"):
            return "offline"
        if _is_logged_in():
            return mode
    except (wandb.Error, ValueError) as error:
        reason = " ".join(str(error).split())
        raise QuakecastError(
            f"W&B refuses its own settings or login: {reason} Mend them, or use logger=csv."
        ) from error
    console.print(
        "No W&B login, so logging offline. Upload later with: wandb sync RUN/wandb/latest-run"
    )
    return "offline"


def _is_logged_in() -> bool:
    import wandb

    if "prompt" in inspect.signature(wandb.login).parameters:
        return wandb.login(prompt=False, verify=False)
    # An earlier W&B would ask for a key, so look where it keeps one.
    settings = wandb.setup().settings
    for path in [os.environ["NETRC"]] if os.environ.get("NETRC") else ["~/.netrc", "~/_netrc"]:
        with suppress(OSError, netrc.NetrcParseError):
            if urlsplit(settings.base_url).netloc in netrc.netrc(Path(path).expanduser()).hosts:
                return True
    return bool(settings.api_key or settings.identity_token_file)
