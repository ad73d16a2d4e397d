"""Trains `EtasNet` on the Bernoulli likelihood of its probabilities, 1 - exp(-rate)."""

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from quakecast.datamodules.table import Rows
from quakecast.models.etas_net import EtasNet
from quakecast.training.schedule import annealed
from quakecast.training.tallies import Ratio


class EtasNetModule(LightningModule):
    """Each threshold's loss is in nats per positive, so all count alike.

    `shrinkage` charges that many nats per expected positive for a residual of 1, which keeps the
    network from learning the few large sequences by heart.
    """

    per_positive: Tensor

    def __init__(
        self,
        network: EtasNet,
        train: Rows,
        shrinkage: float,
        learning_rate: float,
        mix_learning_rate: float,
    ) -> None:
        super().__init__()
        self.network, self.shrinkage = network, shrinkage
        self.learning_rate, self.mix_learning_rate = learning_rate, mix_learning_rate
        _, labels, weight = train
        network.calibrate(*train)
        self.register_buffer("per_positive", len(weight) / (weight @ labels).clamp(min=1))
        self.train_loss = Ratio()

    def training_step(self, batch: Rows) -> Tensor:
        inputs, labels, weight = batch
        log_rates, residuals = self.network(inputs)
        losses = _losses(log_rates, labels) * weight[:, None]
        self.train_loss.update(losses[:, 0].sum().detach(), (weight * labels[:, 0]).sum())
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        expected = (inputs[:, :1] * weight[:, None]).clamp(max=0.3)
        penalty = (expected * residuals.square()).mean() * self.per_positive[0]
        return (losses.mean(dim=0) * self.per_positive).mean() + self.shrinkage * penalty

    def validation_step(self, batch: Rows) -> None:
        inputs, labels, weight = batch
        losses = _losses(self.network(inputs)[0], labels)[:, 0]
        loss = (weight * losses).sum(dtype=torch.float64) / (weight * labels[:, 0]).sum()
        self.log("val/loss", loss, batch_size=1, sync_dist=True)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        network, rate = self.network, self.mix_learning_rate
        groups = [
            {"params": [network.log_mix], "lr": rate},
            {"params": [network.log_mix_shifts, network.offsets], "lr": rate / 20},
            {
                "params": list(network.residual.parameters()) if network.residual else [],
                "weight_decay": 0.1,
            },
        ]
        return annealed(self, torch.optim.AdamW(groups, self.learning_rate, weight_decay=0))


def _losses(log_rates: Tensor, labels: Tensor) -> Tensor:
    rates = log_rates.clamp(max=4).exp()
    return torch.where(labels > 0, -torch.log(-torch.expm1(-rates)), rates)
