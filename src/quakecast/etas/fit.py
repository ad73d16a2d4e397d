"""Maximum-likelihood ETAS."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.spatial import KDTree
from torch import Tensor

from quakecast.arrays import FloatArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.catalog.statistics import b_value, magnitude_step
from quakecast.errors import QuakecastError
from quakecast.etas.background import SHAPES, background_shapes, folds_of
from quakecast.etas.likelihood import EtasLikelihood, PairBlock, triggered_rate
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.parents import Parents, sample_parents
from quakecast.etas.simulation import PlaneEvents

FEWEST_EVENTS = 30
HIGHEST_BRANCHING_RATIO = 0.99

# Name: (lowest, highest, step). The optimizer works on log(value) / step, where the steps make
# the likelihood about equally curved in each.
_RANGES = {
    "branching_ratio": (1e-3, HIGHEST_BRANCHING_RATIO, 1.0),
    "alpha": (0.05, 1.5, 1.0),
    "c_days": (1e-5, 3.0, 5.0),
    "p": (0.5, 3.0, 0.4),
    "d_km": (0.02, 100.0, 2.0),
    "gamma": (0.01, 1.5, 3.0),
    "q": (1.1, 5.0, 0.6),
}
_LOWEST, _HIGHEST, _STEPS = np.array(list(_RANGES.values())).T
_BACKGROUND_STEP = 8.0


@dataclass(frozen=True, eq=False)
class EtasFit:
    """`background` is (folds + 1, rows, columns) independent events per day: see `folds_of`.

    `log_likelihood` is per explained event, in days and km², without the magnitudes' own term.
    """

    parameters: EtasParameters
    background: FloatArray
    start_day: float
    end_day: float
    magnitude_step: float
    events: int
    log_likelihood: float

    def to_dict(self) -> dict[str, Any]:
        """As tensors and plain values, for a checkpoint, where the parameters are under `laws`."""
        stored = {**asdict(self), "background": torch.from_numpy(self.background)}
        return {"laws": stored.pop("parameters"), **stored}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        values = {**stored, "background": stored["background"].numpy()}
        return cls(EtasParameters(**values.pop("laws")), **values)


def on_plane(grid: Grid, events: GridEvents) -> PlaneEvents:
    """Events that share an epicentre are moved apart by the typical distance between neighbours.

    Older catalogs round positions, or give a whole sequence its mainshock's. The likelihood would
    explain that with a kernel of no width.
    """
    size_km = np.multiply(grid.shape, grid.cell_km)
    position = np.c_[events.y, events.x] * grid.cell_km
    distinct, which, copies = np.unique(position, axis=0, return_inverse=True, return_counts=True)
    spacing = np.median(KDTree(distinct).query(distinct, k=2)[0][:, 1].clip(max=grid.cell_km[0]))
    shift = (
        np.random.default_rng(0).normal(0, spacing, position.shape) * (copies[which] > 1)[:, None]
    )
    north, east = (position + shift).clip(1e-3, size_km - 1e-3).T.copy()
    return PlaneEvents(events.days, north, east, events.magnitude, events.cell)


def fit_etas(
    grid: Grid,
    events: GridEvents,
    min_magnitude: float,
    start_day: float,
    end_day: float,
    fit_magnitude: float | None = None,
    max_magnitude: float | None = None,
    rounds: int = 5,
    parents: int = 48,
    device: torch.device | str = "cpu",
) -> EtasFit:
    """Fit the period from `start_day` to `end_day`; earlier events are the auxiliary period.

    Events from `min_magnitude` trigger, and those from `fit_magnitude` are explained: the smallest
    go missing after every large shock, and would bias the fit. Each round draws parents under the
    current laws, maximises the likelihood over the laws and the mixture of background widths, and
    smooths the events anew by their chance of being independent. `max_magnitude` defaults to half
    a unit above the largest event.
    """
    fit_magnitude = min_magnitude if fit_magnitude is None else max(fit_magnitude, min_magnitude)
    events = events.at_least(min_magnitude).before(end_day)
    targets = events.between(start_day, end_day)
    explained = targets.magnitude >= fit_magnitude - MAGNITUDE_TOLERANCE
    step = magnitude_step(targets.magnitude) if len(targets) else 0.0
    slope = b_value(targets.magnitude, min_magnitude, step).value
    if explained.sum() < FEWEST_EVENTS or np.isnan(slope):
        raise QuakecastError(
            f"ETAS needs {FEWEST_EVENTS} events of M ≥ {fit_magnitude:g}, of differing magnitudes, "
            f"before the test start, and has {explained.sum()}. Lower its magnitudes, or leave "
            "it out with 'baselines=[frequency,smoothed]'."
        )
    parameters = EtasParameters(
        b_value=slope,
        min_magnitude=min_magnitude - step / 2,
        max_magnitude=max_magnitude or float(events.magnitude.max()) + 0.5,
        d_km=0.4 * 10 ** (0.4 * (min_magnitude - 2)),
        alpha=0.6 * min(slope, 1.5),
    )
    plane, (height, width) = on_plane(grid, events), grid.cell_km
    observed = np.arange(len(events) - len(targets), len(events))
    size_km = grid.rows * height, grid.columns * width
    everything = EtasLikelihood(plane, observed, start_day, end_day, size_km, device=device)
    share = parameters.magnitude_survival(fit_magnitude - step / 2)
    likelihood = EtasLikelihood(
        plane, observed[explained], start_day, end_day, size_km, share, device
    )
    fold = folds_of(targets.days, start_day, end_day)
    per_day = len(targets) / (end_day - start_day)
    independence, shares = np.ones(len(targets)), np.full(SHAPES, 0.3 / SHAPES)
    for round_number in range(rounds):
        shapes = per_day * background_shapes(grid, targets, fold, independence)
        candidates = shapes.reshape(*shapes.shape[:2], -1)[fold, :, targets.cell] / (height * width)
        drawn = sample_parents(plane, observed, parameters, candidates @ shares, parents)
        pairs = list(
            likelihood.sampled_pairs(
                Parents(drawn.event[explained], drawn.weight[explained]), parameters
            )
        )
        iterations = 60 if round_number == rounds - 1 else 15
        parameters, shares, value = _maximise(
            likelihood, pairs, candidates[explained], parameters, shares, iterations
        )
        triggered = (
            torch.cat(
                [
                    triggered_rate(block, parameters)
                    for block in everything.sampled_pairs(drawn, parameters)
                ]
            )
            .cpu()
            .numpy()
        )
        independence = 1 / (1 + triggered / (candidates @ shares))
    background = np.einsum("w,fwyx->fyx", shares, shapes)
    return EtasFit(parameters, background, start_day, end_day, step, int(explained.sum()), value)


def likelihood_and_gradient(
    likelihood: EtasLikelihood,
    pairs: Iterable[PairBlock],
    candidates: Tensor,
    template: EtasParameters,
    vector: FloatArray,
) -> tuple[float, FloatArray]:
    """The log-likelihood per event at the optimizer's `vector`, and its gradient.

    `candidates` are (targets, widths) background rates, each of which integrates to the number
    of events in the period. Each block's graph is freed before the next is built.
    """
    free = torch.tensor(vector, device=candidates.device, requires_grad=True)

    def unpack() -> tuple[EtasParameters, Tensor]:
        values = (free[: len(_RANGES)] * free.new_tensor(_STEPS)).exp()
        return _with(template, values.unbind()), (free[len(_RANGES) :] * _BACKGROUND_STEP).exp()

    parameters, shares = unpack()
    total = len(candidates) * math.log(likelihood.share) - likelihood.expected_events(
        parameters, shares.sum()
    )
    (gradient,) = torch.autograd.grad(total, free)
    for block in pairs:
        parameters, shares = unpack()
        part = (triggered_rate(block, parameters) + candidates[block.targets] @ shares).log().sum()
        gradient += torch.autograd.grad(part, free)[0]
        total = total.detach() + part.detach()
    return float(total) / len(candidates), gradient.cpu().numpy() / len(candidates)


def to_vector(parameters: EtasParameters, shares: FloatArray) -> FloatArray:
    values = np.array([getattr(parameters, name) for name in _RANGES])
    return np.append(np.log(values) / _STEPS, np.log(shares) / _BACKGROUND_STEP)


def _with(template: EtasParameters, values: Sequence[Any]) -> EtasParameters:
    return replace(template, **dict(zip(_RANGES, values, strict=True)))


def _maximise(
    likelihood: EtasLikelihood,
    pairs: Sequence[PairBlock],
    candidates: FloatArray,
    parameters: EtasParameters,
    shares: FloatArray,
    iterations: int,
) -> tuple[EtasParameters, FloatArray, float]:
    rates = torch.as_tensor(candidates, device=likelihood.days.device)

    def loss(vector: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = likelihood_and_gradient(likelihood, pairs, rates, parameters, vector)
        return -value, -gradient

    lowest = to_vector(_with(parameters, _LOWEST), np.full_like(shares, 1e-4))
    highest = to_vector(_with(parameters, _HIGHEST), np.ones_like(shares))
    best = minimize(
        loss,
        to_vector(parameters, shares).clip(lowest, highest),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lowest, highest, strict=True)),
        options={"maxiter": iterations, "ftol": 1e-8, "gtol": 1e-4},
    )
    values, logs = np.split(best.x, [len(_RANGES)])
    return (
        _with(parameters, np.exp(values * _STEPS).tolist()),
        np.exp(logs * _BACKGROUND_STEP),
        -float(best.fun),
    )
