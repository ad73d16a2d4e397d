"""Opens a sequence_net.npz, in which release 0.2 stored the weights, as a run's checkpoint."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import torch

from quakecast.catalog.times import to_days, to_time
from quakecast.errors import QuakecastError

_RENAMED = (
    ("from_size_", "from_"),
    ("size_above_2", "magnitude_above_cut_2"),
    ("_size", "_magnitude"),
    ("size", "magnitude_above_cut"),
    ("leader", "mainshock"),
    ("log_due", "log_expected"),
    ("log_coming", "log_ahead"),
)


def read_format_1(path: Path) -> dict[str, Any]:
    """The archive held each layer of all members in one array, and no track record."""
    try:
        with np.load(path) as file:
            about = json.loads(str(file["about"]))
            arrays = {name: torch.from_numpy(file[name]) for name in file if name != "about"}
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise QuakecastError(f"{path} is damaged, or holds no weights of sequence_net.") from error
    members, features = about["shape"]["members"], about["features"]
    weights = {"scales": arrays["scales"]}
    for member in range(members):
        layers = [f"encoders.{member}.layers.0", f"encoders.{member}.layers.1", f"heads.{member}"]
        for number, layer in enumerate(layers):
            weights[f"{layer}.weight"] = arrays[f"weights.{number}"][member].T.clone()
            weights[f"{layer}.bias"] = arrays[f"biases.{number}"][member, 0].clone()
    for old, new in _RENAMED:
        features = [name.replace(old, new) for name in features]
    last_day = float(to_days(to_time(about["last_year"] + 1)))
    state = {
        "weights": weights,
        "members": members,
        "features": features,
        "atlas": [arrays["places"], arrays["sums"], about["atlas_years"]],
        "learned_until_day": last_day,
        "track_record": None,
    }
    model = {
        "_target_": "quakecast.models.SequenceNetForecaster",
        "name": "sequence_net",
        "network": {"_target_": "quakecast.models.SummaryMlp", "hidden": about["shape"]["hidden"]},
    }
    catalog = {"name": "world", "title": "the world's catalog"}
    return {
        "config": {"experiment": "aftershocks", "model": model, "data": {}, "catalog": catalog},
        "state": {"models": {"sequence_net": state}},
        "schedule": {"unit": "m", "step": 1, "fitted_until_day": last_day, "silence_days": 3.0},
    }
