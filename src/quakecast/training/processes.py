"""How a fit spreads over processes: Lightning's strategy, and what starting them needs."""

import copy
import multiprocessing
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from lightning.pytorch.strategies import DDPStrategy, StrategyRegistry

from quakecast.errors import warn


def choose_strategy(requested: Any, devices: int, *, launched: bool = False) -> Any:
    """Turn the user's `strategy` into the Trainer's, keeping all of it that can work.

    Lightning's plain `ddp` runs the whole program again for each device, which would repeat the
    rest of a run. Its processes are spawned instead, and so live only as long as the fit. Those
    that torchrun or srun has `launched` are used as they are.
    """
    requested = requested or "auto"
    if not isinstance(requested, str):
        return copy.deepcopy(requested)  # one object cannot serve two fits
    if requested != "auto" and requested not in StrategyRegistry:
        return requested  # for Lightning to refuse, with its list of names
    options = _ddp_options(requested)
    if launched:
        if options is None:
            warn(f"trainer.strategy={requested} is not supported, so ddp is used.")
        options = {**(options or {}), "start_method": "popen"}
        return DDPStrategy(**options, broadcast_buffers=False)
    if devices == 1:
        return requested if options is None else "auto"
    if options is None:
        warn(
            f"trainer.strategy={requested} cannot run a fit on several devices within one program,"
            " so ddp_spawn is used. The other choice is ddp_notebook."
        )
        options = {}
    if options.get("start_method", "popen") == "popen":
        options["start_method"] = "spawn"
    # Broadcasting waits for every process, and they validate different numbers of batches.
    return DDPStrategy(**options, broadcast_buffers=False)


def forks(requested: Any) -> bool:
    """Whether a strategy forks, as `ddp_notebook` does. The parent must then leave CUDA alone."""
    if isinstance(requested, str):
        return (_ddp_options(requested) or {}).get("start_method") == "fork"
    return isinstance(requested, DDPStrategy) and requested._start_method == "fork"


def _ddp_options(name: str) -> dict[str, Any] | None:
    if name == "auto":
        return {}
    if name in StrategyRegistry and StrategyRegistry[name]["strategy"] is DDPStrategy:
        return dict(StrategyRegistry[name]["init_params"])
    return None


@contextmanager
def ready_to_launch(*, fork: bool, one_machine: bool) -> Iterator[None]:
    """Let this process start others, also where it is itself a worker of a sweep."""
    with ExitStack() as undo:
        # joblib's workers default to a start method of its own. A spawned child, told to adopt
        # that, dies before it reads its task, and its parent waits for ever to send it.
        method = multiprocessing.get_start_method(allow_none=True)
        if method and method not in multiprocessing.get_all_start_methods():
            multiprocessing.set_start_method("spawn", force=True)
            undo.callback(multiprocessing.set_start_method, method, force=True)
        if one_machine:  # each fit finds a free port, so that jobs side by side never share one
            if port := os.environ.pop("MASTER_PORT", None):
                undo.callback(os.environ.update, MASTER_PORT=port)
            undo.callback(os.environ.pop, "MASTER_PORT", None)
        if fork:  # a forked child would wait for OpenMP threads that only its parent has
            undo.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        yield
