"""Trains a neural point process by maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torchmetrics import MeanMetric

from quakecast.limits import Count, NonNegative, Positive
from quakecast.pointprocess.datamodule import Batch, EventsDataModule
from quakecast.pointprocess.history import Pairs
from quakecast.pointprocess.kernels import triggered_density
from quakecast.pointprocess.models.decoder import EtasDecoder
from quakecast.pointprocess.periods import Period
from quakecast.pointprocess.temporal import Waits, levels
from quakecast.training.fitter import Fitter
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
    context: Count = 96


FINE_TUNING = Training()
FROM_SCRATCH = Training(epochs=8, steps_per_epoch=25, learning_rate=0.01, weight_penalty=70)


class EventsModule(NetworkModule):
    """Maximises the log-likelihood of times, places and magnitudes. The logged loss omits the last.

    The penalty on the weights is a fixed Gaussian prior, about those of `prior` or else about zero.
    It matters less the more `events` there are, so one setting serves catalogs of any size.

    `EventsData.module()` builds it. `test` logs `temporal_ll`, `spatial_ll` and their sum
    `log_likelihood`, in nats per event and under `test/`.

    Args:
        network: A `NeuralPointProcess`, or the network of `event_net`.
        settings: Those under `model.training`.
        events: The number of training events.
        prior: A network with the weights that training starts from, if they are pretrained.

    Examples:
        >>> import quakecast
        >>> from lightning import Trainer
        >>> from quakecast.lightning import EventsData
        >>> data = EventsData(quakecast.simulate_catalog()[:3000], "model=gru")
        >>> quiet = {"enable_progress_bar": False, "enable_model_summary": False}
        >>> trainer = Trainer(accelerator="cpu", max_steps=2, **quiet)
        >>> trainer.fit(module := data.module(), data)
        >>> (scores,) = trainer.test(module, data, verbose=False)
        >>> sorted(scores)
        ['test/log_likelihood', 'test/spatial_ll', 'test/temporal_ll']
    """

    compiled_methods = ("encode", "triggering", "modulation")

    def __init__(
        self,
        network: EtasDecoder,
        settings: Training,
        events: float,
        prior: EtasDecoder | None = None,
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
        """Score a batch, with gradients.

        Args:
            batch: One from `EventsData`.

        Returns:
            The log-likelihood per event of times and places, that of magnitudes, and the (events,
            outputs) values that scale the rate, which training penalises.
        """
        times, places, magnitudes, outputs = self._terms(batch)
        return times + places, magnitudes, outputs

    def _terms(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        period, rows, weight = batch
        hidden = self.network.encode(period.inputs, period.kept, self.settings.context)
        inputs = period.features()
        amplitude, kernels, outputs = self.network.triggering(inputs, hidden, period.unit_km)
        assert outputs is not None
        with torch.autocast(weight.device.type, enabled=False):
            rates, outputs = self.network.rates, outputs[period.rows]
            modulation = self.network.modulation(inputs.take(period.rows), outputs)
            sums = period.sums(amplitude[period.rows].sum(dim=1), rates)
            waits = Waits.of(period.gap_days, rates)
            rate, factor, integral = waits.rate_and_integral(
                levels(sums, modulation), modulation.detection
            )
            times = period.explained @ (rate * factor).log() - period.weight @ integral

            gain, floor = modulation.gain[rows], modulation.background[rows] / period.area_km2
            local = log_density(
                amplitude, kernels, gain, rates, floor, period.pairs_of(rows), weight
            )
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
    weight: Tensor,
) -> Tensor:
    """Σ weight · log(floor + triggered density), over the rows of `pairs` and of `gain`."""
    blocks = zip(*(each.split(_ROWS_AT_ONCE) for each in (gain, *pairs)), strict=True)
    parts = [
        triggered_density(amplitude, kernels, factor, rates, Pairs(*some))
        for factor, *some in blocks
    ]
    return weight @ (floor + torch.cat(parts)).log()


def weighted_events(periods: Sequence[Period], smaller_weight: float) -> float:
    """How many events the periods hold, with those below the cut at `smaller_weight` each."""
    return sum(
        each.events * (1 + smaller_weight * (float(each.weight.sum()) - 1)) for each in periods
    )


def train_network(
    network: EtasDecoder,
    train: Sequence[Period],
    validation: Sequence[Period] = (),
    *,
    settings: Training,
    fitter: Fitter,
    name: str,
    prior: EtasDecoder | None = None,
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
    module = EventsModule(network.train(), settings, weighted_events(train, share), prior)
    return fitter.fit(module, data, name, settings.epochs, gradient_clip_val=1.0)
