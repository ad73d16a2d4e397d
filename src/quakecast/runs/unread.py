"""Finds the keys at the top of a config that nothing reads. The sections check their own."""

import re
from pathlib import Path
from typing import Any

from quakecast.errors import warn
from quakecast.runs.spelling import remedy_for

_OF_EVERY_RUN = {
    *("experiment", "catalog", "model", "data", "seed", "protocol", "data_dir", "output_dir"),
    *("resume", "trust_code", "init_from", "compile", "hydra", "trial", "best_of"),
    *("trainer", "logger", "callbacks", "optimizer", "scheduler"),
}
# Shipped presets set these for whichever model takes them.
_OF_PRESETS = {"network_epochs", "history_frames", "lstm_channels"}
_REMEDIES = {
    "ckpt_path": "Use resume=RUN to go on with a run, or init_from=RUN to start from its weights."
}
_REFERENCE = re.compile(r"\$\{(?:oc\.select:)?\s*\.*(\w+)")


def warn_of_unread(config: dict[str, Any], unresolved: str, conf: Path) -> None:
    """`unresolved` is the config as text, whose interpolations count as reading a key."""
    file = conf / "experiment" / f"{config['experiment']}.yaml"
    if not file.exists():  # a user's experiment may read anything
        return
    own = re.findall(r"(?m)(?:^|@)(\w+)[:.]", file.read_text("utf-8"))
    read = {*_OF_EVERY_RUN, *_OF_PRESETS, *own, *_REFERENCE.findall(unresolved)}
    for key in config:
        if key not in read:
            remedy = _REMEDIES.get(key) or remedy_for(key, str(config[key]), config)
            warn(f"Nothing reads the setting {key}. {remedy}")
