"""The LightningModule of `sequence_net`, and of any other `SequenceEncoder`."""

from dataclasses import dataclass

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.encoder import SequenceBatch
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.aftershocks.sequence_net.parameters import SequenceParameters
from quakecast.experiments.aftershocks.cases import CaseBatch
from quakecast.experiments.aftershocks.loss import WEEK, CaseScores, CountLoss, LossWeights
from quakecast.limits import Count, NonNegative, Positive
from quakecast.training.network_module import NetworkModule
from quakecast.training.tallies import Ratio

# Features that a forecast knows exactly, and that get no noise.
_EXACT = ("magnitude_above_cut", "log_age", "cut", "real_time", "log_span", "log_ahead_from")


@dataclass(frozen=True)
class Training:
    """conf/model/base/sequences.yaml explains the settings."""

    epochs: Count = 7
    batch_size: Count = 256
    learning_rate: Positive = 8e-3
    weight_decay: NonNegative = 0.2
    input_noise: NonNegative = 0.1
    atlas_noise: NonNegative = 0.45


class AftershocksModule(NetworkModule):
    """Trains each member of the `network` on its own share of a batch, and validates their mean.

    It logs `loss`, and the `crps` and the share `in_range` of the week's count from the cut. With
    a `seed`, each epoch's noise depends on it alone, so that a resumed fit ends as a whole one.
    """

    def __init__(
        self,
        network: SequenceNetwork,
        settings: Training,
        weights: LossWeights,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        self.network, self.settings, self.seed = network, settings, seed
        self.loss = CountLoss(weights)
        noise = [
            settings.atlas_noise if name.startswith("atlas") else settings.input_noise
            for name in network.features
        ]
        noisy = torch.tensor([not name.startswith(_EXACT) for name in network.features])
        self.noise = nn.Buffer(torch.tensor(noise) * noisy, persistent=False)
        self.train_loss = Ratio()
        self.metrics = nn.ModuleDict({name: Ratio() for name in CaseScores._fields})

    def on_train_epoch_start(self) -> None:
        if self.seed is not None:
            torch.manual_seed(hash((self.seed, self.current_epoch, self.global_rank)))

    def training_step(self, batch: CaseBatch) -> Tensor:
        summary, members = batch.sequences.summary, len(self.network.heads)
        noise = self.noise * self.network.scales[3] * torch.randn_like(summary)
        shares = (each.chunk(members) for each in batch.sequences._replace(summary=summary + noise))
        outputs = self.network([*map(SequenceBatch._make, zip(*shares, strict=True))])
        loss = self._scores(outputs.flatten(0, 1), batch).loss.mean()
        self.train_loss.update(loss.detach(), torch.ones_like(loss))
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True)
        return loss

    def validation_step(self, batch: CaseBatch) -> None:
        self._evaluate(batch, "val")

    def test_step(self, batch: CaseBatch) -> None:
        self._evaluate(batch, "test")

    def configure_optimizers(self) -> OptimizerLRScheduler:
        weights = [each for each in self.network.parameters() if each.ndim > 1]
        groups = [
            {"params": weights, "weight_decay": self.settings.weight_decay},
            {"params": [p for p in self.network.parameters() if p.ndim <= 1], "weight_decay": 0.0},
        ]
        return self.optimize(torch.optim.AdamW, groups, self.settings.learning_rate)

    def _scores(self, outputs: Tensor, batch: CaseBatch) -> CaseScores:
        with torch.autocast(outputs.device.type, enabled=False):
            return self.loss(SequenceParameters.of(outputs), batch)

    def _evaluate(self, batch: CaseBatch, stage: str) -> None:
        outputs = self.network([batch.sequences] * len(self.network.heads)).mean(dim=0)
        scores, week = self._scores(outputs, batch), batch.scored[:, WEEK]
        parts = {
            "loss": (scores.loss, torch.ones_like(week)),
            "crps": (scores.crps[:, WEEK], week),
            "in_range": (scores.in_range[:, WEEK], week),
        }
        for name, (values, counted) in parts.items():
            metric = self.metrics[name]
            metric((values * counted).sum(), counted.sum())
            self.log(f"{stage}/{name}", metric, metric_attribute=f"metrics.{name}")  # type: ignore[arg-type]
