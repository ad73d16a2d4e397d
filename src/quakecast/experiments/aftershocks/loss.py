"""The loss of `sequence_net`: nearly the score of a simulation, but with gradients."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.parameters import (
    MOST_DEVIATIONS,
    SequenceParameters,
    survival_exponent,
)
from quakecast.experiments.aftershocks.cases import EDGES, MAGNITUDE_EDGES, CaseBatch
from quakecast.experiments.aftershocks.count_tables import (
    COUNTS,
    LOG_OFFSPRING,
    TARGETS,
    count_tables,
)
from quakecast.limits import NonNegative

WEEK, MONTH = TARGETS.index((7.0, 0.0)), TARGETS.index((30.0, 0.0))
_DRAWS = 32


@dataclass(frozen=True)
class LossWeights:
    """conf/model/base/sequences.yaml explains the settings."""

    crps: NonNegative = 1.0
    log_score: NonNegative = 0.3
    magnitudes: NonNegative = 0.15
    day: tuple[NonNegative, NonNegative] = (0.4, 0.2)
    week: tuple[NonNegative, NonNegative, NonNegative, NonNegative] = (1.0, 1.0, 0.5, 0.3)
    month: tuple[NonNegative, NonNegative] = (0.4, 0.3)
    year: tuple[NonNegative, NonNegative] = (0.3, 0.15)


class CaseScores(NamedTuple):
    """Each case's `loss`, and (cases, TARGETS) of each count's `crps` and if it was `in_range`."""

    loss: Tensor
    crps: Tensor
    in_range: Tensor


class CountLoss(nn.Module):
    """Scores each count by the CRPS of log(1 + count) and by its log score, and the magnitudes."""

    def __init__(self, weights: LossWeights) -> None:
        super().__init__()
        self.weights, (days, above_cut), tables = weights, np.array(TARGETS).T, count_tables()
        self.at_most = _constant(tables.at_most.flatten(2))
        self.later_share = _constant(tables.later_share)
        self.within = _constant(EDGES[1:, None] < days + 1e-6)
        self.above_cut, self.magnitude_edges = _constant(above_cut), _constant(MAGNITUDE_EDGES)
        self.counts, self.widths = _constant(COUNTS), _constant(np.diff(np.log1p(COUNTS)))
        self.by_target = _constant([*weights.day, *weights.week, *weights.month, *weights.year])
        quantiles = torch.special.ndtri((torch.arange(_DRAWS) + 0.5) / _DRAWS)
        normal = (quantiles / quantiles.std(correction=0)).clip(-MOST_DEVIATIONS, MOST_DEVIATIONS)
        self.normal = _constant(normal)
        self.steady_order = _constant(np.random.default_rng(0).random((_DRAWS, 4)))

    def forward(self, parameters: SequenceParameters, batch: CaseBatch) -> CaseScores:
        offspring = self.offspring(parameters, batch)
        at_most = self.distribution(parameters, offspring)
        reached = (batch.counts[..., None] <= self.counts).float()
        start = torch.zeros_like(reached[..., :1])
        chances, observed = at_most.diff(prepend=start), reached.diff(prepend=start)
        chance, up_to = (chances * observed).sum(dim=-1), (at_most * observed).sum(dim=-1)
        crps = (at_most - reached)[..., :-1].square() @ self.widths
        # The magnitudes count for at most some ten events a case, by the number that was expected.
        expected = offspring.detach()[:, :, MONTH].mean(dim=1)
        exponents = survival_exponent(parameters.b_values[:, None], self.magnitude_edges)
        log_shares = (1e-12 - (10**-exponents).diff()).log()
        magnitudes = -(batch.magnitudes * log_shares).sum(dim=1) / (1 + expected / 10)
        counts = self.weights.crps * crps - self.weights.log_score * (chance + 1e-5).log()
        loss = (counts * batch.scored) @ self.by_target + self.weights.magnitudes * magnitudes
        return CaseScores(loss, crps, (up_to >= 0.025) & (up_to - chance < 0.975))

    def offspring(self, parameters: SequenceParameters, batch: CaseBatch) -> Tensor:
        """(cases, draws, targets) direct offspring that would give each count, were b 1.

        The draws are a Latin hypercube, which is the same each time in evaluation.
        """
        order = torch.rand_like(self.steady_order) if self.training else self.steady_order
        z = self.normal[order.argsort(dim=0)]
        factor = parameters.log_factor(z[:, None, :2]).exp().transpose(0, 1)
        parts = batch.offspring * parameters.log_level.exp()[..., None]
        shift = parameters.omori_p_shift + parameters.omori_p_spread * z[:, 2]
        triggered = (-shift[..., None] * batch.log_age[:, None]).exp() * parts[:, :2].sum(1, True)
        rate = factor[..., :1] * triggered + factor[..., 1:] * parts[:, 2:]
        b_values = parameters.b_values[:, None]
        exponent = survival_exponent(b_values, self.above_cut)
        hidden = survival_exponent(b_values, batch.incompleteness + parameters.incompleteness)
        listed = 10 ** -(hidden[..., None] - exponent[:, None]).clip(min=0)
        # A hidden event is not counted, but most of its later cascade is.
        later = 0.7 * (parameters.branching_chances @ self.later_share.T)[:, None]
        counted = rate @ ((listed + (1 - listed) * later) * self.within)
        b_factor = (parameters.b_spread * z[:, 3]).exp()[..., None]
        return counted * (np.log(10) * (self.above_cut - b_factor * exponent[:, None])).exp()

    def distribution(self, parameters: SequenceParameters, offspring: Tensor) -> Tensor:
        """(cases, targets, COUNTS) cumulative probabilities."""
        first, step, rows = LOG_OFFSPRING[0], np.diff(LOG_OFFSPRING)[0], len(LOG_OFFSPRING)
        place = (((offspring + 1e-12).log() - first) / step).clip(0, rows - 1.001).permute(2, 0, 1)
        row, above = place.long().clip(0, rows - 2), place.frac() / _DRAWS
        weights = place.new_zeros(*place.shape[:2], rows)
        weights = weights.scatter_add(2, row, 1 / _DRAWS - above).scatter_add(2, row + 1, above)
        by_ratio = (weights @ self.at_most).unflatten(2, (-1, len(COUNTS)))
        return (by_ratio * parameters.branching_chances[..., None]).sum(dim=2).transpose(0, 1)


def _constant(values: Any) -> Tensor:
    return nn.Buffer(torch.as_tensor(np.asarray(values), dtype=torch.float32), persistent=False)
