"""The LightningModule of `sequence_net`, and of any other `SequenceEncoder`."""

from dataclasses import dataclass
from typing import Annotated, Any

import torch
from annotated_types import Interval
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.encoder import SequenceBatch
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.experiments.aftershocks.cases import Batch, CaseBatch
from quakecast.experiments.aftershocks.loss import WEEK, CaseScores, CountLoss, LossWeights
from quakecast.experiments.aftershocks.places import log_densities, with_noise
from quakecast.limits import Count, NonNegative, Positive
from quakecast.training.network_module import NetworkModule
from quakecast.training.tallies import Ratio

# Features that a forecast knows exactly, and that get no noise.
_EXACT = (
    *("magnitude_above_cut", "log_age", "cut", "lag", "log_span", "log_ahead_from"),
    *("log_depth", "depth_", "intermediate_depth", "no_depth", "lone", "years_before"),
)
_OF_PLACE = ("atlas", "tectonic", "place")


@dataclass(frozen=True)
class Training:
    """conf/model/base/sequences.yaml explains the settings."""

    epochs: Count = 7
    batch_size: Count = 256
    map_batch_size: Count = 32
    learning_rate: Positive = 8e-3
    weight_decay: NonNegative = 0.2
    map_weight_decay: NonNegative = 0.15
    input_noise: NonNegative = 0.25
    atlas_noise: NonNegative = 0.55
    map_noise: NonNegative = 0.5
    map_dropout: Annotated[float, Interval(ge=0, lt=1)] = 0.1


class AftershocksModule(NetworkModule):
    """Trains `sequence_net`, or any other `SequenceEncoder`. `AftershocksData.module()` builds one.

    Each member of the network learns from its own share of a batch, and their mean is validated.
    Under `val/` and `test/` it logs the counts' `loss`, and the `crps` and the share `in_range` of
    the week's count from the cut. `map_loss` is minus the log of the map's density per km² at the
    later epicentres.

    Args:
        network: The members' encoders and heads, and the map.
        settings: The optimizer's settings and the noise on the inputs, as under `model.training`.
        weights: How much each part of the counts' loss weighs.
        seed: If given, each epoch's noise depends on it alone, so that a resumed fit ends as a
            whole one.

    Examples:
        >>> import quakecast
        >>> from lightning import Trainer
        >>> from quakecast.lightning import AftershocksData
        >>> catalog = quakecast.simulate_catalog(start=2010)
        >>> data = AftershocksData(catalog, "data.min_magnitude=3.5", "model.members=2")
        >>> trainer = Trainer(accelerator="cpu", logger=False, enable_progress_bar=False)
        >>> (scores,) = trainer.test(data.module(), data, verbose=False)
        >>> sorted(scores)
        ['test/crps', 'test/in_range', 'test/loss', 'test/map_loss']
    """

    def __init__(
        self,
        network: SequenceNetwork,
        settings: Training,
        weights: LossWeights,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        self.network, self.settings, self.seed = network, settings, seed
        self.loss = CountLoss(weights, network.tails)
        of_place = torch.tensor([name.startswith(_OF_PLACE) for name in network.features])
        listed = torch.tensor(
            [not name.startswith(_EXACT + _OF_PLACE) for name in network.features]
        )
        self.atlas_noise = nn.Buffer(settings.atlas_noise * of_place, persistent=False)
        self.input_noise = nn.Buffer(settings.input_noise * listed, persistent=False)
        self.train_loss = Ratio()
        self.metrics = nn.ModuleDict({name: Ratio() for name in (*CaseScores._fields, "map_loss")})

    def on_train_epoch_start(self) -> None:
        if self.seed is not None:
            torch.manual_seed(hash((self.seed, self.current_epoch, self.global_rank)))

    def training_step(self, batch: Batch) -> Tensor:
        loss = self.training_loss(batch.cases)
        self.train_loss.update(loss.detach(), torch.ones_like(loss))
        self.log("train/loss", self.train_loss, on_step=False, on_epoch=True)
        return loss + self.map_losses(batch).sum() / self.settings.map_batch_size

    def validation_step(self, batch: Batch) -> None:
        self._evaluate(batch, "val")

    def test_step(self, batch: Batch) -> None:
        self._evaluate(batch, "test")

    def training_loss(self, cases: CaseBatch) -> Tensor:
        """Score the counts for a training step, with noise on the inputs.

        Args:
            cases: A batch, of which each member gets an equal share.

        Returns:
            The mean loss over the cases, as a scalar.
        """
        summary, members = cases.sequences.summary, len(self.network.heads)
        # All lone mainshocks have the same empty list, and noise would blur it into a quiet one.
        noise = self.atlas_noise + self.input_noise * ~cases.is_lone[:, None]
        noisy = summary.addcmul(noise * self.network.scales[3], torch.randn_like(summary))
        shares = (each.chunk(members) for each in cases.sequences._replace(summary=noisy))
        outputs = self.network([*map(SequenceBatch._make, zip(*shares, strict=True))])
        return self.scores(outputs.flatten(0, 1), cases).loss.mean()

    def map_losses(self, batch: Batch) -> Tensor:
        """Score the map on the later epicentres. The counts say how much each of its parts weighs.

        Args:
            batch: One of `AftershocksData`.

        Returns:
            (cases with places,) minus the log of the density per km². Zeros if there is no case.
        """
        if batch.mapped is None or batch.places is None:
            # Every process must have a gradient for the map, whether or not it has such cases.
            return 0 * torch.stack([each.sum() for each in self.network.map.parameters()])[:, None]
        with torch.no_grad():
            levels = self.network.parameters_of(self.network.together(batch.mapped)).log_level
        places = batch.places
        if self.training:
            places = with_noise(places, self.settings.map_noise, self.settings.map_dropout)
        densities = log_densities(self.network.map, places, levels)
        return -(densities * batch.places.epicentres[..., 2]).sum(dim=1)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        return self.optimize(
            torch.optim.AdamW, self.parameter_groups(), self.settings.learning_rate
        )

    def parameter_groups(self) -> list[dict[str, Any]]:
        """Group the weights for the optimizer.

        Returns:
            A dict of `params` and `weight_decay` for each group. Biases have no decay.
        """
        settings, groups = self.settings, dict[float, list[Tensor]]()
        for name, each in self.network.named_parameters():
            decay = settings.map_weight_decay if name.startswith("map.") else settings.weight_decay
            groups.setdefault(decay * (each.ndim > 1), []).append(each)
        return [{"params": each, "weight_decay": decay} for decay, each in groups.items()]

    def scores(self, outputs: Tensor, cases: CaseBatch) -> CaseScores:
        """Score the network's outputs against what followed. The background has a head of its own.

        Args:
            outputs: (cases, outputs), as the network gives them.
            cases: The same cases, with their later counts.

        Returns:
            The (cases,) `loss`, and the (cases, counts) `crps` and `in_range`.
        """
        with torch.autocast(outputs.device.type, enabled=False):
            background = self.network.background(cases.background.nan_to_num())
            outputs = torch.where(cases.background[:, :1].isnan(), outputs, background)
            return self.loss(self.network.parameters_of(outputs), cases)

    def _evaluate(self, batch: Batch, stage: str) -> None:
        scores = self.scores(self.network.together(batch.cases.sequences), batch.cases)
        week, maps = batch.cases.scored[:, WEEK], self.map_losses(batch)
        parts = {
            "loss": (scores.loss, torch.ones_like(week)),
            "crps": (scores.crps[:, WEEK], week),
            "in_range": (scores.in_range[:, WEEK], week),
            "map_loss": (maps, torch.full_like(maps, batch.places is not None)),
        }
        for name, (values, counted) in parts.items():
            metric = self.metrics[name]
            metric((values * counted).sum(), counted.sum())
            self.log(f"{stage}/{name}", metric, metric_attribute=f"metrics.{name}")  # type: ignore[arg-type]
