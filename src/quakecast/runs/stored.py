"""Opens the checkpoint of a finished run, from whichever release stored it."""

from pathlib import Path
from typing import Any

from quakecast.aftershocks.sequence_net.format_1 import read_format_1
from quakecast.errors import QuakecastError
from quakecast.runs.migrations import upgrade_config
from quakecast.storage import can_resume
from quakecast.training.checkpoints import load_checkpoint


def load_stored_run(path: Path) -> tuple[Path, dict[str, Any]]:
    """The run's folder and its checkpoint, from that folder or from the file itself."""
    file = path if path.is_file() else path / "model.ckpt"
    if not file.exists():
        unfinished = f" It is unfinished: go on with resume={path}." if can_resume(path) else ""
        raise QuakecastError(f"{path} is not a trained run: there is no {file}.{unfinished}")
    checkpoint = read_format_1(file) if file.suffix == ".npz" else load_checkpoint(file)
    if not {"config", "state"} <= checkpoint.keys():
        raise QuakecastError(
            f"{file} is not a trained run, but a point to resume from or other weights. Give the"
            " run's folder."
        )
    return file.parent, {**checkpoint, "config": upgrade_config(checkpoint["config"])}
