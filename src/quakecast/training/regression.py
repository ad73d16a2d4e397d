"""Least squares for an ensemble whose members learn from different rows."""

from dataclasses import dataclass
from typing import Literal

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from quakecast.datamodules.table import Rows
from quakecast.limits import Count, NonNegative, Positive
from quakecast.models.mlp import MlpEnsemble
from quakecast.training.schedule import annealed
from quakecast.training.tallies import Ratio


@dataclass(frozen=True)
class Descent:
    """`momentum` is plain gradient descent with a momentum term; `beta` is its factor."""

    name: Literal["adam", "momentum"] = "adam"
    learning_rate: Positive = 0.01
    beta: NonNegative = 0.9
    weight_decay: NonNegative = 0.0
    epochs: Count = 10
    steps_per_epoch: Count = 50
    batch_size: Count | None = None


class RegressionModule(LightningModule):
    """A batch is (rows, inputs), (rows, outputs), and (rows, members) flags of who uses them."""

    def __init__(self, network: MlpEnsemble, descent: Descent) -> None:
        super().__init__()
        self.network, self.descent, self.train_loss = network, descent, Ratio()

    def training_step(self, batch: Rows) -> Tensor:
        errors = self._errors(batch)
        self.train_loss.update(errors.detach().sum(), errors.new_tensor(len(errors)))
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        return errors.sum()  # a sum, so that each member's gradient is what it would be alone

    def validation_step(self, batch: Rows) -> None:
        self.log("val/loss", self._errors(batch).mean(), batch_size=1)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        descent, parameters = self.descent, self.parameters()
        if descent.name == "adam":
            return annealed(
                self,
                torch.optim.AdamW(
                    parameters, descent.learning_rate, weight_decay=descent.weight_decay, fused=True
                ),
            )
        return annealed(
            self,
            torch.optim.SGD(
                parameters, descent.learning_rate, descent.beta, weight_decay=descent.weight_decay
            ),
        )

    def _errors(self, batch: Rows) -> Tensor:
        """(members,) mean squared errors."""
        inputs, targets, used = batch
        squares = (self.network(inputs) - targets).square().mean(dim=2)
        return (squares * used.T).sum(dim=1) / used.sum(dim=0).clamp(min=1)
