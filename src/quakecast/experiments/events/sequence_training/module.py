"""The loss of `sequence_net`, and its training."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule, LightningModule
from torch import Tensor, nn
from torch.utils.data import BatchSampler, DataLoader, RandomSampler, StackDataset

from quakecast.experiments.events.sequence_training.cases import EDGES, SIZE_EDGES, Cases
from quakecast.experiments.events.sequence_training.counts import (
    COUNTS,
    LOG_OFFSPRING,
    TARGETS,
    count_tables,
)
from quakecast.pointprocess.sequences.network import (
    FARTHEST,
    Laws,
    SequenceNetwork,
    laws_of,
    log_rarity,
)
from quakecast.training.fitter import Fitter

Batch = dict[str, Tensor]
_DRAWS = 32
_EXACT = ("size", "log_age", "cut", "real_time", "log_span", "log_coming_from")  # get no noise
_TARGET_WEIGHTS = (0.4, 0.2, 1.0, 1.0, 0.5, 0.3, 0.4, 0.3, 0.3, 0.15)


@dataclass(frozen=True)
class Training:
    """The settings, which were chosen on 2015 to 2018.

    Features get noise, in standard deviations, or the network would learn each sequence by heart.
    """

    hidden: int = 36
    members: int = 6
    epochs: int = 7
    batch: int = 256
    learning_rate: float = 8e-3
    weight_decay: float = 0.2
    dropout: float = 0.1
    input_noise: float = 0.1
    atlas_noise: float = 0.45
    log_score_weight: float = 0.3
    size_weight: float = 0.15


class SequenceModule(LightningModule):
    """Scores each count by the CRPS of log(1 + count) and by its log-likelihood, and the sizes."""

    def __init__(self, network: SequenceNetwork, settings: Training, noise: Any = 0.0) -> None:
        super().__init__()
        self.network, self.settings, self.noise = network, settings, _constant(noise)
        days, sizes = np.array(TARGETS).T
        tables = count_tables()
        self.at_most = _constant(tables.at_most.reshape(*tables.at_most.shape[:2], -1))
        self.later_share = _constant(tables.later_share)
        self.within = _constant(EDGES[1:, None] < days + 1e-6)
        self.sizes, self.size_edges = _constant(sizes), _constant(SIZE_EDGES)
        self.counts, self.widths = _constant(COUNTS), _constant(np.diff(np.log1p(COUNTS)))
        self.target_weights = _constant(_TARGET_WEIGHTS)
        quantiles = torch.special.ndtri((torch.arange(_DRAWS) + 0.5) / _DRAWS)
        self.normal = _constant((quantiles / quantiles.std(correction=0)).clip(-FARTHEST, FARTHEST))

    def offspring(self, laws: Laws, batch: Batch) -> Tensor:
        """(cases, draws, targets) direct offspring that would give each count, were b 1."""
        z = self.normal[torch.rand(_DRAWS, 4, device=self.device).argsort(dim=0)]
        factor = laws.log_factor(z[:, None, :2]).exp().transpose(0, 1)
        parts = batch["offspring"] * laws.log_level.exp()[..., None]
        tilt = laws.tilt + laws.tilt_spread * z[:, 2]
        triggered = (-tilt[..., None] * batch["log_age"][:, None]).exp() * parts[:, :2].sum(1, True)
        rate = factor[..., :1] * triggered + factor[..., 1:] * parts[:, 2:]
        b_values = laws.b_values[:, None]
        rarity = log_rarity(b_values, self.sizes)
        hidden = log_rarity(b_values, batch["shadow"] + laws.shadow)[..., None]
        listed = 10 ** -(hidden - rarity[:, None]).clip(min=0)
        # A hidden event is not counted, but most of its later cascade is.
        later = 0.7 * (laws.branching_chances @ self.later_share.T)[:, None]
        counted = rate @ ((listed + (1 - listed) * later) * self.within)
        b_factor = (laws.b_spread * z[:, 3]).exp()[..., None]
        return counted * 10 ** (self.sizes - b_factor * rarity[:, None])

    def distribution(self, laws: Laws, offspring: Tensor) -> Tensor:
        """(cases, targets, COUNTS) cumulative probabilities."""
        first, step, rows = LOG_OFFSPRING[0], np.diff(LOG_OFFSPRING)[0], len(LOG_OFFSPRING)
        place = (((offspring + 1e-12).log() - first) / step).clip(0, rows - 1.001).permute(2, 0, 1)
        row, above = place.long(), place.frac() / _DRAWS
        weights = place.new_zeros(*place.shape[:2], rows)
        weights = weights.scatter_add(2, row, 1 / _DRAWS - above).scatter_add(2, row + 1, above)
        by_ratio = (weights @ self.at_most).unflatten(2, (-1, len(COUNTS)))
        return (by_ratio * laws.branching_chances[..., None]).sum(dim=2).transpose(0, 1)

    def scores(self, laws: Laws, batch: Batch) -> Batch:
        """Each case's losses; those of the counts are (cases, targets)."""
        offspring = self.offspring(laws, batch)
        at_most = self.distribution(laws, offspring)
        came = (batch["counts"][..., None] <= self.counts).float()
        start = torch.zeros_like(came[..., :1])
        chance = (at_most.diff(prepend=start) * came.diff(prepend=start)).sum(dim=-1)
        # The sizes count for at most some ten events a case, by the number that was expected.
        expected = offspring.detach()[:, :, TARGETS.index((30.0, 0.0))].mean(dim=1)
        shares = -(10 ** -log_rarity(laws.b_values[:, None], self.size_edges)).diff()
        return {
            "crps": (at_most - came)[..., :-1].square() @ self.widths * batch["scored"],
            "log_score": -(chance + 1e-5).log() * batch["scored"],
            "sizes": -(batch["sizes"] * (shares + 1e-12).log()).sum(dim=1) / (1 + expected / 10),
        }

    def loss(self, laws: Laws, batch: Batch) -> Tensor:
        """The weighted mean of the scores."""
        scores, settings = self.scores(laws, batch), self.settings
        counts = scores["crps"] + settings.log_score_weight * scores["log_score"]
        return (counts @ self.target_weights + settings.size_weight * scores["sizes"]).mean()

    def training_step(self, batch: Batch, _: int) -> Tensor:
        """Each member gets its own part of the batch."""
        features = batch["features"] + self.noise * torch.randn_like(batch["features"])
        outputs = self.network(features.unflatten(0, (self.settings.members, -1)))
        loss = self.loss(laws_of(outputs.flatten(0, 1)), batch)
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=1)
        return loss

    def configure_optimizers(self) -> Any:
        """AdamW, over one cycle of the learning rate."""
        settings = self.settings
        groups = [
            {"params": self.network.weights, "weight_decay": settings.weight_decay},
            {"params": self.network.biases, "weight_decay": 0.0},
        ]
        optimizer = torch.optim.AdamW(groups)
        steps = int(self.trainer.estimated_stepping_batches)
        cycle = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, settings.learning_rate, steps, pct_start=0.1
        )
        return [optimizer], [{"scheduler": cycle, "interval": "step"}]


class CaseData(LightningDataModule):
    """An epoch gives each member as many cases as there are."""

    def __init__(self, cases: Cases, settings: Training) -> None:
        super().__init__()
        columns = {**cases, "features": np.column_stack(list(cases["features"].values()))}
        self.tensors: dict[str, Any] = {
            name: torch.from_numpy(each) for name, each in columns.items()
        }
        self.settings = settings

    def train_dataloader(self) -> DataLoader[Batch]:
        """Whole batches are indexed at once."""
        data: Any = StackDataset(**self.tensors)
        members = self.settings.members
        order = RandomSampler(data, num_samples=members * len(data))
        batches = BatchSampler(order, members * self.settings.batch, drop_last=True)
        return DataLoader(data, sampler=batches, batch_size=None)


def train_network(cases: Cases, settings: Training, fitter: Fitter) -> SequenceNetwork:
    """From a fixed seed."""
    torch.manual_seed(0)
    data = CaseData(cases, settings)
    features = data.tensors["features"]
    network = SequenceNetwork(
        features.shape[1], settings.hidden, settings.members, settings.dropout
    )
    network.standardise_by(features)
    noise = [
        (settings.atlas_noise if name.startswith("atlas") else settings.input_noise)
        * (not name.startswith(_EXACT))
        for name in cases["features"]
    ]
    module = SequenceModule(network, settings, network.scales[3].numpy() * noise)
    fitter.full_precision().fit(module, data, "sequence_net", settings.epochs, gradient_clip_val=2)
    return network


def _constant(values: Any) -> Tensor:
    return nn.Buffer(torch.as_tensor(np.asarray(values), dtype=torch.float32), persistent=False)
