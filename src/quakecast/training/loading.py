"""Building batches in worker processes, in the order that one process would give them."""

import multiprocessing
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from lightning import Trainer
from torch.utils.data import DataLoader, Dataset

Batch = TypeVar("Batch")

_MOST_WORKERS = 4


def default_workers(trainer: Trainer | None) -> int:
    """Choose how many processes build batches: some spare cores while a GPU trains, else none.

    Only Linux gets any, since elsewhere each would import the user's script again.
    """
    if sys.platform != "linux" or not on_cuda(trainer) or multiprocessing.current_process().daemon:
        return 0
    cores = len(os.sched_getaffinity(0)) // (trainer.num_devices if trainer else 1)
    return max(0, min(_MOST_WORKERS, cores - 1))


def on_cuda(trainer: Trainer | None) -> bool:
    """Whether batches are bound for a GPU."""
    return trainer is not None and trainer.strategy.root_device.type == "cuda"


def drawing_epoch(trainer: Trainer | None) -> int:
    """The epoch that seeds the random batches. Under `overfit_batches` it stays the first."""
    fixed = trainer is None or trainer.overfit_batches  # type: ignore[attr-defined]
    return trainer.current_epoch if trainer and not fixed else 0


class PlannedLoader(Generic[Batch]):
    """Serves the batches `builder[job]` of each job in `plan`, which is read anew each epoch.

    The plan, and so every random choice, stays in the main process. The number of workers thus
    has no effect on the batches.
    """

    def __init__(
        self,
        builder: Dataset[Sequence[Batch]],
        plan: Iterable[Any],
        *,
        workers: int,
        pin_memory: bool,
    ) -> None:
        self.loader = DataLoader(
            builder,
            batch_size=None,
            sampler=plan,
            collate_fn=_unchanged,
            num_workers=workers,
            pin_memory=pin_memory,
            # Workers start anew each epoch, which only forking makes cheap.
            multiprocessing_context="fork" if workers and sys.platform == "linux" else None,
        )

    def __iter__(self) -> Iterator[Batch]:
        jobs = iter(self.loader)
        return (batch for batches in jobs for batch in batches)


def _unchanged(batches: Any) -> Any:
    return batches
