"""A config as dotted settings, with those filled in that are newer than the run that stored it."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from quakecast.runs.composition import compose_config, config_folder


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted name, such as `model.training.epochs`."""
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_defaults(config: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted settings. One that the config lacks has today's default, if not a baseline's.

    So a run of an earlier release equals a new one that leaves the newer settings alone.
    """
    names = config["experiment"], config["catalog"]["name"], config["model"]["name"]
    own = dict(flatten(config))
    return own | {key: value for key, value in _defaults(*names).items() if key not in own}


@cache
def _defaults(experiment: str, catalog: str, model: str) -> dict[str, Any]:
    def shipped(group: str, name: str) -> bool:
        return name in {path.stem for path in (config_folder() / group).glob("*.yaml")}

    if not shipped("experiment", experiment):
        return {}
    choices = [
        f"experiment={experiment}",
        f"catalog={catalog if shipped('catalog', catalog) else 'file'}",
    ]
    left_out = ["baseline."]
    if shipped("model", model):
        choices.append(f"model={model}")
    elif experiment == "events":  # a user's encoder inherits all of gru's settings but its network
        choices.append("model=gru")
        left_out.append("model.network.")
    else:
        left_out.append("model.")
    config = compose_config(choices)
    if experiment not in config["model"].get("experiments", [experiment]):
        # `etas` is a model of two experiments, and its file is the other one's.
        config["model"] = config.get("baseline", {}).get(model, {})
    return {key: value for key, value in flatten(config) if not key.startswith(tuple(left_out))}
