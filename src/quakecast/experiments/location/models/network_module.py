"""Trains a network over heat maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, softplus

from quakecast.experiments.location.datamodule import Chunk
from quakecast.experiments.location.models.frame_network import FrameNetwork, State
from quakecast.experiments.location.models.linear_terms import LinearTerms
from quakecast.training.precision import choose_layout
from quakecast.training.schedule import annealed
from quakecast.training.tallies import Ratio

_MIX_SPEED = 12  # times the network's learning rate: the mix's weights are logs, with far to go


@dataclass(frozen=True)
class Objective:
    """How a network is trained. conf/model/base/heat_maps.yaml explains the settings."""

    class_weight: float = 1.0
    shrinkage: float = 0.0
    learning_rate: float = 3e-3
    weight_decay: float = 0.0
    anneal: bool = True


class LowerMagnitudes(nn.Module):
    """The loss on labels below the target magnitude, whose rates follow the target's.

    They have `ratios` times its positives, and so give a network more to learn from.
    """

    ratios: Tensor

    def __init__(self, ratios: Sequence[float]) -> None:
        super().__init__()
        self.register_buffer("ratios", torch.tensor(ratios).float())
        self.offset = nn.Parameter(self.ratios.log())

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        """Each cell's loss, with every magnitude scaled to the target's number of positives."""
        rates = (softplus(logits)[..., None] * self.offset.exp()).clamp(min=1e-12)
        losses = torch.where(labels > 0, -torch.log(-torch.expm1(-rates)), rates)
        return (losses / self.ratios).sum(dim=-1)


class LocationModule(LightningModule):
    """Trains a `FrameNetwork`, carrying its state from chunk to chunk, but not its gradient.

    Losses are in nats per expected positive cell, `base_rate` being the share of positive cells.
    Cells whose prior logit is below `quiet_logit` get no residual. `start_logit` is added to all
    the others'.
    """

    def __init__(
        self,
        network: FrameNetwork,
        base_rate: float,
        objective: Objective = Objective(),
        *,
        linear: LinearTerms | None = None,
        quiet_logit: float | None = None,
        start_logit: float = 0.0,
        lower_ratios: Sequence[float] = (),
    ) -> None:
        super().__init__()
        self.network, self.base_rate, self.objective = network, base_rate, objective
        self.linear, self.quiet_logit, self.start_logit = linear, quiet_logit, start_logit
        self.lower = LowerMagnitudes(lower_ratios) if lower_ratios else None
        self.train_loss, self.validation_loss = Ratio(), Ratio()
        self.state: State | None = None

    def setup(self, stage: str) -> None:
        mixed = "mixed" in self.trainer.precision
        layout = choose_layout(self.trainer.strategy.root_device, mixed)
        self.network.to(memory_format=layout)  # type: ignore[call-overload]

    def forward(self, chunk: Chunk) -> Tensor:
        """(batch, time, rows, columns) logits in fp32, free of the class weight."""
        return self._prior(chunk) + self._residual(chunk)

    def _prior(self, chunk: Chunk) -> Tensor:
        linear = self.linear
        return linear.mix(chunk.prior_logit, chunk.frames) if linear else chunk.prior_logit

    def _residual(self, chunk: Chunk) -> Tensor:
        frames, state = chunk.frames.permute(0, 1, 4, 2, 3), None if chunk.fresh else self.state
        active = None if self.quiet_logit is None else chunk.prior_logit >= self.quiet_logit
        if active is None:
            residual, state = self.network(frames, state)
        else:
            residual, state = self.network.on_cells(frames, state, active)
        self.state = tuple(part.detach() for part in state)
        total: Tensor = residual.float() + self.start_logit
        if self.linear:
            total = total + self.linear.residual(chunk.frames)
        return total if active is None else total * active

    def training_step(self, chunk: Chunk) -> Tensor:
        residual = self._residual(chunk)
        logits = self._prior(chunk) + residual
        total, cells = self._loss(logits, chunk)
        self.train_loss.update(total.detach(), cells)
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        if self.lower:
            lower = (chunk.weight * self.lower(logits, chunk.lower_labels)).sum()
            total = (total + lower) / (1 + len(self.lower.ratios))
        if self.objective.shrinkage:
            expected = chunk.weight * chunk.prior_logit.sigmoid().clamp(max=0.3)
            penalty = (expected * residual.square()).sum()
            total = total + self.objective.shrinkage * penalty
        return total / (chunk.labels.numel() * self.base_rate)

    def validation_step(self, chunk: Chunk) -> None:
        self.validation_loss.update(*self._loss(self(chunk), chunk))

    def on_validation_epoch_end(self) -> None:
        # Here rather than in the step, since a process may have had no block to validate.
        self.log("val/loss", self.validation_loss.compute(), rank_zero_only=True)
        self.validation_loss.reset()

    def predict_step(self, chunk: Chunk) -> dict[int, Tensor]:
        """Probability maps, by the index of their forecast date."""
        maps = self(chunk)[0].sigmoid().cpu()
        dated = enumerate(chunk.date_indices)
        return {index: maps[frame].clone() for frame, index in dated if index >= 0}

    def configure_optimizers(self) -> OptimizerLRScheduler:
        objective = self.objective
        groups: list[dict[str, Any]] = [{"params": self.network.parameters()}]
        if self.lower:
            groups.append({"params": [self.lower.offset], "weight_decay": 0})
        if self.linear:
            rate = _MIX_SPEED * objective.learning_rate
            groups.append({"params": [self.linear.log_mix], "lr": rate, "weight_decay": 0})
            groups.append({"params": [self.linear.slopes]})
        optimizer = torch.optim.AdamW(
            groups, objective.learning_rate, weight_decay=objective.weight_decay
        )
        return annealed(self, optimizer) if objective.anneal else optimizer

    def _loss(self, logits: Tensor, chunk: Chunk) -> tuple[Tensor, Tensor]:
        # A class weight w multiplies the best odds by w. With log w added here, `forward` stays a
        # probability.
        factor = self.objective.class_weight
        weight = chunk.weight * (1 + (factor - 1) * chunk.labels)
        losses = binary_cross_entropy_with_logits(
            logits + math.log(factor), chunk.labels, weight, reduction="none"
        )
        cells = chunk.weight.expand_as(logits).sum(dtype=torch.float64)
        return losses.sum(dtype=torch.float64), cells * self.base_rate
