"""Gridded ETAS forecasts, with the offspring of events yet to happen."""

from collections.abc import Iterator

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import Tensor

from quakecast.arrays import Float32Array, FloatArray
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.etas.background import folds_of
from quakecast.etas.fit import EtasFit
from quakecast.etas.parameters import LONGEST_DELAY_DAYS
from quakecast.experiments.location.models.etas_cells import CellKernels
from quakecast.experiments.location.models.etas_clusters import ClusterResponse

_VALUES_PER_BATCH = 4_000_000
_LOG_AGES = np.linspace(np.log(1e-7), np.log(LONGEST_DELAY_DAYS), 20_000)


def expected_maps(
    fit: EtasFit,
    response: ClusterResponse,
    grid: Grid,
    events: GridEvents,
    issue_days: FloatArray,
    device: torch.device | str = "cpu",
) -> Iterator[Float32Array]:
    """Yield each forecast date's map of expected clusters or events, whichever `response` counts.

    A date within the fitted period gets a background made without that date's fifth of the period.
    """
    events = events.at_least(fit.parameters.min_magnitude)
    events = events.between(issue_days.min() - LONGEST_DELAY_DAYS, issue_days.max())
    effects = np.stack([response.here, response.away])
    independent = (effects @ np.diff(response.edges))[:, None, None, None]
    background = torch.as_tensor(independent * fit.background, device=device)
    fold = torch.as_tensor(folds_of(issue_days, fit.start_day, fit.end_day), device=device)
    kernels = CellKernels(grid, events, fit.parameters, device) if len(events) else None
    padded = [next_fast_len(2 * size, real=True) for size in grid.shape]
    spread = torch.fft.rfft2(torch.as_tensor(response.spread, device=device), padded)

    batch = max(1, min(32, _VALUES_PER_BATCH // max(len(events) // 2, 8 * grid.size)))
    for rows, weights in _root_weights(fit, response, events, issue_days, batch, device):
        roots = background[:, fold[rows]]
        if kernels is not None:
            roots = roots + kernels(weights).reshape(roots.shape)
        away = torch.fft.irfft2(torch.fft.rfft2(roots[1], padded) * spread, padded)
        away = away[:, grid.rows - 1 :, grid.columns - 1 :][:, : grid.rows, : grid.columns]
        away = away.clamp(min=0)
        yield from (roots[0] + away).float().cpu().numpy()


def _root_weights(
    fit: EtasFit,
    response: ClusterResponse,
    events: GridEvents,
    issue_days: FloatArray,
    batch: int,
    device: torch.device | str,
) -> Iterator[tuple[slice, Tensor]]:
    """(events, 2·batch): what each known event's coming offspring do here, then away.

    The dependence on age is read from a table with steps of 0.13%.
    """
    born = np.diff(fit.parameters.omori_cdf(np.exp(_LOG_AGES)[:, None] + response.edges), axis=1)
    effects = born @ np.c_[response.here, response.away]
    table = torch.as_tensor(effects, device=device).T.contiguous()
    productivity = torch.as_tensor(fit.parameters.productivity(events.magnitude), device=device)
    days = torch.as_tensor(events.days, device=device)
    for first in range(0, len(issue_days), batch):
        chosen = issue_days[first : first + batch]
        weights = days.new_zeros(2, len(chosen), len(events), dtype=torch.float32)
        for place, issue_day in enumerate(chosen):
            known = np.searchsorted(events.days, issue_day)
            log_age = (issue_day - days[:known]).log()
            step = (log_age - _LOG_AGES[0]) / (_LOG_AGES[1] - _LOG_AGES[0])
            step = step.round().clamp(0, len(_LOG_AGES) - 1).long()
            weights[:, place, :known] = table[:, step] * productivity[:known]
        yield slice(first, first + batch), weights.flatten(0, 1).T.contiguous()
