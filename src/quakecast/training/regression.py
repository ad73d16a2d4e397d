"""Least-squares regression by an ensemble of perceptrons, for `interevent` and `sources`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torchmetrics import MeanAbsoluteError, MeanSquaredError

from quakecast.arrays import BoolArray, FloatArray
from quakecast.limits import Count, NonNegative, Positive
from quakecast.training.fitter import Fitter
from quakecast.training.mlp import MlpEnsemble
from quakecast.training.network_module import NetworkModule
from quakecast.training.table import Rows, TableDataModule
from quakecast.training.tallies import Ratio


class Standardiser(NamedTuple):
    """Scales each column to a mean of 0 and a standard deviation of 1."""

    mean: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, values: FloatArray) -> Self:
        """Fit the scaler to (rows, columns) values, which should be training rows alone."""
        spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
        return cls(values.mean(axis=0), spread)

    def __call__(self, values: FloatArray) -> torch.Tensor:
        return torch.tensor((values - self.mean) / self.spread, dtype=torch.float32)

    def undo(self, values: torch.Tensor) -> FloatArray:
        """Bring a network's outputs back to their own units."""
        return values.detach().double().numpy() * self.spread + self.mean


@dataclass(frozen=True)
class OptimizerSettings:
    """How a `Regressor` trains. `momentum` is gradient descent with a momentum of `beta`."""

    name: Literal["adam", "momentum"] = "adam"
    learning_rate: Positive = 0.01
    beta: NonNegative = 0.9
    weight_decay: NonNegative = 0.0
    epochs: Count = 10
    steps_per_epoch: Count = 50
    batch_size: Count | None = None


class RegressionModule(NetworkModule):
    """Trains an ensemble of perceptrons by least squares. `SourcesData.module()` builds one.

    A batch is (rows, inputs) and (rows, outputs), both standardised, and (rows, members) flags of
    which member learns from which row. Under `test/` it logs the `rmse` and `mae` of their mean.

    Args:
        network: The ensemble, from (rows, inputs) to (members, rows, outputs).
        settings: The optimizer and its rates, as under `model.optimizer`.
        spread: What each output was divided by. It puts the test's errors back into their own
            units, such as magnitudes.

    Examples:
        >>> import quakecast
        >>> from lightning import Trainer
        >>> from quakecast.lightning import SourcesData
        >>> catalog = quakecast.simulate_catalog(start=2015)
        >>> data = SourcesData(catalog, "crust.name=simulated", "data.interpolator.epochs=1")
        >>> trainer = Trainer(accelerator="cpu", logger=False, enable_progress_bar=False)
        >>> (scores,) = trainer.test(data.module(), data, verbose=False)
        >>> scores["test/mae"] < scores["test/rmse"] < 1
        True
    """

    def __init__(
        self, network: MlpEnsemble, settings: OptimizerSettings, spread: Sequence[float] = (1.0,)
    ) -> None:
        super().__init__()
        self.network, self.settings, self.train_loss = network, settings, Ratio()
        self.spread, self.rmse, self.mae = (
            spread,
            MeanSquaredError(squared=False),
            MeanAbsoluteError(),
        )

    def forward(self, inputs: Tensor) -> Tensor:
        """Predict each row.

        Args:
            inputs: (rows, inputs), standardised.

        Returns:
            (rows, outputs), the members' mean, standardised.
        """
        return self.network(inputs).mean(dim=0)

    def training_step(self, batch: Rows) -> Tensor:
        errors = self._errors(batch)
        self.train_loss.update(errors.detach().sum(), errors.new_tensor(len(errors)))
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        return errors.sum()  # a sum, so that each member's gradient is what it would be alone

    def validation_step(self, batch: Rows) -> None:
        self.log("val/loss", self._errors(batch).mean(), batch_size=1)

    def test_step(self, batch: Rows) -> None:
        inputs, targets, _ = batch
        spread = targets.new_tensor(self.spread)
        for metric in (self.rmse, self.mae):
            metric.update(self(inputs) * spread, targets * spread)
        self.log_dict({"test/rmse": self.rmse, "test/mae": self.mae}, batch_size=1)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        settings, decay = self.settings, self.settings.weight_decay
        adam = partial(torch.optim.AdamW, fused=True, weight_decay=decay)
        momentum = partial(torch.optim.SGD, momentum=settings.beta, weight_decay=decay)
        groups = [{"params": self.parameters()}]
        if settings.name == "adam":
            return self.optimize(adam, groups, settings.learning_rate)
        return self.optimize(momentum, groups, settings.learning_rate)

    def _errors(self, batch: Rows) -> Tensor:
        """(members,) mean squared errors."""
        inputs, targets, used = batch
        squares = (self.network(inputs) - targets).square().mean(dim=2)
        return (squares * used.T).sum(dim=1) / used.sum(dim=0).clamp(min=1)


class Regressor:
    """An ensemble of perceptrons, with the scaling of its inputs and outputs.

    Member m has the layers `hidden[m]`. It sees the inputs where `visible[m]` is true, by default
    all. With `starts`, the members repeat that many initial weights in turn.
    """

    history: pd.DataFrame | None = None

    def __init__(
        self,
        hidden: Sequence[Sequence[int]],
        optimizer: OptimizerSettings = OptimizerSettings(),
        *,
        visible: BoolArray | None = None,
        starts: int | None = None,
    ) -> None:
        self.hidden, self.optimizer = [list(layers) for layers in hidden], optimizer
        self.visible, self.starts = visible, starts

    def fit(
        self,
        inputs: FloatArray,
        targets: FloatArray,
        fitter: Fitter,
        name: str,
        *,
        used: BoolArray | None = None,
        validation: BoolArray | None = None,
    ) -> Self:
        """Train on (rows, inputs) and (rows, outputs), keeping the epoch best on `validation` rows.

        `used` is (rows, members), and says which member trains on which row; by default all do.
        """
        data = self.prepare(inputs, targets, fitter.seed, used=used, validation=validation)
        module = self.module(fitter.seed)
        self.history = fitter.full_precision().fit(module, data, name, self.optimizer.epochs)
        return self

    def prepare(
        self,
        inputs: FloatArray,
        targets: FloatArray,
        seed: int,
        *,
        used: BoolArray | None = None,
        validation: BoolArray | None = None,
    ) -> TableDataModule:
        """Fit the scales, and return the batches that `fit` trains on."""
        used = np.ones((len(inputs), len(self.hidden)), bool) if used is None else used
        held = np.zeros(len(inputs), bool) if validation is None else validation
        self.inputs, self.targets = Standardiser.of(inputs[~held]), Standardiser.of(targets[~held])
        flags = torch.tensor(used | held[:, None]).float()
        columns = (self.inputs(inputs), self.targets(targets), flags)
        train = tuple(column[torch.tensor(~held)] for column in columns)
        rest = tuple(column[torch.tensor(held)] for column in columns) if held.any() else None
        settings = self.optimizer
        return TableDataModule(train, rest, settings.steps_per_epoch, settings.batch_size, seed)

    def module(self, seed: int) -> RegressionModule:
        """Build an untrained network for the prepared scales, with what Lightning needs."""
        torch.manual_seed(seed)
        return RegressionModule(self._build(), self.optimizer, self.targets.spread.tolist())

    @torch.no_grad()
    def __call__(self, inputs: FloatArray) -> FloatArray:
        """Every member's predictions: (members, rows, outputs)."""
        parts = [self.network(part) for part in self.inputs(inputs).split(4096)]
        return self.targets.undo(torch.cat(parts, dim=1))

    def state(self) -> dict[str, Any]:
        """What `fit` learned, as tensors and plain values."""
        inputs, targets = ([part.tolist() for part in each] for each in (self.inputs, self.targets))
        scales = {"inputs": inputs, "targets": targets}
        return {"weights": self.network.state_dict(), "hidden": self.hidden, **scales}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        """The inverse of `state`."""
        model = cls(state["hidden"])
        model.inputs = Standardiser(*map(np.array, state["inputs"]))
        model.targets = Standardiser(*map(np.array, state["targets"]))
        model._build().load_state_dict(state["weights"])
        return model

    def _build(self) -> MlpEnsemble:
        everything = np.ones((len(self.hidden), len(self.inputs.mean)), bool)
        visible = torch.from_numpy(everything if self.visible is None else self.visible)
        self.network = MlpEnsemble(self.hidden, visible, len(self.targets.mean), self.starts)
        return self.network
