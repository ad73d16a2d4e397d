"""Runs Lightning with the project's choices: device, precision, early stopping and resuming."""

import logging
import multiprocessing
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
import torch
from lightning import Callback, LightningDataModule, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.loggers import Logger
from lightning.pytorch.loggers.logger import DummyLogger
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from quakecast.errors import QuakecastError, UnsoundModelError, warn
from quakecast.terminal import progress_paused
from quakecast.threads import allow_forks
from quakecast.training.callbacks import (
    MONITOR,
    AtomicCheckpoints,
    BatchProgress,
    CompiledSteps,
    EarlyStoppingCheckpoint,
    ExactFloat32,
    PredictionCollector,
    StepLogs,
    trained_parameters,
)
from quakecast.training.checkpoints import load_checkpoint
from quakecast.training.clusters import cluster_layout, cluster_of
from quakecast.training.controls import Controls, Optimization, Start
from quakecast.training.network_module import NetworkModule
from quakecast.training.precision import choose_accelerator, choose_precision
from quakecast.training.processes import choose_strategy, forks, ready_to_launch

# Lightning's advice that does not apply: the data modules choose their own workers.
_NOISE = (
    "does not have many workers|IterableDataset.*__len__|smaller than the logging interval"
    "|exists and is not empty|LeafSpec|GPU available but not used|but have no logger configured"
    "|Skipping val loop|Total length of|but have no `val_dataloader`|predict returned None"
    "|You requested to overfit"
)
# What the user's callbacks and schedulers say of a fit that has no validation period.
_NOT_VALIDATED = f"conditioned on metric `?{MONITOR}|monitor='{MONITOR}'.*could not find"
# A forecast must be whole, however few batches the training had.
_LIMITS = ("fast_dev_run", "overfit_batches", "limit_predict_batches")


@dataclass(frozen=True, eq=False)
class FitSummary:
    """What a model's `fit` returns: its loss on cases that it had not seen, and its curves.

    Attributes:
        validation_loss: The loss of the kept model on the validation period, in the experiment's
            unit, such as nats per event or per positive cell. A search minimises it. With None,
            `location` computes it from the model's forecasts.
        history: A row for each epoch, as `fitter.fit` returns it. The report plots the columns
            with "loss" in their names. None for a model without epochs.
        details: Plain values for metrics.json, such as fitted parameters.

    Examples:
        >>> import pandas as pd
        >>> from quakecast.models import FitSummary
        >>> history = pd.DataFrame({"val/loss": [2.4, 2.1, 2.3]}, index=[1, 2, 3])
        >>> summary = FitSummary(2.1, history, {"best_epoch": int(history["val/loss"].idxmin())})
        >>> summary.details
        {'best_epoch': 2}
    """

    validation_loss: float | None = None
    history: pd.DataFrame | None = None
    details: dict[str, Any] = field(default_factory=dict)


def best_epoch(history: pd.DataFrame) -> int:
    """The epoch of a fit with the least validation loss, or the last if none has one."""
    known = MONITOR in history and history[MONITOR].notna().any()
    return int(history[MONITOR].idxmin()) if known else len(history)


@dataclass(frozen=True)
class Fitter:
    """Trains a model's LightningModule as the run's settings ask.

    A run gives one to each model. Calling its `fit`, in place of a Trainer of your own, gives the
    model the run's device, precision, loggers, callbacks, `trainer.max_epochs` and resuming. A
    model without a network may still use its `seed` and `device`.

    Attributes:
        options: Arguments of Lightning's Trainer, from the `trainer` settings.
        seed: The run's seed, for the model's own random numbers.
        checkpoints: The folder in which fits leave points to resume from, or None for none.
        loggers: Those that get each epoch's figures.
        verbose: Whether to print a line for each epoch.
        controls: The user's optimizer, scheduler, callbacks, profiler and `compile`.
        start: The run of `init_from`. A model whose class sets `fine_tunes` takes its first
            weights from it.
        alone: Whether each process of a launched run fits by itself.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    checkpoints: Path | None = None
    loggers: Sequence[Logger] = ()
    verbose: bool = False
    controls: Controls = field(default_factory=Controls)
    start: Start | None = None
    alone: bool = False

    def __post_init__(self) -> None:
        allow_forks()

    @property
    def debugging(self) -> bool:
        """Whether fits see only a few batches, and so keep their last weights."""
        return bool(self.options.get("fast_dev_run") or self.options.get("overfit_batches"))

    @property
    def device(self) -> torch.device:
        """Where work outside Lightning goes. Under a strategy that forks, that is the CPU."""
        device = self._first_device()
        return torch.device("cpu") if forks(self.options.get("strategy")) else device

    def _first_device(self) -> torch.device:
        accelerator = choose_accelerator(self.options.get("accelerator", "auto"))
        if accelerator == "cuda" and not torch.cuda.is_available():
            raise QuakecastError(
                "trainer.accelerator asks for a GPU, and torch finds none. Use trainer=cpu."
            )
        if accelerator not in ("cpu", "cuda"):
            raise QuakecastError(f"trainer.accelerator={accelerator} must be auto, cpu or gpu.")
        if accelerator == "cuda" and not self.alone and (cluster := cluster_of(self.options)):
            return torch.device(accelerator, cluster.local_rank())
        devices = self.options.get("devices")
        if accelerator == "cuda" and isinstance(devices, list):
            return torch.device(accelerator, devices[0])
        return torch.device(accelerator)

    def full_precision(self) -> Self:
        """For small models: one device, and the module's own floating-point type."""
        devices = 1 if self.device.index is None else [self.device.index]
        single = {"accelerator": self.device.type, "devices": devices, "strategy": "auto"}
        options = {**self.options, **single, "num_nodes": 1, "precision": "32-true"}
        return replace(self, options=options, alone=True)

    def within(self, name: str) -> Self:
        """For a baseline: its fits keep their own checkpoints, and stay out of the logs."""
        checkpoints = self.checkpoints and self.checkpoints / name
        return replace(self.uncontrolled(), checkpoints=checkpoints, loggers=())

    def uncontrolled(self) -> Self:
        """For a fit that is not the model's own, and so takes none of the user's controls."""
        return replace(self, controls=Controls(), start=None)

    def for_side_fit(self, epochs: int) -> Self:
        """For an unlogged fit with its own `epochs`, such as a refit.

        `trainer.max_epochs` may shorten it, but not lengthen it: nothing would stop it in time.
        """
        most = min(epochs, self.options.get("max_epochs") or epochs)
        return replace(self, options={**self.options, "max_epochs": most}, loggers=())

    def quiet(self) -> Self:
        """For the many fits of a search, which are not logged, shown or profiled."""
        controls = replace(self.controls, profiler=None)
        return replace(self, loggers=(), verbose=False, controls=controls)

    def fit(
        self,
        module: LightningModule,
        data: LightningDataModule,
        name: str,
        epochs: int,
        patience: int | None = None,
        **defaults: Any,
    ) -> pd.DataFrame:
        """Train the module, and leave it on the CPU with the weights of its best epoch.

        Args:
            module: What to train. The best epoch is that of the least `val/loss` that it logs, or
                the last if it logs none.
            data: Its training batches, and any validation batches.
            name: Unique within a run: a fit that finds its own checkpoint goes on from there.
            epochs: The most epochs, unless `trainer.max_epochs` is set.
            patience: Epochs without a lower `val/loss` before stopping, or None to go on.
            **defaults: Arguments of the Trainer, which the user's options may override.

        Returns:
            What the module logged, in a row for each epoch, numbered from 1.

        Raises:
            QuakecastError: If the weights are no longer finite, or Lightning refuses a setting.
        """
        self.controls.fits.append(name)
        with tempfile.TemporaryDirectory() as scratch, _lightning():
            path = (self.checkpoints or Path(scratch)) / f"{name}.ckpt"
            stored = self._progress(path) if path.exists() else None
            if not (stored and stored["finished"]):
                label = name if self.verbose else None
                stopping = EarlyStoppingCheckpoint(path, patience, label, self.debugging)
                # Some of Lightning's callbacks refuse to run without a logger.
                unlogged = [DummyLogger()] if self.controls.callbacks else False
                done = len(stored["history"]) if stored else 0  # an earlier release may have more
                fixed = {
                    "max_epochs": max(self.options.get("max_epochs") or epochs, done + 1),
                    "logger": list(self.loggers) or unlogged,
                }
                if profiler := self.controls.profiler_for(name):
                    fixed["profiler"] = profiler
                callbacks = self._apply_controls(module, name)
                callbacks += [stopping, BatchProgress(f"Training {name}")]
                with self._running(callbacks, {**defaults, **self.options, **fixed}) as trainer:
                    trainer.fit(module, datamodule=data, ckpt_path=path if stored else None)
                # Spawned processes report through the file, which only the first one writes.
                stored = stopping.state_dict() if stopping.finished else self._progress(path)
        weights = stored["best_weights"].values()
        if not weights or not all(each.isfinite().all() for each in weights):
            raise UnsoundModelError(f"Training {name} diverged. Lower the model's learning_rate.")
        module.cpu().load_state_dict(stored["best_weights"])
        if self.verbose:
            self.controls.parameters[name] = trained_parameters(module)
        return pd.DataFrame(stored["history"], index=pd.RangeIndex(1, len(stored["history"]) + 1))

    def predict(self, module: LightningModule, data: LightningDataModule) -> list[Any]:
        """Every batch's output, in fp32 so that machines agree. Ranks may mix their order."""
        with tempfile.TemporaryDirectory() as scratch, _lightning():
            collector = PredictionCollector(Path(scratch) / "predictions.pt")
            options = {key: value for key, value in self.options.items() if key not in _LIMITS}
            options |= {"precision": "32-true", "logger": False}
            with self._running([collector, BatchProgress("Forecasting")], options) as trainer:
                trainer.predict(module, datamodule=data, return_predictions=False)
            return (
                torch.load(collector.path, weights_only=True)
                if collector.path.exists()
                else collector.outputs
            )

    def _apply_controls(self, module: LightningModule, name: str) -> list[Callback]:
        """Hand the module the user's optimizer and scheduler, and return the further callbacks."""
        controls = self.controls
        callbacks = [*([StepLogs()] if self.loggers else []), *controls.callbacks_for(name)]
        if controls.optimization != Optimization():
            if isinstance(module, NetworkModule):
                module.optimization = controls.optimization
            else:
                warn(f"Nothing reads optimizer or scheduler: {type(module).__name__} has its own.")
        if controls.compile:
            if isinstance(module, NetworkModule) and module.compiled_methods:
                backend = "inductor" if controls.compile is True else controls.compile
                callbacks.append(CompiledSteps(module.compiled_methods, backend))
            else:
                warn(f"Nothing reads compile: {type(module).__name__} is not compiled.")
        return callbacks

    @staticmethod
    def _progress(path: Path) -> dict[str, Any]:
        return load_checkpoint(path)["callbacks"][EarlyStoppingCheckpoint.state_key]

    @contextmanager
    def _running(self, callbacks: list[Callback], options: dict[str, Any]) -> Iterator[Trainer]:
        launched = not self.alone and cluster_of(options) is not None
        with ready_to_launch(fork=forks(options.get("strategy")), one_machine=not launched):
            trainer = self._trainer(callbacks, options)
            with progress_paused() if trainer.strategy.launcher else nullcontext():
                yield trainer

    def _trainer(self, callbacks: list[Callback], options: dict[str, Any]) -> Trainer:
        accelerator = self._first_device().type
        options = {"devices": 1, "precision": "auto", **options, "accelerator": accelerator}
        if options["precision"] == "auto":
            options["precision"] = _precision(accelerator, forks(options.get("strategy")))
        if cluster := None if self.alone else cluster_of(options):
            options |= cluster_layout(cluster, options)
        if options["devices"] in ("auto", -1):
            options["devices"] = torch.cuda.device_count() if accelerator == "cuda" else 1
        devices = options["devices"]
        count = devices if isinstance(devices, int) else len(devices)
        options["strategy"] = choose_strategy(
            options.get("strategy"), count, launched=bool(cluster)
        )
        exact = options["precision"] in (32, "32", "32-true")
        plumbing = {
            "callbacks": [*callbacks, ExactFloat32()] if exact else callbacks,
            "plugins": [AtomicCheckpoints(), cluster or LightningEnvironment()],
            "enable_progress_bar": False,
            "enable_checkpointing": any(isinstance(each, Checkpoint) for each in callbacks),
            "log_every_n_steps": 10,
            "enable_model_summary": False,
            "num_sanity_val_steps": 0,
            "use_distributed_sampler": False,
        }
        try:
            return Trainer(**{**plumbing, **options})
        except (TypeError, ValueError) as error:
            raise QuakecastError(f"Lightning refuses the trainer settings: {error}") from error


def _precision(accelerator: str, fork: bool) -> str:
    if not (fork and accelerator == "cuda") or torch.cuda.is_initialized():
        return choose_precision(accelerator)
    # Asking a GPU what it can do starts CUDA, which a process that is yet to fork must not.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(choose_precision, (accelerator,))


@contextmanager
def _lightning() -> Iterator[None]:
    """Keeps Lightning's chatter down, and its exits from ending the whole program."""
    loggers = [logging.getLogger(f"lightning.{name}") for name in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"(?s).*({_NOISE}|{_NOT_VALIDATED})")
        try:
            for logger in loggers:
                logger.setLevel(logging.WARNING)
            yield
        except SystemExit as stop:  # how Lightning ends on Ctrl-C, and on SIGTERM with status 0
            raise KeyboardInterrupt from stop
        except MisconfigurationException as error:
            raise QuakecastError(f"Lightning refuses the trainer settings: {error}") from error
        except torch._dynamo.exc.BackendCompilerFailed as error:
            reason = str(error.inner_exception).partition("\n")[0]
            raise QuakecastError(f"torch.compile failed ({reason}). Use compile=false.") from error
        except torch.multiprocessing.ProcessRaisedException as error:
            if ours := re.search(r"QuakecastError: (.*)", str(error)):
                raise QuakecastError(ours[1]) from error
            raise
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
