"""Opens weights of version 1, and the sequence_net.npz in which release 0.2 stored them."""

import json
import zipfile
from collections.abc import Mapping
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
# Version 1 had one output fewer. It gave the level of all offspring, and not of those in the zone.
# Forecasts drew its last b-value 65% of the way to 1.1, which this line through the output repeats.
_LEVELS, _LOG_SHARE_IN_ZONE = slice(0, 2), -0.05
_LAST_B, _LAST_B_SLOPE, _LAST_B_OFFSET = 12, 0.33, -0.153


def from_version_1(state: Mapping[str, Any], shipped: Mapping[str, Any]) -> dict[str, Any]:
    """It had learned no map and no background, and takes those of the `shipped` state."""
    weights = {
        name: each
        for name, each in shipped["weights"].items()
        if name.startswith(("map.", "background."))
    } | state["weights"]
    for member in range(state["members"]):
        names = f"heads.{member}.weight", f"heads.{member}.bias"
        weight, bias = (torch.cat([weights[name], 0 * weights[name][:1]]) for name in names)
        weight[_LAST_B] *= _LAST_B_SLOPE
        bias[_LAST_B] = _LAST_B_SLOPE * bias[_LAST_B] + _LAST_B_OFFSET
        bias[_LEVELS] += _LOG_SHARE_IN_ZONE
        weights |= zip(names, (weight, bias), strict=True)
    return {
        **state,
        **{name: shipped[name] for name in ("map_hidden", "tectonics")},
        "version": 2,
        "weights": weights,
        "features": [name.replace("real_time", "lag") for name in state["features"]],
        "tails": {"least_spread": 0.35, "most_deviations": 2.6},
    }


def read_format_1(path: Path) -> dict[str, Any]:
    """As a run's checkpoint. The archive held each layer of all members in one array."""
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
