"""What `event_net` and the recurrent models share: a network, and the steps of its training."""

from abc import abstractmethod
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from quakecast.pointprocess.history import History
from quakecast.pointprocess.intensity import validation_loss
from quakecast.pointprocess.models.decoder import EtasDecoder
from quakecast.pointprocess.models.module import Training, train_network
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.periods import Period, periods_of
from quakecast.pointprocess.terms import Inputs, Modulation, Triggering
from quakecast.training.fitter import FitSummary, best_epoch


class Prepared(NamedTuple):
    """What training needs. `prior` holds the starting weights, learned on `pretrained_on`."""

    train: list[Period]
    validation: list[Period]
    settings: Training
    prior: EtasDecoder | None
    pretrained_on: list[str]


class TrainedProcess(PointProcess):
    """A point process whose `network` sets its kernels and modulation. Logs use `fit_name`."""

    fine_tunes = True
    fit_name: str
    network: EtasDecoder
    training: Training
    from_scratch: Training
    refit_epochs: int

    def prepare(self, history: History) -> Prepared:
        """Load the starting weights, standardise the features, and cut out the two periods."""
        splits, network, start = self.task.splits, self.network, self._starting_weights(history)
        settings = self.training if start else self.from_scratch
        train = _training_periods(history, splits.span("train"))
        validation = periods_of(history, splits.span("validation"), stretches=8)
        if start:
            network.load_state_dict(start["weights"])
        scored = [each.features(each.rows).values[each.weight > 0] for each in train]
        network.standardise_by(torch.cat(scored))
        prior = deepcopy(network).requires_grad_(False) if start else None
        return Prepared(train, validation, settings, prior, start["catalogs"] if start else [])

    def fit(self, history: History, validate: bool) -> FitSummary:
        """Keep the epoch of least validation loss, then refit briefly with that period included."""
        splits, network = self.task.splits, self.network
        train, validation, settings, prior, pretrained_on = self.prepare(history)
        fit = partial(train_network, network, prior=prior)
        curves = fit(train, validation, settings=settings, fitter=self.fitter, name=self.fit_name)
        loss = validation_loss(self, history) if validate else None
        if self.refit_epochs:
            known = _training_periods(history, (splits.train_start, splits.test_start))
            fit(
                known,
                settings=replace(settings, learning_rate=settings.learning_rate / 2),
                fitter=self.fitter.for_side_fit(self.refit_epochs),
                name=f"{self.fit_name}_refit",
            )
        details = {
            "best_epoch": best_epoch(curves),
            "weights": sum(each.numel() for each in network.parameters()),
            "pretrained_on": pretrained_on,
        }
        return FitSummary(loss, curves, details)

    @abstractmethod
    def _starting_weights(self, history: History) -> dict[str, Any] | None:
        """The `weights` to start from and the `catalogs` that they saw, or None for random ones."""

    @property
    def rates(self) -> Tensor:
        return self.network.rates

    def modulation(self, inputs: Inputs, triggering: Triggering, sums: Tensor) -> Modulation:
        assert triggering.hidden is not None
        return self.network.modulation(inputs, triggering.hidden)

    def state(self) -> dict[str, Any]:
        return {name: value.cpu() for name, value in self.network.state_dict().items()}

    def restore(self, state: dict[str, Any]) -> None:
        self.network.load_state_dict(state)


def _training_periods(history: History, span: tuple[float, float]) -> list[Period]:
    return periods_of(history, span, stretches=2, excerpts=40)
