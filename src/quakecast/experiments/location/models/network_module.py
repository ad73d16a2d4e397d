"""Trains a network over heat maps as a residual on a prior (Kail et al., 2020)."""

import math

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from quakecast.datamodules.chunks import Chunk
from quakecast.models.frame_network import FrameNetwork, State
from quakecast.training.schedule import annealed
from quakecast.training.tallies import Ratio


class LocationModule(LightningModule):
    """Carries the state from chunk to chunk, but not its gradient.

    Losses are in nats per expected positive cell, `base_rate` being the share of positive cells.
    """

    def __init__(
        self,
        network: FrameNetwork,
        base_rate: float,
        class_weight: float = 1.0,
        learning_rate: float = 3e-3,
        weight_decay: float = 0.0,
        anneal: bool = True,
    ) -> None:
        super().__init__()
        self.network = network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.base_rate, self.class_weight = base_rate, class_weight
        self.learning_rate, self.weight_decay, self.anneal = learning_rate, weight_decay, anneal
        self.train_loss, self.validation_loss = Ratio(), Ratio()
        self.state: State | None = None

    def forward(self, chunk: Chunk) -> Tensor:
        """(batch, time, rows, columns) logits in fp32, free of the class weight."""
        residual, state = self.network(
            chunk.frames.permute(0, 1, 4, 2, 3), None if chunk.fresh else self.state
        )
        self.state = tuple(part.detach() for part in state)
        return chunk.prior_logit + residual.float()

    def training_step(self, chunk: Chunk) -> Tensor:
        total, cells = self._loss(chunk)
        self.train_loss.update(total.detach(), cells)
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        return total / (chunk.labels.numel() * self.base_rate)

    def validation_step(self, chunk: Chunk) -> None:
        self.validation_loss.update(*self._loss(chunk))

    def on_validation_epoch_end(self) -> None:
        # Here rather than in the step, since a process may have had no block to validate.
        self.log("val/loss", self.validation_loss.compute(), rank_zero_only=True)
        self.validation_loss.reset()

    def predict_step(self, chunk: Chunk) -> dict[int, Tensor]:
        """Probability maps by their place among the wanted issues."""
        maps = self(chunk)[0].sigmoid().cpu()
        return {
            place: maps[frame].clone() for frame, place in enumerate(chunk.issues) if place >= 0
        }

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay
        )
        return annealed(self, optimizer) if self.anneal else optimizer

    def _loss(self, chunk: Chunk) -> tuple[Tensor, Tensor]:
        # A class weight w multiplies the best odds by w. With log w added here, `forward` stays a
        # probability.
        logits = self(chunk) + math.log(self.class_weight)
        weight = chunk.weight * (1 + (self.class_weight - 1) * chunk.labels)
        losses = binary_cross_entropy_with_logits(logits, chunk.labels, weight, reduction="none")
        return losses.sum(dtype=torch.float64), chunk.weight.expand_as(logits).sum(
            dtype=torch.float64
        ) * self.base_rate
