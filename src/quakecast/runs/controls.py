"""Reads the settings that steer training: callbacks, optimizer, scheduler, profiler and compile."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

import torch
from lightning import Callback
from lightning.pytorch.profilers import AdvancedProfiler, Profiler, PyTorchProfiler, SimpleProfiler
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from quakecast.checking import check
from quakecast.errors import QuakecastError, warn
from quakecast.limits import Positive
from quakecast.runs.settings import Config, component, named_class
from quakecast.training.controls import Controls, Optimization

_PROFILERS = {"simple": SimpleProfiler, "advanced": AdvancedProfiler, "pytorch": PyTorchProfiler}
_LENGTH_SETTINGS = ("T_max", "total_steps", "total_iters")


def trainer_options(config: Config) -> dict[str, Any]:
    """The `trainer` section, less the objects that `read_controls` and the tracker build."""
    built = ("callbacks", "logger", "profiler")
    return {key: value for key, value in config["trainer"].items() if key not in built}


def read_controls(config: Config, folder: Path) -> Controls:
    """Configs of earlier releases have none of these settings."""
    trainer = config["trainer"]
    specs = _by_setting(config.get("callbacks"), "callbacks")
    if specs and "_target_" not in str(specs):  # the user's own key, as in `_chosen`
        warn("Nothing reads callbacks, since none has a _target_. Choose one with callbacks=NAME.")
        specs = {}
    specs |= _by_setting(trainer.get("callbacks"), "trainer.callbacks")
    backend = check(config.get("compile", False), bool | str, "compile")
    if isinstance(backend, str):
        check(backend, Literal[tuple(torch.compiler.list_backends(exclude_tags=()))], "compile")
    return Controls(
        _optimization(_chosen(config, "optimizer"), _chosen(config, "scheduler")),
        [component(spec, Callback, setting) for setting, spec in specs.items()],
        _profiler(trainer.get("profiler")),
        backend,
        folder,
    )


def warn_if_unused(config: Config, controls: Controls) -> None:
    """Name the controls that were set for a model that never trained through Lightning."""
    chosen = [key for key in ("callbacks", "optimizer", "scheduler", "compile") if config.get(key)]
    of_trainer = ("callbacks", "profiler", "max_epochs")
    chosen += [f"trainer.{key}" for key in of_trainer if config["trainer"].get(key)]
    if chosen and not controls.fits:
        warn(
            f"Nothing reads {' or '.join(chosen)}, since model={config['model']['name']} trains no"
            " network."
        )


def _by_setting(specs: Any, section: str) -> dict[str, Any]:
    """One callback, a list of them, or a mapping by name in which null leaves one out."""
    if not isinstance(specs, list | dict) or "_target_" in specs:
        return {section: specs} if specs else {}
    named = specs.items() if isinstance(specs, dict) else enumerate(specs)
    return {f"{section}.{name}": spec for name, spec in named if spec is not None}


def _profiler(spec: Any) -> Profiler | None:
    if isinstance(spec, dict):
        return component(spec, Profiler, "trainer.profiler")
    name = check(spec or None, Literal[tuple(_PROFILERS)] | None, "trainer.profiler")
    return _PROFILERS[name]() if name else None


def _chosen(config: Config, group: str) -> Config | None:
    """Without a `_target_`, the section builds nothing. A stored run may hold such a one."""
    spec = config.get(group)
    if isinstance(spec, dict) and "_target_" in spec:
        return spec
    if spec:
        warn(f"Nothing reads {group}, since it has no _target_. Choose one with {group}=NAME.")
    return None


def _optimization(optimizer: Config | None, scheduler: Config | None) -> Optimization:
    """Each is built once on a spare parameter, so that a bad setting shows before any fit."""
    chosen: dict[str, Any] = {}
    trial: Optimizer = torch.optim.SGD([torch.zeros(1, requires_grad=True)], 0.1)
    if optimizer:
        kind = named_class(optimizer, Optimizer, "optimizer")
        chosen["optimizer"] = partial(kind, **_settings(optimizer, "lr"))
        chosen["learning_rate"] = check(optimizer.get("lr"), Positive | None, "optimizer.lr")
        trial = _tried(chosen["optimizer"], "optimizer", trial.param_groups[0]["params"], lr=0.1)
    if scheduler:
        schedule = named_class(scheduler, LRScheduler, "scheduler")
        interval = scheduler.get("interval", "epoch")
        chosen["interval"] = check(interval, Literal["step", "epoch"], "scheduler.interval")
        length = {key: 100 for key in _LENGTH_SETTINGS if scheduler.get(key, 0) is None}
        chosen["length_setting"] = next(iter(length), None)
        chosen["scheduler"] = partial(schedule, **_settings(scheduler, "interval", *length))
        _tried(chosen["scheduler"], "scheduler", trial, **length)
    return Optimization(**chosen)


def _settings(spec: Mapping[str, Any], *ours: str) -> dict[str, Any]:
    return {key: each for key, each in spec.items() if key not in ("_target_", "_partial_", *ours)}


def _tried(build: partial[Any], section: str, *args: Any, **settings: Any) -> Any:
    try:
        return build(*args, **settings)
    except (TypeError, ValueError) as error:
        raise QuakecastError(
            f"{build.func.__name__} refuses the {section} settings: {error}"
        ) from error
