"""The loss of the counts: nearly the score of a simulation, but with gradients."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.parameters import (
    SequenceParameters,
    Tails,
    survival_exponent,
)
from quakecast.aftershocks.sequence_net.timing import step_shares
from quakecast.catalog.aftershocks import listed_below_cut
from quakecast.experiments.aftershocks.case_making import EDGES, MAGNITUDE_EDGES
from quakecast.experiments.aftershocks.cases import CaseBatch
from quakecast.experiments.aftershocks.count_tables import (
    COUNTS,
    LOG_OFFSPRING,
    SMALLER,
    TARGETS,
    count_tables,
)
from quakecast.limits import NonNegative, Positive

WEEK = TARGETS.index((7.0, 0.0))
_DRAWS, _DECAYS = 32, 4
_LN_10 = float(np.log(10))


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
    larger: tuple[NonNegative, NonNegative] = (1.0, 0.5)
    smaller: NonNegative = 0.5
    top_b_prior: NonNegative = 0.3
    top_b: Positive = 1.1


class CaseScores(NamedTuple):
    """Each case's `loss`, and (cases, TARGETS) of each count's `crps` and if it was `in_range`."""

    loss: Tensor
    crps: Tensor
    in_range: Tensor


class CountLoss(nn.Module):
    """Scores each count by the CRPS of log(1 + count) and by its log score, and the magnitudes."""

    def __init__(self, weights: LossWeights, tails: Tails) -> None:
        super().__init__()
        self.weights, self.tails, tables = weights, tails, count_tables()
        self.at_most = _constant(tables.at_most.permute(2, 0, 1, 3).contiguous())
        self.later_share = _constant(tables.later_share)
        within = EDGES[1:] < np.array(TARGETS)[:, :1] + 1e-6
        later = step_shares(EDGES) * within[:, None]
        # (targets, steps, steps): when the cascade of an event in each step comes.
        self.later_steps = _constant(later / later.sum(axis=-1, keepdims=True).clip(min=1e-12))
        self.within, self.magnitude_edges = _constant(within), _constant(MAGNITUDE_EDGES)
        self.counts, self.reached = _constant(COUNTS), _constant(COUNTS[:, None] <= COUNTS)
        self.widths = _constant(np.r_[np.diff(np.log1p(COUNTS)), 0])
        windows = weights.day, weights.week, weights.month, weights.year, weights.larger
        self.by_target = _constant(np.r_[*windows, weights.smaller])
        self.normal, self.decays = _constant(_strata(_DRAWS)), _constant(_strata(_DECAYS))
        self.steady_order = _constant(np.random.default_rng(0).random((_DRAWS, 3)))

    def forward(self, parameters: SequenceParameters, batch: CaseBatch) -> CaseScores:
        weights, log_offspring = self.weights, self.log_offspring(parameters, batch)
        at_most = self.distribution(parameters, log_offspring)
        came = batch.counts.T.contiguous()
        place = torch.searchsorted(self.counts, came).clip(max=len(COUNTS) - 1)
        below, up_to = at_most.gather(2, torch.stack([place - 1, place], 2).clip(min=0)).unbind(2)
        below, up_to = (below * (place > 0)).T, up_to.T
        crps = ((at_most - self.reached[place]).square() * self.widths).sum(dim=-1).T
        counts = (
            weights.crps * crps - weights.log_score * ((up_to - below).clip(min=0) + 1e-5).log()
        )
        exponents = survival_exponent(parameters.b_values[:, None], self.magnitude_edges)
        log_shares = (1e-12 - (-_LN_10 * exponents).exp().diff()).log()
        magnitudes = -(batch.magnitudes * log_shares).sum(dim=1)
        loss = (counts * batch.scored) @ self.by_target + weights.magnitudes * magnitudes
        loss = loss + weights.top_b_prior * (parameters.b_values[:, -1] - weights.top_b).square()
        return CaseScores(loss, crps, (up_to >= 0.025) & (below < 0.975))

    def log_offspring(self, parameters: SequenceParameters, batch: CaseBatch) -> Tensor:
        """(targets, cases, draws) direct offspring that would give each count, were none hidden.

        The draws are a Latin hypercube, which is the same each time in evaluation.
        """
        order = torch.rand_like(self.steady_order) if self.training else self.steady_order
        most = self.tails.most_deviations
        z = self.normal.clip(-most, most)[order.argsort(dim=0)]
        factors = parameters.log_factor(z[:, None, :2]).permute(2, 1, 0).contiguous().exp()
        parts = batch.offspring * parameters.log_level.exp()[..., None]
        shift = parameters.omori_p_shift + parameters.omori_p_spread * self.decays
        triggered = (-shift[..., None] * batch.log_age[:, None]).exp() * parts[:, :2].sum(1, True)
        exponent = survival_exponent(parameters.b_values[:, None], batch.above_cut)
        exponent = exponent + parameters.b_below_cut * batch.above_cut.clip(max=0)
        rates = torch.cat([triggered, parts[:, 2:]], dim=1)
        counted = self._counted_share(parameters, batch, exponent).transpose(0, 1) @ rates.mT
        counted = counted.transpose(0, 1).contiguous()
        total = factors[0] * counted[..., :-1].repeat(1, 1, _DRAWS // _DECAYS)
        total = total.addcmul(factors[1], counted[..., -1:])
        b_factor = (parameters.b_spread * z[:, 2]).exp()
        return (total + 1e-12).log() - (_LN_10 * exponent.T).contiguous()[..., None] * b_factor

    def distribution(self, parameters: SequenceParameters, log_offspring: Tensor) -> Tensor:
        """(targets, cases, COUNTS) cumulative probabilities."""
        first, step, rows = LOG_OFFSPRING[0], np.diff(LOG_OFFSPRING)[0], len(LOG_OFFSPRING)
        place = ((log_offspring - first) / step).clip(0, rows - 1.001)
        row, above = place.long().clip(0, rows - 2), place.frac() / _DRAWS
        weights = place.new_zeros(*place.shape[:2], rows)
        weights.scatter_add_(2, row, 1 / _DRAWS - above).scatter_add_(2, row + 1, above)
        chances = parameters.branching_chances.T[..., None].expand(-1, -1, len(COUNTS)).contiguous()
        total = weights.new_zeros(())
        for table, chance in zip(self.at_most, chances, strict=True):
            total = total.addcmul(weights @ table, chance)
        return total

    def _counted_share(
        self, parameters: SequenceParameters, batch: CaseBatch, exponent: Tensor
    ) -> Tensor:
        """(targets, cases, steps): of the cascades that begin then, the share that is listed."""
        incompleteness = batch.incompleteness + parameters.incompleteness
        hidden = survival_exponent(parameters.b_values[:, None], incompleteness)
        listed = (_LN_10 * (exponent.T[:SMALLER, :, None].contiguous() - hidden).clip(max=0)).exp()
        below_cut = -batch.above_cut[:, SMALLER:]
        smaller = listed_below_cut(parameters.b_below_cut, below_cut, incompleteness)
        smaller = (smaller + (-_LN_10 * hidden).exp()) * (_LN_10 * exponent[:, SMALLER:]).exp()
        listed = torch.cat([listed, smaller[None]])
        later = (self.later_share @ parameters.branching_chances.T)[..., None]
        return torch.lerp(listed, listed @ self.later_steps.mT, later) * self.within[:, None]


def _strata(count: int) -> Tensor:
    """The means of so many equal shares of a standard normal, scaled to keep its variance."""
    edges = torch.special.ndtri(torch.linspace(0, 1, count + 1))
    means = -(-edges.square() / 2).exp().diff()
    return means / means.std(correction=0)


def _constant(values: Any) -> Tensor:
    return nn.Buffer(torch.as_tensor(np.asarray(values), dtype=torch.float32), persistent=False)
