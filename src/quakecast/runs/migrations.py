"""Brings the configs that earlier releases stored with their runs up to date."""

import re
from typing import Any

_EARLIER_PATH = re.compile(r"quakecast\.(?:models|forecasters)\.\w+[.:](\w+)")

# Release 0.1 told these experiments' models apart by their keys. For each: the key that marked
# a model (None for the rest), its class, and the settings that were read.
_NETWORK = ("network", "NetworkClassifier", ("network", "optimizer", "select_features"))
_UNNAMED: dict[str, list[tuple[str | None, str, tuple[str, ...]]]] = {
    "monthly": [_NETWORK],
    "yearly": [
        _NETWORK,
        (None, "EstimatorClassifier", ("estimator", "choices", "select_features")),
    ],
    "interevent": [
        ("widths", "MlpIntervalModel", ("widths", "optimizer")),
        (None, "FuzzyRbfModel", ()),
    ],
    "sources": [(None, "MlpMagnitudeModel", ("property", "hidden", "optimizer"))],
}


def upgrade_config(config: dict[str, Any]) -> dict[str, Any]:
    """The config with every built-in model under its stable name."""
    config = _with_stable_names(config)
    experiment = config["experiment"]
    if "model" in config:
        config["model"] = _with_class(config["model"], experiment)
    for name, spec in config.get("rivals", {}).items():
        config["rivals"][name] = _with_class(spec, experiment)
    return config


def _with_stable_names(config: dict[str, Any]) -> dict[str, Any]:
    upgraded = {
        key: _with_stable_names(value) if isinstance(value, dict) else value
        for key, value in config.items()
    }
    if earlier := _EARLIER_PATH.fullmatch(str(config.get("_target_"))):
        upgraded["_target_"] = f"quakecast.models.{earlier[1]}"
    return upgraded


def _with_class(spec: dict[str, Any], experiment: str) -> dict[str, Any]:
    for mark, name, settings in _UNNAMED.get(experiment, ()):
        if "_target_" not in spec and (mark is None or mark in spec):
            kept = {key: spec[key] for key in ("name", "experiments", *settings) if key in spec}
            return {"_target_": f"quakecast.models.{name}", **kept}
    return spec
