"""Training cases of the map: a sequence's sites, and where its later earthquakes fell."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.laws import scatter_km
from quakecast.aftershocks.sequence_net.map_network import KernelShapes, MapNetwork
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.sites import (
    CELL_FEATURES,
    CELLS,
    CONTEXT,
    EVENT_SITE_FEATURES,
    REACH,
    Sites,
    cell_sites,
    event_shares,
    event_sites,
    has_grid,
    tangent_axes,
)
from quakecast.aftershocks.sequence_net.timing import EDGES_DAYS, PARTS
from quakecast.arrays import FloatArray, IntArray

MOST_SITES, MOST_EPICENTRES = 96, 24
_OWN_COLUMNS = 3 + PARTS  # of a site, before its features: east, north, width and log shares
_ABSENT = -40.0  # the log share of a site that only fills up a row
_WEEK_CHANCE, _FRESH_DAYS = 0.75, 30.0
_CHANCE, _CHANCE_WITHOUT_GRID = 0.13, 0.03  # for each root of the number of later events
_EXACT = ("cut", "magnitude_above_cut", "log_age", "log_from_0.0_after_0.0_of_age")  # get no noise


class PlaceBatch(NamedTuple):
    """Cases on the first axis. Places are km east and north of the mainshock.

    Attributes:
        context: (CONTEXT,) of the sequence, and `scatter_km` the error of its epicentres.
        events: (MOST_SITES, columns) and `cells` (CELLS, columns): each site's place, width, log
            shares and features.
        epicentres: (MOST_EPICENTRES, 3) places of later events, each with its weight.
        offspring: (MOST_EPICENTRES, PARTS) usual offspring in their steps of time.
    """

    context: Tensor
    scatter_km: Tensor
    events: Tensor
    cells: Tensor
    epicentres: Tensor
    offspring: Tensor


class Later(NamedTuple):
    """The events after the issue time, each with the `sequence` in whose zone it lies."""

    points: FloatArray
    delay_days: FloatArray
    sequence: IntArray


def chosen_epicentres(
    known: Sequences, sequence: int, later: Later, rng: np.random.Generator
) -> IntArray:
    """The rows of those that a case learns from, over a week or a year. Most cases get none.

    A busier sequence is chosen more often, so it weighs more, though not by all of its events.
    """
    mainshock, gridded = known.mainshocks[sequence], has_grid(known)[sequence]
    days, own = 7 if rng.random() < _WEEK_CHANCE else 365, later.sequence == sequence
    if days == 7 and gridded and known.age[mainshock] < _FRESH_DAYS:  # it may outrun its zone
        km = np.linalg.norm(later.points - known.points[mainshock], axis=1)
        is_free = (later.sequence < 0) | (later.sequence > sequence)
        own = own | (is_free & (km < REACH * known.zones_km[sequence]))
    rows = np.flatnonzero(own & (later.delay_days < days))
    chance = _CHANCE if gridded and days == 7 else _CHANCE_WITHOUT_GRID
    chosen = rng.random() < chance * min(len(rows), 50) ** 0.5
    return rng.permutation(rows)[: MOST_EPICENTRES * chosen]


def place_case(
    known: Sequences,
    atlas: Atlas,
    sequence: int,
    offspring: FloatArray,
    later: Later,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The arrays of one case, for the `later` events and the (PARTS, steps) usual `offspring`."""
    centre = known.points[known.mainshocks[sequence]]
    axes = tangent_axes(centre)

    def table(sites: Sites) -> FloatArray:
        return np.c_[
            (sites.points - centre) @ axes, sites.width_km, sites.log_shares, sites.features
        ]

    rows = np.flatnonzero(known.sequence == sequence)
    shares = event_shares(known)[rows]
    if len(rows) > MOST_SITES:  # priority sampling, under which the shares stay unbiased
        weight = shares.sum(axis=1)
        priority = weight / (1 - rng.random(len(rows)))
        kept = priority > (threshold := np.sort(priority)[-MOST_SITES - 1])
        rows, shares = rows[kept], (shares * np.maximum(1, threshold / weight)[:, None])[kept]
    events = _absent(MOST_SITES, EVENT_SITE_FEATURES)
    events[: len(rows)] = table(event_sites(known, rows, shares))
    cells = np.zeros((0, CELLS, _OWN_COLUMNS + CELL_FEATURES))
    if has_grid(known)[sequence]:
        cells = table(cell_sites(known, atlas, sequence))[None]
    repeated = np.arange(MOST_EPICENTRES) % (count := len(later.points))
    weights = (np.arange(MOST_EPICENTRES) < count) / count
    step = np.searchsorted(EDGES_DAYS, later.delay_days[repeated], "right") - 1
    epicentres = np.c_[(later.points[repeated] - centre) @ axes, weights]
    return {
        "place_scatter_km": np.array([scatter_km(known.cut)], np.float32),
        "place_events": events[None].astype(np.float16),
        "place_has_cells": np.array([bool(len(cells))]),
        "place_cells": cells.astype(np.float16),
        "place_epicentres": epicentres[None].astype(np.float32),
        "place_offspring": offspring.T[None, step],
    }


def cells_of(stored: Tensor, rows: Tensor, has_cells: Tensor) -> Tensor:
    """These rows of the `stored` grids. A case that has none gets one that weighs nothing."""
    cells = torch.tensor(_absent(CELLS, CELL_FEATURES)).float().repeat(len(rows), 1, 1)
    cells[has_cells] = stored[rows[has_cells]].float()
    return cells


def with_noise(batch: PlaceBatch, context_noise: float, dropout: float) -> PlaceBatch:
    """A case loses each feature of its cells, but for the radii, with the chance `dropout`."""
    kept = nn.functional.dropout(torch.ones_like(batch.cells[:, :1]), dropout)
    kept[..., : _OWN_COLUMNS + 2] = 1
    noise = batch.context.new_tensor([context_noise * (name not in _EXACT) for name in CONTEXT])
    context = batch.context + noise * torch.randn_like(batch.context)
    return batch._replace(context=context, cells=batch.cells * kept)


def log_densities(network: MapNetwork, batch: PlaceBatch, log_level: Tensor) -> Tensor:
    """(cases, epicentres) per km², with each part of the rate at its (cases, PARTS) level."""
    context, scatter = batch.context[:, None], batch.scatter_km[:, None]
    shapes = [
        part(sites[..., _OWN_COLUMNS:], context, sites[..., 3:_OWN_COLUMNS], sites[..., 2], scatter)
        for part, sites in ((network.events, batch.events), (network.cells, batch.cells))
    ]
    logits, width, power = KernelShapes._make(
        torch.cat(each, 1) for each in zip(*shapes, strict=True)
    )
    with torch.autocast(logits.device.type, enabled=False):
        east, north = torch.cat([batch.events[..., :2], batch.cells[..., :2]], 1).permute(2, 0, 1)
        squares = (batch.epicentres[..., :1] - east[:, None]).square()
        squares += (batch.epicentres[..., 1:2] - north[:, None]).square()
        kernels = (-power[:, None] * (1 + squares * width[:, None] ** -2).log()).clip(min=-50).exp()
        heights = logits.clip(min=-30).softmax(dim=1) * ((power - 1) / np.pi / width**2)[..., None]
        parts = ((batch.offspring + 1e-12).log() + log_level[:, None]).softmax(dim=-1)
        return ((kernels @ heights * parts).sum(dim=-1) + 1e-12).log()


def _absent(sites: int, features: int) -> FloatArray:
    return np.tile(np.r_[0, 0, 1, [_ABSENT] * PARTS, np.zeros(features)], (sites, 1))
