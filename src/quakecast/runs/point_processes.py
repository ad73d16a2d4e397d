"""The point processes of an events run: building them from its config, and restoring them."""

from typing import Any

import torch

from quakecast.errors import QuakecastError
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.task import EventsTask
from quakecast.runs.building import build_with_baselines
from quakecast.runs.settings import Config
from quakecast.training.fitter import Fitter


def build_models(config: Config, task: EventsTask, fitter: Fitter) -> dict[str, PointProcess]:
    """The model first, then its baselines."""
    return build_with_baselines(config, PointProcess, task, fitter)


def restore_models(
    config: Config, state: dict[str, Any], fitter: Fitter, only: str | None = None
) -> dict[str, PointProcess]:
    """A stored run's models; with `only`, that one alone."""
    with torch.random.fork_rng(devices=[]):  # building a network seeds torch, which is the user's
        models = build_models(config, EventsTask.from_dict(state["task"]), fitter)
    if only is not None and only not in models:
        raise QuakecastError(f"This run has no model '{only}'. Choose from: {', '.join(models)}.")
    models = models if only is None else {only: models[only]}
    for name, model in models.items():
        model.restore(state["models"][name])
    return models
