"""The baseline `poisson`."""

from typing import Any

import torch
from torch import Tensor

from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import validation_loss
from quakecast.pointprocess.models.process import (
    Inputs,
    Modulation,
    PointProcess,
    Triggering,
)
from quakecast.training.fitter import FitSummary


class PoissonProcess(PointProcess):
    """The baseline `poisson`: a constant rate, uniform over the region.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, the device and the seed, which a run supplies.

    Examples:
        >>> import quakecast
        >>> run = quakecast.train("experiment=events", "model=poisson", "baselines=[]")
        >>> round(run.metrics["details"]["poisson"]["events_per_day"])
        1
    """

    def fit(self, history: History, validate: bool) -> FitSummary:
        splits, loss = self.task.splits, None
        if validate:
            self._count(history, splits.validation_start)
            loss = validation_loss(self, history)
        self._count(history, splits.test_start)
        return FitSummary(loss, details={"events_per_day": self.rate})

    @property
    def rates(self) -> Tensor:
        return torch.ones(1)

    def triggering(self, inputs: Inputs) -> Triggering:
        return Triggering(
            *(inputs.values.new_zeros(len(inputs.values), 0, size) for size in (1, 6))
        )

    def modulation(self, inputs: Inputs, triggering: Triggering, sums: Tensor) -> Modulation:
        return Modulation.constant(sums, self.rate)

    def state(self) -> dict[str, Any]:
        return {"rate": self.rate}

    def restore(self, state: dict[str, Any]) -> None:
        self.rate = state["rate"]

    def _count(self, history: History, end_day: float) -> None:
        start_day = self.task.splits.train_start
        self.rate = len(history.targets(start_day, end_day)) / (
            end_day - max(start_day, float(history.days[0]))
        )
