"""Trains a network over heat maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits
from torchmetrics import MetricCollection
from torchmetrics.classification import BinaryAUROC, BinaryAveragePrecision

from quakecast.experiments.location.chunks import Chunk
from quakecast.experiments.location.models.frame_network import FrameNetwork, State, WindowNetwork
from quakecast.experiments.location.models.linear_terms import LinearTerms
from quakecast.experiments.location.models.rate_losses import LowerMagnitudes
from quakecast.experiments.location.models.standardiser import Standardiser
from quakecast.training.network_module import NetworkModule
from quakecast.training.precision import choose_layout, widest_float
from quakecast.training.tallies import Ratio

_MIX_SPEED = 12  # times the other linear terms' rate: the mix's weights are logs, with far to go


@dataclass(frozen=True)
class Objective:
    """How a network is trained. conf/model/base/heat_maps.yaml explains the settings."""

    class_weight: float = 1.0
    shrinkage: float = 0.0
    learning_rate: float = 3e-3
    weight_decay: float = 0.0
    anneal: bool = True
    linear_learning_rate: float | None = None
    network_penalty: float = 0.0  # model.network_shrinkage over the number of training positives


class LocationModule(NetworkModule):
    """Trains a `FrameNetwork` to correct a prior map. `LocationData.module()` builds one.

    The network adds a residual to each cell's prior log-odds. Its state is carried from chunk to
    chunk, but not its gradient. Losses are in nats per expected positive cell. Under `test/` it
    logs `roc_auc`, `pr_auc`, and `gain_over_prior` in nats per positive cell.

    Args:
        network: From heat maps to residuals.
        base_rate: The share of cells that are positive in training, by which losses are divided.
        objective: The class weight, the penalties and the optimizer's settings.
        standardiser: Scales the frames for the network. None leaves them as they are.
        linear: Learned linear terms beside the network, which mix the prior's parts and add to the
            residual.
        quiet_logit: Cells whose prior log-odds are below this get no residual.
        start_logit: Added to the residual of every other cell.
        lower_ratios: For each lower magnitude that is a further target in training, its number of
            positive cells over the target's.

    Examples:
        >>> import quakecast
        >>> from quakecast.lightning import LocationData
        >>> catalog = quakecast.simulate_catalog(start=2010)
        >>> data = LocationData(catalog, "model=cnn", "model.prior=smoothed")
        >>> chunk = next(iter(data.test_dataloader()))
        >>> probability = data.module()(chunk).sigmoid()
        >>> probability.shape == chunk.labels.shape
        True
    """

    compiled_methods = ("forward", "on_cells")

    def __init__(
        self,
        network: FrameNetwork,
        base_rate: float,
        objective: Objective = Objective(),
        *,
        standardiser: Standardiser | None = None,
        linear: LinearTerms | None = None,
        quiet_logit: float | None = None,
        start_logit: float = 0.0,
        lower_ratios: Sequence[float] = (),
    ) -> None:
        super().__init__()
        self.network, self.base_rate, self.objective = network, base_rate, objective
        self.linear, self.quiet_logit, self.start_logit = linear, quiet_logit, start_logit
        self.standardiser = standardiser
        self.lower = LowerMagnitudes(lower_ratios) if lower_ratios else None
        self.train_loss, self.validation_loss = Ratio(), Ratio()
        self.ranking = MetricCollection(
            {"roc_auc": BinaryAUROC(), "pr_auc": BinaryAveragePrecision()}
        )
        self.gain = Ratio()
        self.state: State | None = None

    def setup(self, stage: str) -> None:
        if any(each.dim() == 5 for each in (*self.network.parameters(), *self.network.buffers())):
            return  # channels-last is a layout of maps, which torch refuses to give a Conv3d
        mixed = "mixed" in self.trainer.precision
        layout = choose_layout(self.trainer.strategy.root_device, mixed)
        self.network.to(memory_format=layout)  # type: ignore[call-overload]

    def forward(self, chunk: Chunk) -> Tensor:
        """Forecast every cell of each frame.

        Args:
            chunk: A batch of `LocationData`, with (batch, time, rows, columns, channels) `frames`.
                Unless it is `fresh`, it goes on from the state that the last one left.

        Returns:
            (batch, time, rows, columns) log-odds in fp32, with the class weight's shift undone.
        """
        return self._prior(chunk) + self._residuals(chunk)[0]

    def _prior(self, chunk: Chunk) -> Tensor:
        linear = self.linear
        return linear.mix(chunk.prior_logit, chunk.frames) if linear else chunk.prior_logit

    def _residuals(self, chunk: Chunk) -> tuple[Tensor, Tensor]:
        """The whole residual, and the network's part of it."""
        frames = self.standardiser(chunk.frames) if self.standardiser else chunk.frames
        frames, state = frames.permute(0, 1, 4, 2, 3), None if chunk.fresh else self.state
        active = None if self.quiet_logit is None else chunk.prior_logit >= self.quiet_logit
        network = self.network
        if chunk.date_indices and isinstance(network, WindowNetwork) and network.skips_frames:
            residual, state = network(frames, state, [index >= 0 for index in chunk.date_indices])
        elif active is None:
            residual, state = network(frames, state)
        else:
            residual, state = network.on_cells(frames, state, active)
        self.state = tuple(part.detach() for part in state)
        own = residual.float()
        total = own + self.start_logit
        if self.linear:
            total = total + self.linear.residual(chunk.frames)
        return (total, own) if active is None else (total * active, own * active)

    def training_step(self, chunk: Chunk) -> Tensor:
        residual, own = self._residuals(chunk)
        logits = self._prior(chunk) + residual
        total, cells = self._loss(logits, chunk)
        self.train_loss.update(total.detach(), cells)
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        if self.lower:
            lower = (chunk.weight * self.lower(logits, chunk.lower_labels)).sum()
            total = (total + lower) / (1 + len(self.lower.ratios))
        whole, network = self.objective.shrinkage, self.objective.network_penalty
        if whole or network:
            expected = chunk.weight * chunk.prior_logit.sigmoid().clamp(max=0.3)
            total = total + (expected * (whole * residual.square() + network * own.square())).sum()
        return total / (chunk.labels.numel() * self.base_rate)

    def validation_step(self, chunk: Chunk) -> None:
        self.validation_loss.update(*self._loss(self(chunk), chunk))

    def on_validation_epoch_end(self) -> None:
        # Here rather than in the step, since a process may have had no block to validate.
        self.log("val/loss", self.validation_loss.compute(), rank_zero_only=True)
        self.validation_loss.reset()

    def test_step(self, chunk: Chunk) -> None:
        """Rank every cell of the forecast dates, and add up the gain in nats over the prior."""
        scored = chunk.weight.expand_as(chunk.labels) > 0
        logits, labels = self(chunk)[scored], chunk.labels[scored]
        if len(labels):
            self.ranking.update(logits.sigmoid(), labels.long())
            labels = labels.to(widest_float(labels.device))
            ours, prior = (
                binary_cross_entropy_with_logits(each.to(labels.dtype), labels, reduction="sum")
                for each in (logits, chunk.prior_logit[scored])
            )
            self.gain.update(prior - ours, labels.sum())

    def on_test_epoch_end(self) -> None:
        scores = {**self.ranking.compute(), "gain_over_prior": self.gain.compute()}
        self.log_dict({f"test/{name}": value for name, value in scores.items()}, sync_dist=True)
        self.ranking.reset()
        self.gain.reset()

    def predict_step(self, chunk: Chunk) -> dict[int, Tensor]:
        """Probability maps, by the index of their forecast date."""
        maps = self(chunk)[0].sigmoid().cpu()
        dated = enumerate(chunk.date_indices)
        return {index: maps[frame].clone() for frame, index in dated if index >= 0}

    def configure_optimizers(self) -> OptimizerLRScheduler:
        objective = self.objective
        groups: list[dict[str, Any]] = [{"params": self.network.parameters()}]
        rate = objective.linear_learning_rate or objective.learning_rate
        if self.lower:
            groups.append({"params": [self.lower.offset], "lr": rate, "weight_decay": 0})
        if self.linear:
            mix = {"params": [self.linear.log_mix], "lr": _MIX_SPEED * rate, "weight_decay": 0}
            groups += [mix, {"params": [self.linear.slopes], "lr": rate}]
        own = partial(torch.optim.AdamW, weight_decay=objective.weight_decay)
        return self.optimize(own, groups, objective.learning_rate, anneal=objective.anneal)

    def _loss(self, logits: Tensor, chunk: Chunk) -> tuple[Tensor, Tensor]:
        # A class weight w multiplies the best odds by w. With log w added here, `forward` stays a
        # probability.
        factor = self.objective.class_weight
        weight = chunk.weight * (1 + (factor - 1) * chunk.labels)
        losses = binary_cross_entropy_with_logits(
            logits + math.log(factor), chunk.labels, weight, reduction="none"
        )
        wide = widest_float(logits.device)
        cells = chunk.weight.expand_as(logits).sum(dtype=wide)
        return losses.sum(dtype=wide), cells * self.base_rate
