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
from quakecast.training.precision import require_float64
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
    """Trains an `IndicatorNetwork` by least squares. `MonthlyData.module()` builds one.

    A batch is (rows, indicators) inputs, (rows,) labels, and (rows,) flags of the rows that are
    scored. Under `test/` it logs `roc_auc` and `brier`. On a Mac, give the Trainer
    `accelerator="cpu"`, since the weights are float64.

    Args:
        network: From indicators to probabilities. It is converted to `settings.bits`.
        settings: Levenberg-Marquardt or Adam, and when to stop, as under `model.optimizer`.

    Examples:
        >>> import quakecast
        >>> from lightning import Trainer
        >>> from quakecast.lightning import MonthlyData
        >>> catalog = quakecast.simulate_catalog(start=2005)
        >>> data = MonthlyData(catalog, "model=feedforward", "data.thresholds=[4.5]")
        >>> module, (inputs, labels, _) = data.module(), data.train
        >>> before = (module(inputs) - labels).square().mean()
        >>> Trainer(accelerator="cpu", max_epochs=3, barebones=True).fit(module, data)
        >>> bool((module(inputs) - labels).square().mean() < before)
        True
    """

    compiled_methods = ()  # their steps are too small to gain, and the recurrent one runs in numba

    def __init__(self, network: IndicatorNetwork, settings: LeastSquaresSettings) -> None:
        super().__init__()
        self.network, self.settings = network.to(settings.dtype), settings
        self.roc_auc, self.brier = BinaryAUROC(), MeanSquaredError()
        self.automatic_optimization = False

    def setup(self, stage: str) -> None:
        # The recurrent network's compiled loop works in float64, whatever the weights have.
        if self.settings.bits == 64 or isinstance(self.network, Recurrent):
            require_float64(self.trainer.strategy.root_device, "This indicator network")

    def forward(self, inputs: Tensor) -> Tensor:
        """Forecast each row.

        Args:
            inputs: (rows, indicators) in time order, scaled as in training.

        Returns:
            (rows,) probabilities.
        """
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
    """The base of a yes-or-no model for `monthly` and `yearly`, over seismicity indicators.

    Your constructor gets the settings in its YAML file. Write `fit` and `predict`, and for
    `monthly` also `state` and `restore`.

    Attributes:
        history: The losses of each epoch, if `fit` has any for the report.
        select_features: For `yearly`: whether the model gets only the best-ranked features.
        choices: For `yearly`: the values of each setting that is picked on the validation years.
        choice: For `yearly`: the value of each of those to use when `fit` is called.

    Examples:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from quakecast.models import Classifier
        >>> class BaseRate(Classifier):
        ...     def fit(self, inputs, outcomes, *, held_out, fitter, name):
        ...         self.rate = outcomes["label"].mean()
        ...     def predict(self, inputs):
        ...         return np.full(len(inputs), self.rate)
        >>> months = pd.DataFrame({"b": [1.0, 0.9, 1.1, 1.0], "label": [0, 1, 0, 0]})
        >>> model = BaseRate()
        >>> model.fit(months[["b"]], months[["label"]], held_out=0, fitter=None, name="base_rate")
        >>> model.predict(months[["b"]][:1])
        array([0.25])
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
        """Learn from rows in time order.

        Args:
            inputs: (rows, indicators), not scaled.
            outcomes: The same rows, whose column `label` says whether the answer was yes.
            held_out: How many of the last rows are for validation rather than training.
            fitter: Trains a LightningModule with the run's device and loggers, and has its `seed`.
            name: This fit's name in the logs and checkpoints.
        """

    @abstractmethod
    def predict(self, inputs: pd.DataFrame) -> FloatArray:
        """Forecast each row, from that row and earlier ones alone.

        Args:
            inputs: (rows, indicators) in time order, with the columns that `fit` had.

        Returns:
            (rows,) probabilities of a yes.
        """

    def rules(self) -> pd.DataFrame | None:
        """Put the fitted model into words, for the report of `yearly`.

        Returns:
            A row for each rule, or None if the model has no such form.
        """
        return None

    def state(self) -> dict[str, Any]:
        """Give what `fit` learned, for the checkpoint. Only `monthly` stores it.

        Returns:
            Tensors and plain values, by name.
        """
        raise QuakecastError(f"{type(self).__name__} cannot be stored, so monthly cannot use it.")

    def restore(self, state: dict[str, Any]) -> None:
        """Make a new model equal to a fitted one.

        Args:
            state: What that one's `state` gave.
        """
        raise QuakecastError(f"{type(self).__name__} cannot be restored from a checkpoint.")


class NetworkClassifier(Classifier):
    """Trains an `IndicatorNetwork` to the least mean squared error, as Panakkat and Adeli did.

    It scales each indicator's training range to [-1, 1], and keeps the weights that are best on the
    validation rows.

    Args:
        network: Builds the network from the number of indicators, as its class does.
        optimizer: Levenberg-Marquardt or Adam, and when to stop.
        select_features: For `yearly`: whether the model gets only the best-ranked features.

    Examples:
        >>> import quakecast
        >>> run = quakecast.train(
        ...     "experiment=monthly",
        ...     "catalog=demo",
        ...     "model=feedforward",
        ...     "data.thresholds=[4.5]",
        ...     "model.optimizer.iterations=3",
        ... )
        >>> run.config["model"]["_target_"], run.config["model"]["network"]["_target_"]
        ('quakecast.models.NetworkClassifier', 'quakecast.models.FeedForward')
    """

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
        """Do all of `fit` but the training: fit the scaler, and build the network.

        Args:
            inputs: (rows, indicators) in time order, not scaled.
            outcomes: The same rows, whose column `label` says whether the answer was yes.
            held_out: How many of the last rows are for validation rather than training.
            fitter: Has the seed, and any optimizer or starting weights that the run asks for.

        Returns:
            The untrained module, and the DataModule of its batches.
        """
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
