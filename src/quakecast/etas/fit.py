"""Maximum-likelihood ETAS."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import torch

from quakecast.arrays import FloatArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.catalog.statistics import b_value, magnitude_step
from quakecast.errors import QuakecastError
from quakecast.etas.background import SHAPES, background_shapes, folds_of
from quakecast.etas.likelihood import EtasLikelihood, PairBlock, triggered_rate
from quakecast.etas.optimizer import Range, maximise
from quakecast.etas.parameters import EtasParameters
from quakecast.etas.parents import Parents, sample_parents
from quakecast.etas.simulation import PlaneEvents
from quakecast.neighbours import KDTree

FEWEST_EVENTS = 30
HIGHEST_BRANCHING_RATIO = 0.99

# The lowest and highest value and the optimizer's step, as in `Range`.
_RANGES = {
    "branching_ratio": (1e-3, HIGHEST_BRANCHING_RATIO, 1.0),
    "alpha": (0.05, 1.5, 1.0),
    "c_days": (1e-5, 3.0, 5.0),
    "p": (0.5, 3.0, 0.4),
    "d_km": (0.02, 100.0, 2.0),
    "gamma": (0.01, 1.5, 3.0),
    "q": (1.1, 5.0, 0.6),
}
_SHARE_RANGE = (1e-4, 1.0, 8.0)


@dataclass(frozen=True, eq=False)
class EtasFit:
    """A fitted ETAS model: its triggering parameters, and its map of the background.

    `background` is (folds + 1, rows, columns), in independent events per day; `background_shapes`
    explains the folds. `log_likelihood` is the mean over the explained events, of their times in
    days and their places in km², but not of their magnitudes.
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
    """Put the events on a flat map in km, and separate those that share an epicentre.

    Older catalogs round positions, or give a whole sequence its mainshock's. The likelihood would
    explain that with a kernel of no width, so such events are moved apart by the typical distance
    between neighbours.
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
    """Fit ETAS to the events from `start_day` to `end_day`. Earlier events only trigger others.

    Events from `min_magnitude` trigger others, but only those from `fit_magnitude` are explained,
    that is, scored by the likelihood. The smallest go missing after every large shock, and would
    bias the fit. `max_magnitude` defaults to half a unit above the largest event.

    Each of the `rounds` has three steps. It samples `parents` for each event under the current
    parameters. It maximises the likelihood over the parameters and the weights of the background's
    widths. Then it maps the background anew, from each event's chance of being independent.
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
            f"before the test start, and has {explained.sum()}. Lower its magnitudes, or do "
            "without it: 'baselines=[frequency,smoothed]', and model.prior=smoothed if the model "
            "is a network over heat maps."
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


def _maximise(
    likelihood: EtasLikelihood,
    pairs: Sequence[PairBlock],
    candidates: FloatArray,
    parameters: EtasParameters,
    shares: FloatArray,
    iterations: int,
) -> tuple[EtasParameters, FloatArray, float]:
    ranges = {name: Range(getattr(parameters, name), *limits) for name, limits in _RANGES.items()}
    ranges |= {
        f"share_{number}": Range(share, *_SHARE_RANGE) for number, share in enumerate(shares)
    }
    rates = torch.as_tensor(candidates, device=likelihood.days.device)
    parts = partial(likelihood.parts, pairs, rates, parameters)
    best, value = maximise(parts, ranges, iterations, rates.device)
    fitted = replace(parameters, **{name: best.pop(name) for name in _RANGES})
    return fitted, np.array(list(best.values())), value
