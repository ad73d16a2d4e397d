"""A network on top of ETAS: the prior residual of Kail et al. (2020), with a moving prior."""

import math
from functools import partial
from typing import Any

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from scipy.optimize import minimize_scalar
from torch import Tensor, nn

from quakecast.experiments.location.models.rate_losses import rate_losses
from quakecast.training.network_module import NetworkModule
from quakecast.training.table import Rows
from quakecast.training.tallies import Ratio

_FLOOR = 0.2  # events' worth of activity, below which the logs flatten
_LEAST_RATE = 1e-9


class EtasNet(nn.Module):
    """Corrects a cell's ETAS rate: (a weighted sum of it and the features) × exp(residual).

    The sum (`mix`) has one positive weight per feature, and hardly overfits. The residual is a
    small network of the features' logs. Both serve several magnitude thresholds, the target first.
    """

    centre: Tensor
    spread: Tensor
    scale: Tensor
    mean_rate: Tensor

    def __init__(self, features: int, thresholds: int, hidden: int = 16, mix: bool = True) -> None:
        super().__init__()
        start = torch.full((features + 2,), math.log(0.25 / max(features, 20)) if mix else -80.0)
        start[0] = -0.3 if mix else 0.0
        self.log_mix = nn.Parameter(start, requires_grad=mix)
        self.log_mix_shifts = nn.Parameter(torch.zeros(thresholds, features + 2), requires_grad=mix)
        self.offsets = nn.Parameter(torch.zeros(thresholds))
        self.residual: nn.Module | None = None
        if hidden:
            last = nn.Linear(hidden, 1 + thresholds)
            for parameter in last.parameters():
                nn.init.zeros_(parameter)
            self.residual = nn.Sequential(nn.Linear(features + 1, hidden), nn.SiLU(), last)
        for name in ("centre", "spread", "scale"):
            self.register_buffer(name, torch.ones(features + 1))
        self.register_buffer("mean_rate", torch.ones(()))

    @torch.no_grad()
    def calibrate(self, inputs: Tensor, labels: Tensor, weight: Tensor) -> None:
        """Set the scales from training rows, so that every term starts at a like size."""
        logs = self._logs(inputs)
        self.centre, self.spread = logs.mean(dim=0), logs.std(dim=0) + 1e-2
        means = weight @ inputs / weight.sum()
        # A feature that training never saw, such as small events, must stay without effect.
        seen = means > 0
        self.scale = torch.where(seen, means[0] / means, 0)
        self.spread = torch.where(seen, self.spread, 1e30)
        self.mean_rate.copy_(means[0])
        positives = (weight @ labels).clamp(min=1)
        self.offsets.copy_((positives / positives[0]).log())

    @torch.no_grad()
    def fit_level(self, inputs: Tensor, labels: Tensor, weight: Tensor) -> None:
        """Scale the target's rates by the one factor that gives the highest Bernoulli likelihood.

        The training loss caps surprising dates and penalises the residual, so it leaves the level
        biased. The plain likelihood is highest at the true probabilities.
        """
        log_rates = torch.cat([self(part)[0][:, 0] for part in inputs.split(4096)]).double()
        best = minimize_scalar(
            lambda shift: float(weight.double() @ _losses(log_rates + shift, labels[:, 0])),
            bounds=(-3, 3),
        )
        self.offsets[0] += best.x

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Each threshold's log-rate, and the residual in it: both (rows, thresholds).

        `inputs` is (rows, 1 + features), with the ETAS rate first.
        """
        # Full precision, since rates span many orders of magnitude.
        with torch.autocast(inputs.device.type, enabled=False):
            mix = (self.log_mix + self.log_mix_shifts).exp()
            rate = inputs @ (mix[:, :-1] * self.scale).T + mix[:, -1] * self.mean_rate
            residual = torch.zeros_like(rate)
            if self.residual:
                standardised = (self._logs(inputs) - self.centre) / self.spread
                shared, own = self.residual(standardised).split([1, len(mix)], dim=1)
                residual = shared + own
            return (rate + _LEAST_RATE).log() + residual + self.offsets, residual

    @staticmethod
    def _logs(inputs: Tensor) -> Tensor:
        floors = torch.full_like(inputs[0], _FLOOR)
        floors[0] = _LEAST_RATE
        return (inputs + floors).log()


class EtasNetModule(NetworkModule):
    """Trains an `EtasNet`. Each threshold's loss is in nats per positive, so all count alike.

    The penalty is `shrinkage` × residual² for each expected positive. It keeps the network from
    learning the few large sequences by heart.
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
        residual = list(network.residual.parameters()) if network.residual else []
        groups: list[dict[str, Any]] = [
            {"params": [network.log_mix], "lr": rate},
            {"params": [network.log_mix_shifts, network.offsets], "lr": rate / 20},
            {"params": residual, "weight_decay": 0.1},
        ]
        return self.optimize(partial(torch.optim.AdamW, weight_decay=0), groups, self.learning_rate)


def _losses(log_rates: Tensor, labels: Tensor) -> Tensor:
    return rate_losses(log_rates.clamp(max=4).exp(), labels)
