"""The learning-rate schedule that the networks share."""

import math

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler


def annealed(module: LightningModule, optimizer: torch.optim.Optimizer) -> OptimizerLRScheduler:
    """Schedule the learning rate: up over the first twentieth of the steps, then down a cosine."""
    steps = module.trainer.estimated_stepping_batches

    def factor(step: int) -> float:
        return min(1, 20 * (step + 1) / steps) * (1 + math.cos(math.pi * min(1, step / steps))) / 2

    schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, factor)
    return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}
