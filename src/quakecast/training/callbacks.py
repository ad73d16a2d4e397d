"""What plugs into the Trainer: watching and saving a fit, and collecting its predictions."""

import math
import operator
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.plugins import CheckpointIO

from quakecast.terminal import Step, console, working
from quakecast.training.checkpoints import load_checkpoint, save_checkpoint
from quakecast.training.precision import exact_float32

# Each epoch's loss, which picks the epoch to keep. Runs are ranked by their `validation_loss`.
MONITOR = "val/loss"


class EarlyStoppingCheckpoint(Callback):
    """Records each epoch, keeps the best weights, stops early, and saves a point to resume from.

    One callback does all four so that one atomic file holds a consistent state. Without a
    validation loss, or with `keep_last`, the last weights count as the best. It must come after
    callbacks that stop a fit or average its weights.
    """

    state_key = "Supervisor"  # its key in stored files

    def __init__(
        self, path: Path | None, patience: int | None, label: str | None, keep_last: bool = False
    ) -> None:
        self.path, self.patience, self.label, self.keep_last = path, patience, label, keep_last
        self.history: list[dict[str, float]] = []
        self.best_loss, self.best_epoch = math.inf, -1
        self.best_weights: dict[str, torch.Tensor] = {}
        self.finished = False
        self._saved_at = -math.inf
        self._validated: dict[str, torch.Tensor] = {}

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.label and trainer.is_global_zero and trainer.world_size > 1:
            console.print(f"{self.label}  trains on {trainer.world_size} processes")

    def on_validation_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # Lightning's WeightAveraging puts its weights in the module only while it validates.
        self._validated = {name: value.clone() for name, value in pl_module.state_dict().items()}

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        epoch = trainer.current_epoch
        row = {name: float(value) for name, value in trainer.callback_metrics.items()}
        self.history.append(row)
        last = self.keep_last or MONITOR not in row
        if last or row[MONITOR] < self.best_loss:
            self.best_loss, self.best_epoch = row.get(MONITOR, math.inf), epoch
            validated = None if last else self._validated
            self.best_weights = _on_cpu(validated or pl_module.state_dict())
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

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        changed = not self.finished  # as when a callback ends the fit at the start of an epoch
        if not any(MONITOR in row for row in self.history):
            weights = _on_cpu(pl_module.state_dict())  # which a callback may have averaged by now
            kept, self.best_weights = self.best_weights, weights
            changed |= not kept or not all(map(torch.equal, kept.values(), weights.values()))
        self.finished = True
        # Processes must agree on whether to save, and their buffers may differ.
        if self.path and (changed or trainer.world_size > 1):
            trainer.save_checkpoint(self.path, weights_only=False)

    def state_dict(self) -> dict[str, Any]:
        names = ("history", "best_loss", "best_epoch", "best_weights", "finished")
        return {name: getattr(self, name) for name in names}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)


def _on_cpu(weights: Mapping[str, torch.Tensor]) -> dict[str, torch.Tensor]:
    return {name: value.detach().cpu().clone() for name, value in weights.items()}


def trained_parameters(module: LightningModule) -> int:
    """The number of weights that a fit changes."""
    return sum(each.numel() for each in module.parameters() if each.requires_grad)


class StepLogs(Callback):
    """Logs the number of parameters, and some steps' loss, learning rate and gradient norm.

    These go straight to the loggers, and so stay out of the epochs' history. The norm is that
    before any clipping, and the rate is that of the first group of parameters.
    """

    def __init__(self) -> None:
        self.step, self.due = 0, False
        self.values: dict[str, Any] = {}

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        count = trained_parameters(pl_module)
        for logger in trainer.loggers:
            logger.log_metrics({"parameters": count}, trainer.global_step)

    def on_train_batch_start(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        every = trainer.log_every_n_steps  # type: ignore[attr-defined]
        self.step, self.values = trainer.global_step, {}
        self.due = every > 0 and self.step % every == 0

    def on_before_optimizer_step(
        self, trainer: Trainer, pl_module: LightningModule, optimizer: torch.optim.Optimizer
    ) -> None:
        if self.due:
            gradients = [each.grad for each in pl_module.parameters() if each.grad is not None]
            self.values["train/gradient_norm"] = torch.nn.utils.get_total_norm(gradients)
            if (rate := optimizer.param_groups[0].get("lr")) is not None:
                self.values["train/learning_rate"] = rate

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, *_: Any, **__: Any
    ) -> None:
        if self.due and outputs and "loss" in outputs:
            # Lightning has divided the loss among the batches of a step.
            self.values["train/step_loss"] = outputs["loss"] * trainer.accumulate_grad_batches
        for logger in trainer.loggers if self.values else ():
            logger.log_metrics({key: float(each) for key, each in self.values.items()}, self.step)


class CompiledSteps(Callback):
    """Runs these `methods` of the module's network through `torch.compile` in training steps.

    Validation has other shapes, each of which would be compiled anew, so it stays as it is. So do
    the names of the weights.
    """

    def __init__(self, methods: Sequence[str], backend: str) -> None:
        self.methods, self.backend = methods, backend
        self.compiled: dict[str, Any] = {}

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for name in self.methods:
            method = getattr(pl_module.network, name)
            self.compiled[name] = torch.compile(method, backend=self.backend)

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, *_: Any, **__: Any
    ) -> None:
        vars(pl_module.network).update(self.compiled)

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, *_: Any, **__: Any
    ) -> None:
        for name in self.compiled:
            delattr(pl_module.network, name)


class PredictionCollector(Callback):
    """Gathers every process's outputs in each. The first leaves them in a file for its parent."""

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
            self.outputs = [output for share in shares for output in share]
            if trainer.is_global_zero:
                torch.save(self.outputs, self.path)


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


class AtomicCheckpoints(CheckpointIO):
    """Makes Lightning's own checkpoints go through `save_checkpoint` and `load_checkpoint`."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        save_checkpoint(checkpoint, Path(path))

    def load_checkpoint(
        self, path: Any, map_location: Any = None, weights_only: bool | None = None
    ) -> dict[str, Any]:
        return load_checkpoint(Path(path))

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)
