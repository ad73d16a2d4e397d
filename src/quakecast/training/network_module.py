"""What the built-in LightningModules share: their optimizer's set-up, and their checkpoints."""

import math
from collections.abc import Callable, Sequence
from typing import IO, Any, Self

from lightning import LightningModule
from lightning.fabric.utilities.cloud_io import get_filesystem
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR, ReduceLROnPlateau

from quakecast.errors import QuakecastError
from quakecast.training.blueprints import Rebuildable, rebuilt_arguments
from quakecast.training.callbacks import MONITOR
from quakecast.training.checkpoints import load_undamaged
from quakecast.training.controls import Optimization


class NetworkModule(Rebuildable, LightningModule):
    """The base of modules that train a `network`.

    `compiled_methods` are the network's methods that `compile=true` compiles.
    """

    optimization = Optimization()
    compiled_methods: Sequence[str] = ("forward",)

    def optimize(
        self,
        own: Callable[..., Optimizer],
        groups: Sequence[dict[str, Any]],
        learning_rate: float,
        *,
        anneal: bool = True,
    ) -> OptimizerLRScheduler:
        """Build the model's `own` optimizer and schedule, or those of `optimization`.

        Groups that have a learning rate of their own keep its ratio to `learning_rate`.
        """
        chosen = self.optimization
        if chosen.learning_rate is not None:
            ratio, learning_rate = chosen.learning_rate / learning_rate, chosen.learning_rate
            groups = [
                each | {"lr": ratio * each["lr"]} if "lr" in each else each for each in groups
            ]
        try:
            optimizer = (chosen.optimizer or own)(groups, lr=learning_rate)
        except ValueError as error:  # as from L-BFGS, which takes only one group
            raise QuakecastError(f"The optimizer refuses this model: {error}") from error
        if chosen.scheduler:
            return {"optimizer": optimizer, "lr_scheduler": self._chosen_schedule(optimizer)}
        # A Trainer with no limit but time has no last step to anneal towards.
        if not anneal or math.isinf(steps := self.trainer.estimated_stepping_batches):
            return optimizer
        schedule = annealed(optimizer, steps)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _chosen_schedule(self, optimizer: Optimizer) -> Any:
        chosen, trainer = self.optimization, self.trainer
        assert chosen.scheduler
        by_step = chosen.interval == "step"
        length = trainer.estimated_stepping_batches if by_step else trainer.max_epochs
        settings = {chosen.length_setting: length} if chosen.length_setting else {}
        scheduler = chosen.scheduler(optimizer, **settings)
        if not self.automatic_optimization:  # the module steps it
            return scheduler
        if isinstance(scheduler, ReduceLROnPlateau):
            return {"scheduler": scheduler, "monitor": MONITOR, "strict": False}
        return {"scheduler": scheduler, "interval": chosen.interval}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["arguments"] = self._blueprint

    @classmethod
    def load_from_checkpoint(cls, checkpoint_path: Any, *args: Any, **kwargs: Any) -> Self:
        """Rebuild the module and its network. Keywords replace the stored arguments."""
        stored = _stored_arguments(checkpoint_path)
        needed = {name: value for name, value in stored.items() if name not in kwargs}
        kwargs |= rebuilt_arguments(cls, needed)
        return super().load_from_checkpoint(checkpoint_path, *args, **kwargs)


def annealed(optimizer: Optimizer, steps: float) -> LambdaLR:
    """Schedule the learning rate: up over the first twentieth of the steps, then down a cosine."""

    def factor(step: int) -> float:
        return min(1, 20 * (step + 1) / steps) * (1 + math.cos(math.pi * min(1, step / steps))) / 2

    return LambdaLR(optimizer, factor)


def _stored_arguments(source: Any) -> dict[str, Any]:
    def read(file: IO[bytes]) -> dict[str, Any]:
        start, content = file.tell(), load_undamaged(file, str(source))
        file.seek(start)
        if "state_dict" not in content:
            raise QuakecastError(
                f"{source} is not one of Lightning's checkpoints. Open a run's model.ckpt with"
                " quakecast.load_run, or train with callbacks=checkpoint."
            )
        return content.get("arguments", {})

    if hasattr(source, "read"):
        return read(source)
    with get_filesystem(source).open(str(source), "rb") as file:
        return read(file)
