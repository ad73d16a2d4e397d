"""Trains an indicator network to the least mean squared error, as Panakkat and Adeli did."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import pandas as pd
import torch
from lightning import LightningModule

from quakecast.arrays import BoolArray, FloatArray
from quakecast.datamodules.indicators import IndicatorDataModule, RangeScaler
from quakecast.datamodules.table import Rows
from quakecast.limits import Count, NonNegative, Positive
from quakecast.models.indicator_networks import IndicatorNetwork
from quakecast.training.fitter import Fitter
from quakecast.training.levenberg_marquardt import LevenbergMarquardt


@dataclass(frozen=True)
class Optimization:
    """conf/model/base/indicators.yaml explains the settings."""

    name: Literal["lm", "adam"] = "lm"
    iterations: Count = 1000
    goal: NonNegative = 0.001
    min_gradient: NonNegative = 1e-7
    damping: Positive = 1.0
    learning_rate: Positive = 0.01
    patience: Count = 10
    bits: Literal[32, 64] = 64

    @property
    def dtype(self) -> torch.dtype:
        return torch.float64 if self.bits == 64 else torch.float32


class IndicatorModule(LightningModule):
    def __init__(self, network: IndicatorNetwork, optimization: Optimization) -> None:
        super().__init__()
        self.network, self.optimization = network, optimization
        self.automatic_optimization = False

    def training_step(self, batch: Rows) -> None:
        inputs, labels, _ = batch
        (optimizer,) = self.trainer.optimizers
        if isinstance(optimizer, LevenbergMarquardt):
            loss = optimizer.step(
                lambda: self.network(inputs) - labels, lambda: self.network.jacobian(inputs)
            )
            self.trainer.should_stop = bool(optimizer.stopped)
        else:
            optimizer.zero_grad()
            error = (self.network(inputs) - labels).square().mean()
            self.manual_backward(error)
            optimizer.step()
            loss = float(error.detach())
            self.trainer.should_stop = loss <= self.optimization.goal
        if self.trainer.should_stop or self.trainer.is_last_batch:
            self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=1)

    def validation_step(self, batch: Rows) -> None:
        inputs, labels, scored = batch
        self.log("val/loss", (self.network(inputs) - labels)[scored].square().mean(), batch_size=1)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        settings = self.optimization
        if settings.name == "adam":
            return torch.optim.Adam(self.parameters(), settings.learning_rate)
        return LevenbergMarquardt(
            self.parameters(),
            settings.iterations,
            settings.goal,
            settings.min_gradient,
            settings.damping,
        )


@dataclass(frozen=True, eq=False)
class TrainedNetwork:
    """A network with the scaling of its inputs."""

    network: IndicatorNetwork
    scaler: RangeScaler
    history: pd.DataFrame | None = None

    @classmethod
    def fit(
        cls,
        build: Callable[[int], IndicatorNetwork],
        inputs: FloatArray,
        labels: BoolArray,
        held_out: int,
        optimization: Optimization,
        fitter: Fitter,
        name: str,
    ) -> Self:
        """The last `held_out` rows choose when to stop. With none, the optimizer's rules do."""
        # Lightning's work per epoch exceeds a step's, so an epoch is as long as validation allows.
        steps = min(
            optimization.iterations, 50 if not held_out else 1 if optimization.name == "lm" else 10
        )
        data = IndicatorDataModule(inputs, labels, held_out, steps, optimization.dtype)
        torch.manual_seed(fitter.seed)
        network = build(inputs.shape[1]).to(optimization.dtype)
        network.start_from(*data.train[:2])
        epochs = -(-optimization.iterations // steps)
        history = fitter.exact().fit(
            IndicatorModule(network, optimization), data, name, epochs, optimization.patience
        )
        return cls(network, data.scaler, history)

    @torch.no_grad()
    def predict(self, inputs: FloatArray) -> FloatArray:
        return (
            self.network(torch.from_numpy(self.scaler(inputs)).to(next(self.network.parameters())))
            .double()
            .numpy()
        )

    def state(self) -> dict[str, Any]:
        return {
            "weights": self.network.state_dict(),
            "scaler": [torch.from_numpy(part) for part in self.scaler],
        }

    @classmethod
    def restore(cls, build: Callable[[int], IndicatorNetwork], state: dict[str, Any]) -> Self:
        scaler = RangeScaler(*(part.numpy() for part in state["scaler"]))
        network = build(len(scaler.middle))
        network.load_state_dict(state["weights"], assign=True)
        return cls(network, scaler)
