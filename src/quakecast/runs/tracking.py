"""The `logger` config group: curves in a CSV file, and optionally everything in W&B."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger
from matplotlib.image import imread

from quakecast.errors import QuakecastError
from quakecast.reporting.figures import to_png
from quakecast.runs.experiment import Outcome
from quakecast.runs.settings import Config
from quakecast.terminal import console


@dataclass(frozen=True)
class Tracker:
    loggers: list[Logger]
    wandb_run: Any = None

    def log_outcome(self, outcome: Outcome, folder: Path) -> None:
        if self.wandb_run is None:
            return
        import wandb

        scores = {
            f"test/{model}/{name}": value
            for model, row in outcome.scores.items()
            for name, value in row.items()
        }
        figures = {
            f"figures/{section.title}": wandb.Image(
                (255 * imread(io.BytesIO(to_png(section.figure)))).astype("uint8")
            )
            for section in outcome.sections
            if section.figure
        }
        self.wandb_run.log({"validation_loss": outcome.validation_loss, **scores, **figures})
        artifact = wandb.Artifact(f"model-{self.wandb_run.id}", type="model")
        for name in ("model.ckpt", "config.yaml", "metrics.json", "report.html"):
            artifact.add_file(str(folder / name))
        self.wandb_run.log_artifact(artifact)


@contextmanager
def track(config: Config, folder: Path, group: str | None) -> Iterator[Tracker]:
    """One W&B run per job, closed however the job ends. `group` ties a sweep's jobs together."""
    csv = CSVLogger(folder, name="logs")
    wanted = config["logger"]["name"] == "wandb"
    mode: Any = wandb_mode(config["logger"]["offline"]) if wanted else "disabled"
    if mode == "disabled":
        yield Tracker([csv])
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
    exit_code = 1
    try:
        yield Tracker(
            [csv, WandbLogger(experiment=run, save_dir=folder, offline=mode == "offline")], run
        )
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
        if wandb.login(prompt=False, verify=False):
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
