"""The `logger` config group: curves in a CSV file, and optionally everything in W&B."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger
from matplotlib.image import imread
from requests.utils import get_netrc_auth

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
    if config["logger"]["name"] != "wandb":
        yield Tracker([csv])
        return
    import wandb

    options = {
        key: value for key, value in config["logger"].items() if key not in ("name", "offline")
    }
    mode = wandb_mode(config["logger"]["offline"])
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
    """Online only with a login, so that W&B never stops to ask for one."""
    mode = "offline" if offline else os.environ.get("WANDB_MODE", "online")
    if mode == "online" and not _logged_in():
        console.print(
            "No W&B login, so logging offline. Upload later with: wandb sync RUN/wandb/latest-run"
        )
        return "offline"
    return mode


def _logged_in() -> bool:
    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    return get_netrc_auth(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")) is not None
