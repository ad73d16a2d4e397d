"""Builds the model and the baselines that a config names."""

from collections.abc import Sequence
from typing import TypeVar

from quakecast.checking import check
from quakecast.errors import QuakecastError
from quakecast.runs.settings import Config, factory
from quakecast.training.fitter import Fitter

Model = TypeVar("Model")


def build_with_baselines(
    config: Config, base: type[Model], task: object, fitter: Fitter, *, always: Sequence[str] = ()
) -> dict[str, Model]:
    """The untrained model and then its baselines, by name. Each is a `base`, built for the task.

    `always` names baselines that the scores need, whether or not the config lists them.
    """
    models = {config["model"]["name"]: factory(config["model"], base)(task, fitter)}
    for name in [*check(config["baselines"], list[str], "baselines"), *always]:
        if name not in config["baseline"]:
            raise QuakecastError(
                f"Unknown baseline '{name}'. Choose from: {', '.join(config['baseline'])}."
            )
        if name not in models:
            build = factory(config["baseline"][name], base, f"baseline.{name}")
            models[name] = build(task, fitter.within(name))
    return models
