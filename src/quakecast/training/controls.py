"""What a user may put in place of a model's own way to train."""

import copy
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from lightning import Callback
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.profilers import Profiler
from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn


@dataclass(frozen=True)
class Optimization:
    """An optimizer and a scheduler that are yet to be built. None keeps the model's own.

    The scheduler steps once each `interval`. `length_setting` names its argument, if any, that is
    to be the number of those in the fit.
    """

    optimizer: Callable[..., Optimizer] | None = None
    learning_rate: float | None = None
    scheduler: Callable[..., LRScheduler] | None = None
    interval: Literal["step", "epoch"] = "epoch"
    length_setting: str | None = None


@dataclass(frozen=True, eq=False)
class Controls:
    """The choices that apply to every fit of a run's model, and to none of its baselines.

    `compile` is true, or the name of a backend of `torch.compile`. What the callbacks and the
    profiler write goes into `folder`. `fits` collects the names of the fits that took these,
    and `parameters` the number of trained weights in each of them that is shown.
    """

    optimization: Optimization = field(default_factory=Optimization)
    callbacks: Sequence[Callback] = ()
    profiler: Profiler | None = None
    compile: bool | str = False
    folder: Path = Path()
    fits: list[str] = field(default_factory=list)
    parameters: dict[str, int] = field(default_factory=dict)

    def callbacks_for(self, name: str) -> list[Callback]:
        """Fresh copies, so that one fit's state does not reach the next."""
        callbacks = copy.deepcopy(list(self.callbacks))
        for each in callbacks:
            if isinstance(each, ModelCheckpoint):
                each.dirpath = str(Path(each.dirpath or self.folder / "epochs", name).absolute())
        return callbacks

    def profiler_for(self, name: str) -> Profiler | None:
        """A fresh copy, which writes a file that is named after the fit."""
        if profiler := copy.deepcopy(self.profiler):
            profiler.dirpath = profiler.dirpath or self.folder / "profile"
            profiler.filename = profiler.filename or name
        return profiler


@dataclass(frozen=True, eq=False)
class Start:
    """An earlier run's model: its stored `state`, its `settings`, and its catalog's title."""

    state: Mapping[str, Any]
    settings: Mapping[str, Any]
    catalog: str
    fitted_until_day: float

    def warn_of_hindsight(self, test_start_day: float) -> None:
        """The earlier run may have been fitted to the events that this one is tested on."""
        if self.fitted_until_day > test_start_day:
            last = day_of(from_days(self.fitted_until_day))
            warn(
                f"The run of init_from was fitted on data up to {last}, which is after this test's"
                " start. If the two catalogs share events, the scores are hindsight."
            )

    def load(
        self, network: nn.Module, weights: Mapping[str, Any], only: Set[str] | None = None
    ) -> None:
        """Give the network stored `weights`, or `only` those of these names."""
        if only is not None:
            kept = {key: value for key, value in network.state_dict().items() if key not in only}
            weights = {**weights, **kept}
        try:
            network.load_state_dict(weights)
        except RuntimeError as error:
            fault = str(error).splitlines()[1].strip()
            raise QuakecastError(
                f"The weights of init_from do not fit this network: {fault} Use the model settings"
                " in that run's config.yaml."
            ) from error
