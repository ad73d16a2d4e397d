"""Where each part of a sequence's rate falls: the kernels that the map's network has shaped."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from quakecast.aftershocks.rupture import Rupture
from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.laws import kernel_radius, scatter_km
from quakecast.aftershocks.sequence_net.map_network import MapNetwork
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.sites import (
    Sites,
    cell_sites,
    event_shares,
    event_sites,
    has_grid,
)
from quakecast.aftershocks.sequence_net.timing import PARTS
from quakecast.arrays import Float32Array, FloatArray, IntArray

_RINGS = (np.arange(16) + 0.5) / 16  # shares of a kernel
_LEAST_INSIDE = 0.5  # of a sequence's offspring, as the counts were learned within its zone alone
_ON_RUPTURE, _RUPTURE_KM, _RUPTURE_POWER = 0.85, 8.0, 2.5


class Sources(NamedTuple):
    """Kernels (1 + r²/width²)^-power, in the `group` sequence · PARTS + part.

    They are sorted by group, and a group's `share`s sum to 1.
    """

    group: IntArray
    points: FloatArray
    depth: FloatArray
    width_km: FloatArray
    power: FloatArray
    share: FloatArray

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """From parts in any order, whose shares are only weights."""
        found = cls._make(map(np.concatenate, zip(*parts, strict=True)))
        rows = np.flatnonzero(found.share > 0)
        found = found.at(rows[np.argsort(found.group[rows], kind="stable")])
        totals = np.bincount(found.group, found.share)
        return found._replace(share=found.share / totals[found.group])

    def at(self, rows: Any) -> Self:
        """These kernels."""
        return type(self)(*(each[rows] for each in self))


@torch.no_grad()
def sources_of(
    known: Sequences, atlas: Atlas, network: MapNetwork, context: Float32Array
) -> Sources:
    """The maps of all sequences, each of which has a row of the `context`."""

    def shaped(part: torch.nn.Module, sites: Sites) -> Sources:
        inputs = sites.features, context[sites.sequence], sites.log_shares, sites.width_km
        tensors = (torch.tensor(each).float() for each in (*inputs, scatter_km(known.cut)))
        logits, width, power = (each.double().numpy() for each in part(*tensors))
        columns = sites.points, sites.depth, width, power
        return Sources(
            (sites.sequence[:, None] * PARTS + np.arange(PARTS)).ravel(),
            *(np.repeat(each, PARTS, axis=0) for each in columns),  # type: ignore[call-arg]
            np.exp(logits).ravel(),
        )

    events = event_sites(known, np.arange(len(known.events)), event_shares(known))
    grids = (cell_sites(known, atlas, int(each)) for each in np.flatnonzero(has_grid(known)))
    return Sources.joined(
        [shaped(network.events, events), *(shaped(network.cells, each) for each in grids)]
    )


def with_rupture(known: Sequences, sources: Sources, event: int, rupture: Rupture) -> Sources:
    """Most of an event's direct offspring lie on its known rupture, and the rest as before.

    Where another event leads its sequence, it has only its own share of the second part.
    """
    part, count = int(known.since_mainshock[event] != 0), len(rupture.depth)
    share = _ON_RUPTURE * (event_shares(known)[event, part] if part else 1)
    along = Sources(
        np.full(count, known.sequence[event] * PARTS + part),
        rupture.points,
        np.nan_to_num(rupture.depth, nan=known.depth[event]),
        np.full(count, np.hypot(scatter_km(known.cut), _RUPTURE_KM)),
        np.full(count, _RUPTURE_POWER),
        np.full(count, share / (1 - share) / count),
    )
    return Sources.joined([sources, along])


def share_in_zones(known: Sequences, sources: Sources) -> FloatArray:
    """(sequences, PARTS): how much of each part falls in the sequence's own zone.

    All of the steady part counts, since what it loses to the zones around, it gets back from them.
    """
    triggered = sources.at(sources.group % PARTS < PARTS - 1)
    sequence = triggered.group // PARTS
    offset = np.linalg.norm(triggered.points - known.points[known.mainshocks[sequence]], axis=1)
    radius = triggered.width_km * kernel_radius(_RINGS[:, None], triggered.power)
    cosine = (offset**2 + radius**2 - known.zones_km[sequence] ** 2) / (2 * offset * radius + 1e-9)
    inside = triggered.share * np.arccos(cosine.clip(-1, 1)).mean(axis=0) / np.pi
    totals = np.bincount(triggered.group, inside, PARTS * len(known.mainshocks)).reshape(-1, PARTS)
    return np.c_[totals[:, :-1].clip(min=_LEAST_INSIDE), np.ones(len(totals))]
