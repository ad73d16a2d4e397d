"""`event_net`: a neural point process in the form of ETAS, and its training."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torchmetrics import MeanMetric

from quakecast.errors import warn
from quakecast.limits import Count, NonNegative, Positive, Whole
from quakecast.pointprocess.datamodule import Batch, EventsDataModule, Period
from quakecast.pointprocess.history import History, Pairs
from quakecast.pointprocess.intensity import validation_loss
from quakecast.pointprocess.kernels import triggered_density
from quakecast.pointprocess.models.network import PARTS, EventNetwork, Part
from quakecast.pointprocess.models.process import (
    Inputs,
    Modulation,
    PointProcess,
    Triggering,
)
from quakecast.pointprocess.models.weights import load_weights, unseen_by
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.temporal import Waits, fading_sums, levels, losses_between
from quakecast.training.fitter import FitSummary, Fitter, best_epoch
from quakecast.training.network_module import NetworkModule
from quakecast.training.tallies import Ratio

_ROWS_AT_ONCE = 8192  # bounds the memory that a long validation period takes


@dataclass(frozen=True)
class Training:
    """conf/model/event_net.yaml explains the settings."""

    epochs: Count = 6
    steps_per_epoch: Count = 20
    places: Count = 4096
    learning_rate: Positive = 0.0015
    uniform_learning_rate: NonNegative = 0.08
    weight_penalty: NonNegative = 300.0
    modulation_penalty: NonNegative = 0.005
    smaller_weight: NonNegative = 0.5


FROM_SCRATCH = Training(epochs=8, steps_per_epoch=25, learning_rate=0.01, weight_penalty=70)


class EventsModule(NetworkModule):
    """Maximises the log-likelihood of times, places and magnitudes. The logged loss omits the last.

    The penalty on the weights is a fixed Gaussian prior, about those of `prior` or else about zero.
    It matters less the more `events` there are, so one setting serves catalogs of any size.
    """

    compiled_methods = ("triggering", "modulation")

    def __init__(
        self,
        network: EventNetwork,
        settings: Training,
        events: float,
        prior: EventNetwork | None = None,
    ) -> None:
        super().__init__()
        self.network, self.settings, self.events = network, settings, events
        self.prior, self.train_loss = prior and prior.requires_grad_(False), Ratio()
        self.temporal_ll, self.spatial_ll = MeanMetric(), MeanMetric()
        network.log_uniform.requires_grad_(settings.uniform_learning_rate > 0)

    def training_step(self, batch: Batch) -> Tensor:
        scored, magnitudes, outputs = self.log_likelihood(batch)
        self.train_loss.update(-scored.detach(), torch.ones_like(scored))
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True, batch_size=1)
        penalty = (
            self.settings.weight_penalty / self.events * self.network.distance_from(self.prior)
        )
        penalty = penalty + self.settings.modulation_penalty * outputs.square().sum(dim=1).mean()
        return penalty - scored - magnitudes

    def validation_step(self, batch: Batch) -> None:
        self.log("val/loss", -self.log_likelihood(batch)[0], batch_size=1, sync_dist=True)

    def test_step(self, batch: Batch) -> None:
        """Log-likelihoods per event, from the sample of parents that training uses too."""
        times, places, _, _ = self._terms(batch)
        self.temporal_ll.update(times, batch.period.events)
        self.spatial_ll.update(places, batch.period.events)

    def on_test_epoch_end(self) -> None:
        scores = {
            "temporal_ll": self.temporal_ll.compute(),
            "spatial_ll": self.spatial_ll.compute(),
        }
        scores["log_likelihood"] = scores["temporal_ll"] + scores["spatial_ll"]
        self.log_dict({f"test/{name}": value for name, value in scores.items()}, sync_dist=True)
        self.temporal_ll.reset()
        self.spatial_ll.reset()

    def log_likelihood(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """Per event, of times and places and of magnitudes; then the outputs that modulate."""
        times, places, magnitudes, outputs = self._terms(batch)
        return times + places, magnitudes, outputs

    def _terms(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        period, rows, weight = batch
        amplitude, kernels, outputs = self.network.triggering(period.inputs, period.unit_km)
        assert outputs is not None
        with torch.autocast(weight.device.type, enabled=False):
            rates, modulation = self.network.rates, self.network.modulation(period.inputs, outputs)
            sums = fading_sums(
                amplitude.sum(dim=1), losses_between(period.previous_gap_days, rates)
            )
            waits = Waits.of(period.gap_days, rates)
            rate, factor, integral = waits.rate_and_integral(
                levels(sums, modulation), modulation.detection
            )
            times = period.explained @ (rate * factor).log() - period.weight @ integral

            gain, floor = modulation.gain[rows], modulation.background[rows] / period.area_km2
            local = log_density(amplitude, kernels, gain, rates, floor, period.pairs, rows, weight)
            places = local - weight @ rate[rows].log()

            masking = modulation.masking.gather(1, waits.band)[:, 0]
            sizes = period.magnitudes.log_density(period.next_magnitude.clamp(min=0), masking)
            return times, places, period.explained @ sizes, outputs

    def configure_optimizers(self) -> OptimizerLRScheduler:
        weights, rate = self.network.weights(), self.settings.learning_rate
        uniform = self.network.log_uniform
        others = set(self.network.parameters()) - {*weights, uniform}
        groups: list[dict[str, Any]] = [
            {"params": weights},
            {
                "params": [each for each in self.network.parameters() if each in others],
                "lr": 3 * rate,
            },
            {"params": [uniform], "lr": self.settings.uniform_learning_rate},
        ]
        return self.optimize(partial(torch.optim.Adam, betas=(0.9, 0.99)), groups, rate)


def log_density(
    amplitude: Tensor,
    kernels: Tensor,
    gain: Tensor,
    rates: Tensor,
    floor: Tensor,
    pairs: Pairs,
    rows: Tensor,
    weight: Tensor,
) -> Tensor:
    """Σ weight · log(floor + triggered density), over the `rows` of `pairs`.

    `gain`, `floor` and `weight` have an entry for each of the rows.
    """
    parts = [
        triggered_density(amplitude, kernels, factor, rates, Pairs(*(each[part] for each in pairs)))
        for part, factor in zip(rows.split(_ROWS_AT_ONCE), gain.split(_ROWS_AT_ONCE), strict=True)
    ]
    return weight @ (floor + torch.cat(parts)).log()


def weighted_events(periods: Sequence[Period], smaller_weight: float) -> float:
    """How many events the periods hold, with those below the cut at `smaller_weight` each."""
    return sum(
        each.events * (1 + smaller_weight * (float(each.weight.sum()) - 1)) for each in periods
    )


def train_network(
    network: EventNetwork,
    train: Sequence[Period],
    validation: Sequence[Period] = (),
    *,
    settings: Training,
    fitter: Fitter,
    name: str,
    prior: EventNetwork | None = None,
) -> pd.DataFrame:
    """Leave the weights that are best on `validation` in the network, or else the last ones."""
    share = settings.smaller_weight
    data = EventsDataModule(
        train,
        validation,
        steps=settings.steps_per_epoch,
        places=settings.places,
        smaller_weight=share,
        seed=fitter.seed,
    )
    module = EventsModule(network, settings, weighted_events(train, share), prior)
    return fitter.fit(module, data, name, settings.epochs, gradient_clip_val=1.0)


class Prepared(NamedTuple):
    """What training needs. `prior` holds the starting weights, learned on `pretrained_on`."""

    train: Period
    validation: Period
    settings: Training
    prior: EventNetwork | None
    pretrained_on: list[str]


class EventNet(PointProcess):
    """conf/model/event_net.yaml explains the settings."""

    fine_tunes = True

    def __init__(
        self,
        task: EventsTask,
        fitter: Fitter,
        pretraining: bool = True,
        hidden: Count = 64,
        layers: Count = 2,
        parts: Sequence[Part] = PARTS,
        smaller_magnitudes: NonNegative = 0.0,
        depth: bool = False,
        refit_epochs: Whole = 3,
        training: Training = Training(),
        from_scratch: Training = FROM_SCRATCH,
    ) -> None:
        super().__init__(task, fitter)
        self.smaller_magnitudes, self.depth = smaller_magnitudes, depth
        self.pretraining, self.refit_epochs = pretraining, refit_epochs
        self.training, self.from_scratch = training, from_scratch
        self.size = {"hidden": hidden, "layers": layers}
        torch.default_generator.manual_seed(fitter.seed)  # torch.manual_seed would reach CUDA too
        self.network = EventNetwork(hidden, layers, parts)

    def prepare(self, history: History) -> Prepared:
        """Give the network its starting weights and its scales."""
        splits, network, start = self.task.splits, self.network, self._starting_weights(history)
        settings = self.training if start else self.from_scratch
        train, validation = (
            Period.of(history, *splits.span(each)) for each in ("train", "validation")
        )
        if start:
            network.load_state_dict(start["weights"])
        network.standardise_by(train.inputs.values[train.weight > 0])
        prior = deepcopy(network).requires_grad_(False) if start else None
        return Prepared(train, validation, settings, prior, start["catalogs"] if start else [])

    def fit(self, history: History, validate: bool) -> FitSummary:
        """Train until the validation loss is least, and then a little on that period too."""
        splits, network = self.task.splits, self.network
        train, validation, settings, prior, pretrained_on = self.prepare(history)
        fit = partial(train_network, network, prior=prior)
        curves = fit([train], [validation], settings=settings, fitter=self.fitter, name="event_net")
        loss = validation_loss(self, history) if validate else None
        if self.refit_epochs:
            known = Period.of(history, splits.train_start, splits.test_start)
            gentler = replace(
                settings, epochs=self.refit_epochs, learning_rate=settings.learning_rate / 2
            )
            fit(
                [known],
                settings=gentler,
                fitter=replace(self.fitter, loggers=()),
                name="event_net_refit",
            )
        details = {
            "best_epoch": best_epoch(curves),
            "weights": sum(each.numel() for each in network.parameters()),
            "pretrained_on": pretrained_on,
        }
        return FitSummary(loss, curves, details)

    def _starting_weights(self, history: History) -> dict[str, Any] | None:
        if earlier := self.fitter.start:
            earlier.load(self.network, earlier.state)
            if earlier.settings.get("pretraining") and not unseen_by(
                history.catalog, load_weights()[:1]
            ):
                warn(
                    "The run of init_from began with shipped weights, which may have seen this"
                    " region's test period. Train that run with model.pretraining=false."
                )
            return {"weights": earlier.state, "catalogs": [earlier.catalog]}
        if not self.pretraining:
            return None
        start = unseen_by(history.catalog, load_weights())
        if start is None:
            warn("Every pretraining has seen this region, so event_net starts from random weights.")
        elif start["size"] != self.size:
            warn(
                f"The pretrained weights are for {start['size']['layers']} layers of"
                f" {start['size']['hidden']} nodes, so event_net starts from random weights."
            )
            return None
        return start

    @property
    def rates(self) -> Tensor:
        return self.network.rates

    def triggering(self, inputs: Inputs) -> Triggering:
        if self.network.rates.device != inputs.values.device:
            self.network.to(inputs.values.device)
        return self.network.triggering(inputs, self.task.unit_km)

    def modulation(self, inputs: Inputs, triggering: Triggering, sums: Tensor) -> Modulation:
        assert triggering.hidden is not None
        return self.network.modulation(inputs, triggering.hidden)

    def state(self) -> dict[str, Any]:
        return {name: value.cpu() for name, value in self.network.state_dict().items()}

    def restore(self, state: dict[str, Any]) -> None:
        self.network.load_state_dict(state)
