"""Callbacks that watch a fit, and that collect predictions from several processes."""

import math
import operator
import os
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer

from quakecast.terminal import Step, console, working
from quakecast.training.precision import exact_float32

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
        self._parent = os.getpid()

    def on_predict_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, *_: Any, **__: Any
    ) -> None:
        self.outputs.append(outputs)

    def on_predict_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.world_size > 1 or os.getpid() != self._parent:
            shares: list[Any] = [None] * trainer.world_size
            torch.distributed.all_gather_object(shares, self.outputs)
            if trainer.is_global_zero:
                torch.save([output for share in shares for output in share], self.path)


class _Scoped(Callback):
    """Holds contexts open while Lightning works, in whichever process it does so."""

    def __init__(self) -> None:
        self.contexts = ExitStack()

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self.contexts.close()

    def on_exception(
        self, trainer: Trainer, pl_module: LightningModule, exception: BaseException
    ) -> None:
        self.contexts.close()


class ExactFloat32(_Scoped):
    """Keeps TF32 off. Spawned processes start from torch's defaults, so each does it itself."""

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self.contexts.enter_context(exact_float32())


class BatchProgress(_Scoped):
    """Shows how many batches of a fit or a prediction the first process has done."""

    def __init__(self, description: str) -> None:
        super().__init__()
        self.step = Step(description)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        batches = (
            int(trainer.num_training_batches) if trainer.num_training_batches < math.inf else 0
        )
        self._show(trainer, batches * max(trainer.max_epochs or 0, 0))
        self.step.done = batches * trainer.current_epoch

    def on_predict_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._show(trainer, operator.length_hint(trainer.predict_dataloaders))

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self.step.done += 1

    def on_predict_batch_end(self, *_: Any, **__: Any) -> None:
        self.step.done += 1

    def _show(self, trainer: Trainer, total: int) -> None:
        if trainer.is_global_zero:
            self.step = self.contexts.enter_context(working(self.step.description, total or None))
