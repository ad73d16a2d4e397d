"""Callbacks that watch a fit, and that collect predictions from several processes."""

import math
import time
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer

from quakecast.terminal import console

MONITOR = "val/loss"


class EarlyStoppingCheckpoint(Callback):
    """Records each epoch, keeps the best weights, stops early, and saves a point to resume from.

    One callback does all four so that one atomic file holds a consistent state. Without a
    validation loss, the last weights count as the best.
    """

    state_key = "Supervisor"  # its key in stored files

    def __init__(self, path: Path | None, patience: int | None, label: str | None) -> None:
        self.path, self.patience, self.label = path, patience, label
        self.history: list[dict[str, float]] = []
        self.best_loss, self.best_epoch = math.inf, -1
        self.best_weights: dict[str, torch.Tensor] = {}
        self.finished = False
        self._saved_at = -math.inf

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        epoch = trainer.current_epoch
        row = {name: float(value) for name, value in trainer.callback_metrics.items()}
        self.history.append(row)
        if MONITOR not in row or row[MONITOR] < self.best_loss:
            self.best_loss, self.best_epoch = row.get(MONITOR, math.inf), epoch
            weights = pl_module.state_dict().items()
            self.best_weights = {name: value.detach().cpu().clone() for name, value in weights}
        if self.patience is not None and epoch - self.best_epoch >= self.patience:
            trainer.should_stop = True
        self.finished = trainer.should_stop or epoch + 1 == trainer.max_epochs
        worth_a_line = epoch < 30 or epoch % 50 == 49 or self.finished
        if self.label and trainer.is_global_zero and worth_a_line:
            losses = "  ".join(f"{name} {value:.5g}" for name, value in sorted(row.items()))
            console.print(f"{self.label}  epoch {epoch + 1}/{trainer.max_epochs}  {losses}")
        # Epochs of a few milliseconds are not each worth a file. Saving is collective under DDP.
        due = self.finished or trainer.world_size > 1 or time.monotonic() - self._saved_at > 1
        if self.path and due:
            trainer.save_checkpoint(self.path, weights_only=False)
            self._saved_at = time.monotonic()

    def state_dict(self) -> dict[str, Any]:
        names = ("history", "best_loss", "best_epoch", "best_weights", "finished")
        return {name: getattr(self, name) for name in names}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)


class PredictionCollector(Callback):
    """Gathers every process's outputs on rank 0, which leaves them in a file for its parent."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.outputs: list[Any] = []

    def on_predict_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, *_: Any, **__: Any
    ) -> None:
        self.outputs.append(outputs)

    def on_predict_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.world_size > 1:
            shares: list[Any] = [None] * trainer.world_size
            torch.distributed.all_gather_object(shares, self.outputs)
            if trainer.is_global_zero:
                torch.save([output for share in shares for output in share], self.path)
