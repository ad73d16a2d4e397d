"""Trains a `NextEventDensity` by maximum likelihood."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from lightning import LightningDataModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from quakecast.errors import QuakecastError
from quakecast.limits import Count, Positive, Whole
from quakecast.pointprocess.densities import Densities
from quakecast.pointprocess.density_guards import check_normalised
from quakecast.pointprocess.history import History
from quakecast.pointprocess.models.attention import check_reach
from quakecast.pointprocess.models.density_network import NextEventDensity
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.pointprocess.models.reading import read_at_once
from quakecast.pointprocess.periods import scored_rows
from quakecast.pointprocess.sphere import east_and_north, to_degrees, to_points
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.terms import Events
from quakecast.training.fitter import FitSummary, Fitter, best_epoch
from quakecast.training.loading import drawing_epoch
from quakecast.training.network_module import NetworkModule

Span = tuple[float, float]


@dataclass(frozen=True)
class DensityTraining:
    """conf/model/base/density.yaml explains the settings."""

    epochs: Count = 12
    steps_per_epoch: Count = 25
    events: Count = 8192
    learning_rate: Positive = 0.01
    context: Count = 96


class DensityModel(EventsModel):
    """Trains and scores a `NextEventDensity`, as `base/density` sets it up. It cannot simulate.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, which a run supplies. The fit uses one device, in 32 bits.
        network: Builds the untrained `NextEventDensity`.
        depth: Whether the model sees depths.
        refit_epochs: The epochs of further training, with the validation period.
        training: The settings under `model.training`, which conf/model/base/density.yaml explains.

    Examples:
        A model's YAML file gets this class from `base/density`, and names only its network.

        >>> from quakecast.models import DensityModel, PointProcess
        >>> issubclass(DensityModel, PointProcess)  # it need not have the form of ETAS
        False
    """

    def __init__(
        self,
        task: EventsTask,
        fitter: Fitter,
        network: Callable[[], Any],
        depth: bool = False,
        refit_epochs: Whole = 3,
        training: DensityTraining | None = None,
    ) -> None:
        super().__init__(task, fitter)
        self.depth, self.refit_epochs = depth, refit_epochs
        self.training = training or DensityTraining()
        torch.default_generator.manual_seed(fitter.seed)  # torch.manual_seed would reach CUDA too
        self.network = network()
        if not isinstance(self.network, NextEventDensity):
            raise QuakecastError("model.network must be a subclass of NextEventDensity.")
        check_reach(self.network, self.training.context)

    def densities(self, history: History) -> Densities:
        """Encode a catalog.

        Args:
            history: Its events.

        Returns:
            The densities that follow each of them.
        """
        return Densities(self.network, history, self.training.context, self.fitter.device)

    def fit(self, history: History, validate: bool) -> FitSummary:
        splits, settings, fitter = self.task.splits, self.training, self.fitter.full_precision()
        train, validation = splits.span("train"), splits.span("validation")
        self._scale_to(history, train)
        check_normalised(self.densities(history))  # so that a slip shows before the training
        curves = self._train(
            fitter, "network", _Stretches(history, train, validation, self), settings.epochs
        )
        loss = -float(self.densities(history).scores(*validation).total.mean())
        if epochs := self.refit_epochs:
            known = _Stretches(history, (train[0], validation[1]), None, self)
            self._train(fitter.for_side_fit(epochs), "network_refit", known, epochs, slower=2)
        weights = sum(each.numel() for each in self.network.parameters())
        return FitSummary(loss, curves, {"best_epoch": best_epoch(curves), "weights": weights})

    def state(self) -> dict[str, Any]:
        return {name: value.cpu() for name, value in self.network.state_dict().items()}

    def restore(self, state: dict[str, Any]) -> None:
        self.network.load_state_dict(state)

    def _scale_to(self, history: History, span: Span) -> None:
        rows = history.targets(*span)
        self.network.standardise_by(torch.from_numpy(history.features.values[rows]))
        centre = to_points(*to_degrees(history.points[rows].mean(axis=0, keepdims=True)))
        self.network.map_frame = torch.from_numpy(np.r_[centre, *east_and_north(centre)])

    def _train(
        self, fitter: Fitter, name: str, data: "_Stretches", epochs: int, slower: float = 1
    ) -> pd.DataFrame:
        rate = self.training.learning_rate / slower
        module = DensityModule(self.network.train(), rate, self.training.context)
        return fitter.fit(module, data, name, epochs, gradient_clip_val=1.0)


class Stretch(NamedTuple):
    """Consecutive events, and the `rows` of those whose successors are scored."""

    events: Events
    rows: Tensor


class DensityModule(NetworkModule):
    """Its loss is minus the log-likelihood of the next time and place, per event."""

    def __init__(self, network: NextEventDensity, learning_rate: float, context: int) -> None:
        super().__init__()
        self.network, self.learning_rate, self.context = network, learning_rate, context

    def training_step(self, batch: Stretch) -> Tensor:
        loss = self._loss(batch)
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=len(batch.rows))
        return loss

    def validation_step(self, batch: Stretch) -> None:
        self.log("val/loss", self._loss(batch), batch_size=len(batch.rows))

    def configure_optimizers(self) -> OptimizerLRScheduler:
        groups = [{"params": list(self.network.parameters())}]
        return self.optimize(torch.optim.Adam, groups, self.learning_rate)

    def _loss(self, batch: Stretch) -> Tensor:
        network, following = self.network, batch.events.take(batch.rows + 1)
        hidden, wait = read_at_once(network, batch.events, self.context), following.gap_days
        place = network.log_place_density(hidden[batch.rows], wait, network.place_km(following))
        return -(network.log_time_density(hidden[batch.rows], wait) + place).mean()


class _Stretches(LightningDataModule):
    """Each step draws one stretch of the training period. Validation reads all of its own."""

    def __init__(
        self, history: History, train: Span, validation: Span | None, model: DensityModel
    ) -> None:
        super().__init__()
        self.events, self.settings, self.seed = (
            Events.of(history),
            model.training,
            model.fitter.seed,
        )
        apart = np.flatnonzero(np.diff(history.days) > 0)  # a tie has no density
        self.train = np.intersect1d(scored_rows(history, *train), apart)
        self.validation = np.intersect1d(scored_rows(history, *(validation or (0, 0))), apart)

    def __len__(self) -> int:
        return self.settings.steps_per_epoch

    def __iter__(self) -> Iterator[Stretch]:
        rng = np.random.default_rng([self.seed, drawing_epoch(self.trainer)])
        size = min(self.settings.events, len(self.train))
        for first in rng.integers(len(self.train), size=len(self)) - size // 2:
            yield self._stretch(self.train[first.clip(0, len(self.train) - size) :][:size])

    def train_dataloader(self) -> "_Stretches":
        return self

    def val_dataloader(self) -> Any:
        firsts = range(0, len(self.validation), self.settings.events)
        parts = [self._stretch(self.validation[each:][: self.settings.events]) for each in firsts]
        return torch.utils.data.DataLoader(parts, batch_size=None) if parts else []  # type: ignore[arg-type]

    def _stretch(self, rows: Any) -> Stretch:
        """It begins a whole run early, and where one of scoring's runs begins."""
        context = self.settings.context
        first = max(rows[0] // context - 1, 0) * context
        return Stretch(self.events.take(slice(first, rows[-1] + 2)), torch.from_numpy(rows - first))
