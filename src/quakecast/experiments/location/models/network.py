"""`cnn_lstm`, `cnn`, `unet`, and any other network over heat maps."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from scipy.special import logit
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import GridEvents
from quakecast.errors import QuakecastError
from quakecast.experiments.location.datamodule import (
    Chunk,
    FrameSource,
    LocationDataModule,
    Sampling,
    frames_per_forecast_chunk,
)
from quakecast.experiments.location.features.heatmaps import HeatMaps
from quakecast.experiments.location.features.priors import PriorMaps
from quakecast.experiments.location.models.forecaster import Forecaster
from quakecast.experiments.location.models.frame_network import FrameNetwork, State
from quakecast.experiments.location.task import LocationTask
from quakecast.limits import Count, NonNegative, Positive, Share
from quakecast.training.fitter import FitSummary, Fitter
from quakecast.training.precision import choose_layout
from quakecast.training.schedule import annealed
from quakecast.training.tallies import Ratio

# Memory for one cell of one frame, in round figures for networks of the shipped sizes.
_TRAINED_CELL_BYTES, _FORECAST_CELL_BYTES = 3000, 1500


class LocationModule(LightningModule):
    """Trains a `FrameNetwork`, carrying its state from chunk to chunk, but not its gradient.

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
        self.network = network
        self.base_rate, self.class_weight = base_rate, class_weight
        self.learning_rate, self.weight_decay, self.anneal = learning_rate, weight_decay, anneal
        self.train_loss, self.validation_loss = Ratio(), Ratio()
        self.state: State | None = None

    def setup(self, stage: str) -> None:
        mixed = "mixed" in self.trainer.precision
        layout = choose_layout(self.trainer.strategy.root_device, mixed)
        self.network.to(memory_format=layout)  # type: ignore[call-overload]

    def forward(self, chunk: Chunk) -> Tensor:
        """(batch, time, rows, columns) logits in fp32, free of the class weight."""
        frames = chunk.frames.permute(0, 1, 4, 2, 3)
        residual, state = self.network(frames, None if chunk.fresh else self.state)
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
        """Probability maps, by the index of their forecast date."""
        maps = self(chunk)[0].sigmoid().cpu()
        dated = enumerate(chunk.date_indices)
        return {index: maps[frame].clone() for frame, index in dated if index >= 0}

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
        cells = chunk.weight.expand_as(logits).sum(dtype=torch.float64)
        return losses.sum(dtype=torch.float64), cells * self.base_rate


class NetworkForecaster(Forecaster):
    """Forecasts by any `FrameNetwork`. conf/model/base/heat_maps.yaml explains the settings."""

    def __init__(
        self,
        task: LocationTask,
        fitter: Fitter,
        network: Callable[..., FrameNetwork],
        channels: Sequence[str] = ("magnitude", "count"),
        frame_days: Positive = 10,
        residual: bool = True,
        prior: Literal["smoothed", "frequency"] = "smoothed",
        prior_strength: NonNegative = 1.0,
        prior_floor: Share = 0.02,
        class_weight: Positive = 1.0,
        learning_rate: Positive = 3e-3,
        weight_decay: NonNegative = 0.0,
        anneal: bool = True,
        epochs: Count = 8,
        patience: Count | None = None,
        sampling: Sampling = Sampling(),  # noqa: B008
    ) -> None:
        super().__init__(task, fitter)
        if not channels:
            raise QuakecastError("model.channels must name at least one channel.")
        self.channels = [name for name in channels if name != "prior"]
        self.frame_days = frame_days
        self.sees_prior = "prior" in channels
        self.prior, self.prior_floor = prior, prior_floor
        self.prior_strength = prior_strength if residual else 0.0
        self.epochs, self.patience, self.sampling = epochs, patience, sampling
        self._use_magnitudes_from(task.input_magnitude)
        torch.manual_seed(fitter.seed)
        self.module = LocationModule(
            network(in_channels=len(channels)),
            base_rate=1.0,  # until `fit` or `restore` sets it
            class_weight=class_weight,
            learning_rate=learning_rate,
            weight_decay=weight_decay,
            anneal=anneal,
        )

    def allow_leak(self) -> None:
        self.all_days = True

    def fit(self, events: GridEvents) -> FitSummary:
        build = PriorMaps.from_all_days if self.all_days else PriorMaps.held_out
        self.priors = build(self.task, events, smooth=self.prior == "smoothed")
        train = self.task.issue_days("train")
        self.module.base_rate = float(self.task.positive_windows(events, train).mean() / len(train))
        inputs = events.at_least(self.task.input_magnitude).between(*self.task.splits.span("train"))
        self._use_magnitudes_from(float(inputs.magnitude.min()))
        data = LocationDataModule(self._source(events), events, self.sampling, self.fitter.seed)
        history = self.fitter.fit(
            self.module, data, "network", self.epochs, self.patience, gradient_clip_val=1.0
        )
        best = history["val/loss"].idxmin() if "val/loss" in history else len(history)
        return FitSummary(history=history, details={"best_epoch": int(best)})

    def predict(self, events: GridEvents, issue_days: FloatArray) -> Float32Array:
        source = self._source(events)
        data = LocationDataModule(source, events[:0], self.sampling, issue_days=issue_days)
        maps = np.empty((len(issue_days), *self.task.grid.shape), np.float32)
        for batch in self.fitter.predict(self.module, data):
            for place, probability in batch.items():
                maps[place] = probability.numpy()
        return maps

    @property
    def memory_days(self) -> float:
        return self.heat_maps.reach_days + self.frame_days * self.sampling.warm_up_frames

    def fitting_bytes(self, events: GridEvents) -> float:
        sampling = self.sampling
        tile = math.prod(min(size, sampling.tile_cells or size) for size in self.task.grid.shape)
        frames = sampling.batch_size * sampling.chunk_frames
        return max(frames * tile * _TRAINED_CELL_BYTES, self.predicting_bytes(events))

    def predicting_bytes(self, events: GridEvents) -> float:
        cells = self.task.grid.size
        return cells * frames_per_forecast_chunk(cells) * _FORECAST_CELL_BYTES

    def state(self) -> dict[str, Any]:
        return {
            "weights": self.module.network.state_dict(),
            "base_rate": self.module.base_rate,
            "zero_magnitude": self.heat_maps.zero_magnitude,
            "prior_maps": torch.from_numpy(self.priors.maps),
            "prior_changes": torch.from_numpy(self.priors.changes),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.module.network.load_state_dict(state["weights"])
        self.module.base_rate = state["base_rate"]
        self.heat_maps = HeatMaps(self.channels, self.frame_days, state["zero_magnitude"])
        self.priors = PriorMaps(state["prior_maps"].numpy(), state["prior_changes"].numpy())

    def _use_magnitudes_from(self, smallest: float) -> None:
        self.heat_maps = HeatMaps(self.channels, self.frame_days, zero_magnitude=smallest - 1)

    def _source(self, events: GridEvents) -> FrameSource:
        base = self.module.base_rate
        relative = logit(self.priors.maps.clip(self.prior_floor * base, 1 - 1e-3)) - logit(base)
        inputs = events.at_least(max(self.task.input_magnitude, self.heat_maps.zero_magnitude))
        logits = (logit(base) + self.prior_strength * relative).astype(np.float32)
        channel = (relative / 4).astype(np.float32) if self.sees_prior else None
        return FrameSource(self.task, self.heat_maps, inputs, self.priors, logits, channel)
