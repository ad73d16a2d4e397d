"""Yes-or-no models over seismicity indicators, for `monthly` and `yearly`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self, cast

import numpy as np
import pandas as pd
import torch
from lightning.pytorch.core.optimizer import LightningOptimizer
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.optim.lr_scheduler import ReduceLROnPlateau
from torchmetrics import MeanSquaredError
from torchmetrics.classification import BinaryAUROC

from quakecast.arrays import FloatArray
from quakecast.catalog.indicators import as_inputs
from quakecast.errors import QuakecastError, warn
from quakecast.limits import Count, NonNegative, Positive
from quakecast.training.callbacks import MONITOR
from quakecast.training.fitter import Fitter
from quakecast.training.indicator_networks import IndicatorNetwork, Recurrent
from quakecast.training.levenberg_marquardt import LevenbergMarquardt
from quakecast.training.network_module import NetworkModule
from quakecast.training.table import Rows, TableDataModule
from quakecast.training.transfers import cpu_unless_asked


class RangeScaler(NamedTuple):
    """Maps the training range of each column to [-1, 1], and caps later values at ±3."""

    middle: FloatArray
    half_range: FloatArray

    @classmethod
    def of(cls, inputs: FloatArray) -> Self:
        """Fit the scaler to (rows, columns) inputs, which should be training rows alone."""
        low, high = inputs.min(axis=0), inputs.max(axis=0)
        return cls((high + low) / 2, np.where(high > low, (high - low) / 2, np.inf))

    def __call__(self, inputs: FloatArray) -> FloatArray:
        return ((inputs - self.middle) / self.half_range).clip(-3, 3)


@dataclass(frozen=True)
class LeastSquaresSettings:
    """How an `IndicatorNetwork` trains. conf/model/base/indicators.yaml explains each setting."""

    name: Literal["lm", "lm_by_month", "adam"] = "lm"
    iterations: Count = 1000
    goal: NonNegative = 0.001
    min_gradient: NonNegative = 1e-7
    damping: Positive = 1.0
    learning_rate: Positive = 0.01
    patience: Count = 10
    bits: Literal[32, 64] = 64

    @property
    def dtype(self) -> torch.dtype:
        """The floating-point type that `bits` stands for."""
        return torch.float64 if self.bits == 64 else torch.float32


class IndicatorModule(NetworkModule):
    """Steps an `IndicatorNetwork` by Levenberg-Marquardt or Adam on (inputs, labels, scored)."""

    compiled_methods = ()  # their steps are too small to gain, and the recurrent one runs in numba

    def __init__(self, network: IndicatorNetwork, settings: LeastSquaresSettings) -> None:
        super().__init__()
        self.network, self.settings = network.to(settings.dtype), settings
        self.roc_auc, self.brier = BinaryAUROC(), MeanSquaredError()
        self.automatic_optimization = False

    def forward(self, inputs: Tensor) -> Tensor:
        """(rows, indicators) in time order, scaled as in training, to (rows,) probabilities."""
        return self.network(inputs)

    def training_step(self, batch: Rows) -> Tensor:
        inputs, labels, _ = batch
        (optimizer,) = self.trainer.optimizers
        if self.settings.name == "lm_by_month" and isinstance(self.network, Recurrent):
            self.network.learn_by_month(inputs, labels, self.settings.damping)
            loss = float((self.network(inputs).detach() - labels).square().mean())
            self.trainer.should_stop = loss <= self.settings.goal
            self._count_step()
        elif isinstance(optimizer, LevenbergMarquardt):
            loss = optimizer.step(
                lambda: self.network(inputs) - labels, lambda: self.network.jacobian(inputs)
            )
            self.trainer.should_stop = bool(optimizer.stopped)
            self._count_step()
        else:
            optimizer.zero_grad()
            error = (self.network(inputs) - labels).square().mean()
            self.manual_backward(error)
            cast(LightningOptimizer, self.optimizers()).step()
            self._step_scheduler()
            loss = float(error.detach())
            self.trainer.should_stop = loss <= self.settings.goal
        if self.trainer.should_stop or self.trainer.is_last_batch:
            self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=1)
        return torch.as_tensor(loss)

    def on_train_epoch_end(self) -> None:
        loss = self.trainer.callback_metrics.get(MONITOR)
        for each in self.trainer.lr_scheduler_configs:
            if isinstance(each.scheduler, ReduceLROnPlateau) and loss is not None:
                each.scheduler.step(loss)

    def _count_step(self) -> None:
        """Lightning counts only the steps that it takes, and saves no checkpoint without any."""
        loop = self.trainer.fit_loop.epoch_loop.manual_optimization
        loop.optim_step_progress.increment_completed()

    def _step_scheduler(self) -> None:
        due = self.optimization.interval == "step" or self.trainer.is_last_batch
        for each in self.trainer.lr_scheduler_configs:
            if due and not isinstance(each.scheduler, ReduceLROnPlateau):
                each.scheduler.step()

    def validation_step(self, batch: Rows) -> None:
        inputs, labels, scored = batch
        self.log("val/loss", (self.network(inputs) - labels)[scored].square().mean(), batch_size=1)

    def test_step(self, batch: Rows) -> None:
        inputs, labels, scored = batch
        probability = self(inputs)[scored]
        self.roc_auc.update(probability, labels[scored].long())
        self.brier.update(probability, labels[scored])
        self.log_dict({"test/roc_auc": self.roc_auc, "test/brier": self.brier}, batch_size=1)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        settings = self.settings
        if settings.name == "adam":
            groups = [{"params": self.parameters()}]
            return self.optimize(torch.optim.Adam, groups, settings.learning_rate, anneal=False)
        if self.optimization.scheduler:
            warn("Nothing reads scheduler: Levenberg-Marquardt has no learning rate.")
        return LevenbergMarquardt(
            self.parameters(),
            iterations=settings.iterations,
            goal=settings.goal,
            min_gradient=settings.min_gradient,
            damping=settings.damping,
        )


class Classifier(ABC):
    """What `monthly` and `yearly` ask of a model. The constructor takes the model's settings.

    The last three attributes are for `yearly`. With `select_features`, the model gets only the
    best-ranked features. `choices` lists values for settings that are picked on the validation
    years, and `choice` holds the ones to use when `fit` is called.
    """

    history: pd.DataFrame | None = None
    select_features = False
    choices: Mapping[str, Sequence[Any]] = {}
    choice: Mapping[str, Any] = {}

    @abstractmethod
    def fit(
        self,
        inputs: pd.DataFrame,
        outcomes: pd.DataFrame,
        *,
        held_out: int,
        fitter: Fitter,
        name: str,
    ) -> None:
        """Learn `outcomes["label"]` from rows in time order. The last `held_out` validate."""

    @abstractmethod
    def predict(self, inputs: pd.DataFrame) -> FloatArray:
        """Each row's probability of a yes."""

    def rules(self) -> pd.DataFrame | None:
        """The fitted model in words, where it can be put so."""
        return None

    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values. Only `monthly` stores it."""
        raise QuakecastError(f"{type(self).__name__} cannot be stored, so monthly cannot use it.")

    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of `state`."""
        raise QuakecastError(f"{type(self).__name__} cannot be restored from a checkpoint.")


class NetworkClassifier(Classifier):
    """An `IndicatorNetwork`, trained to the least mean squared error as Panakkat and Adeli did."""

    fine_tunes = True

    def __init__(
        self,
        network: Callable[[int], IndicatorNetwork],
        optimizer: LeastSquaresSettings = LeastSquaresSettings(),
        select_features: bool = False,
    ) -> None:
        self.build, self.settings, self.select_features = network, optimizer, select_features

    def fit(
        self,
        inputs: pd.DataFrame,
        outcomes: pd.DataFrame,
        *,
        held_out: int,
        fitter: Fitter,
        name: str,
    ) -> None:
        module, data = self.prepare(inputs, outcomes, held_out=held_out, fitter=fitter)
        epochs, patience = -(-self.settings.iterations // data.steps), self.settings.patience
        self.history = (
            cpu_unless_asked(fitter).full_precision().fit(module, data, name, epochs, patience)
        )

    def prepare(
        self, inputs: pd.DataFrame, outcomes: pd.DataFrame, *, held_out: int, fitter: Fitter
    ) -> tuple[IndicatorModule, TableDataModule]:
        """Fit the scaler, and build the untrained module and its batches."""
        settings, values, count = self.settings, as_inputs(inputs), len(inputs) - held_out
        if fitter.controls.optimization.optimizer:  # it steps by gradients, as Adam does
            settings = replace(settings, name="adam")
        self.scaler = RangeScaler.of(values[:count])
        labels = outcomes["label"].to_numpy(bool)
        rows = [torch.tensor(part, dtype=settings.dtype) for part in (self.scaler(values), labels)]
        # The validation batch has the training rows too, unscored, to warm up a recurrent network.
        validating = torch.arange(len(inputs)) >= count
        train = tuple(column[:count] for column in (*rows, ~validating))
        # Lightning's work per epoch exceeds a step's, so an epoch is as long as validation allows.
        steps = min(
            settings.iterations, 50 if not held_out else 10 if settings.name == "adam" else 1
        )
        data = TableDataModule(train, (*rows, validating) if held_out else None, steps)
        torch.manual_seed(fitter.seed)
        self.network = self.build(values.shape[1]).to(settings.dtype)
        if settings.name == "lm_by_month" and not isinstance(self.network, Recurrent):
            raise QuakecastError("model.optimizer.name=lm_by_month is for model=recurrent alone.")
        self.network.start_from(*train[:2])
        if fitter.start:
            fitter.start.load(self.network, fitter.start.state["weights"])
        return IndicatorModule(self.network, settings), data

    @torch.no_grad()
    def predict(self, inputs: pd.DataFrame) -> FloatArray:
        values = torch.from_numpy(self.scaler(as_inputs(inputs)))
        return self.network.eval()(values.to(next(self.network.parameters()))).double().numpy()

    def state(self) -> dict[str, Any]:
        scaler = [torch.from_numpy(part) for part in self.scaler]
        return {"weights": self.network.state_dict(), "scaler": scaler}

    def restore(self, state: dict[str, Any]) -> None:
        self.scaler = RangeScaler(*(part.numpy() for part in state["scaler"]))
        self.network = self.build(len(self.scaler.middle))
        self.network.load_state_dict(state["weights"], assign=True)
