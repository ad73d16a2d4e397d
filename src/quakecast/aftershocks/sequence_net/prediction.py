"""All that the trained network says of one list of events: each sequence's parameters and map."""

from typing import NamedTuple

import numpy as np
import torch

from quakecast.aftershocks.rupture import Rupture
from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.background import background_of
from quakecast.aftershocks.sequence_net.encoder import (
    EVENT_FEATURES,
    SequenceBatch,
    event_rows,
    padded,
)
from quakecast.aftershocks.sequence_net.features import Features, features_of
from quakecast.aftershocks.sequence_net.laws import KERNEL_POWER
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.aftershocks.sequence_net.parameters import SequenceParameters
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.sites import context_of
from quakecast.aftershocks.sequence_net.sources import (
    Sources,
    share_in_zones,
    sources_of,
    with_rupture,
)
from quakecast.aftershocks.sequence_net.timing import PARTS
from quakecast.catalog.regions import Region


class Prediction(NamedTuple):
    """The `parameters` are arrays. They and the `sources` have the background as a last sequence.

    `log_level` is that of a part's whole rate, also beyond the zone. Normal draws end at
    `most_deviations`.
    """

    parameters: SequenceParameters
    sources: Sources
    background_per_day: float
    most_deviations: float


@torch.no_grad()
def predict(
    network: SequenceNetwork,
    atlas: Atlas,
    known: Sequences,
    region: Region,
    rupture: tuple[int, Rupture] | None = None,
) -> Prediction:
    """A `rupture` comes with the row of its event. It moves events, and adds none."""
    count, background = len(known.mainshocks), background_of(known, atlas, region)
    outputs, inside = network.background(torch.tensor(background.features)[None]), np.ones((1, 1))
    same = np.ones(len(background.depth), np.int64)
    places = background.points, background.depth, background.width_km
    sources = [
        Sources(
            (PARTS * (count + 1) - 1) * same,
            *places,
            np.full(len(same), KERNEL_POWER),
            background.per_day,
        )
    ]
    if count:
        features = features_of(known, atlas, np.arange(count))
        outputs = torch.cat([network.together(_batch(network, known, features)), outputs])
        mapped = sources_of(known, atlas, network.map, context_of(features))
        inside = np.r_[share_in_zones(known, mapped), np.ones((1, PARTS))]
        sources.append(with_rupture(known, mapped, *rupture) if rupture else mapped)
    found = SequenceParameters._make(
        each.numpy() for each in network.parameters_of(outputs.double())
    )
    return Prediction(
        found._replace(log_level=found.log_level - np.log(inside)),
        Sources.joined(sources),
        float(background.per_day.sum()),
        network.tails.most_deviations,
    )


def _batch(network: SequenceNetwork, known: Sequences, features: Features) -> SequenceBatch:
    summary = torch.tensor(np.column_stack([features[name] for name in network.features])).float()
    events = torch.zeros(len(summary), 0, len(EVENT_FEATURES))
    mask = torch.zeros(len(summary), 0, dtype=torch.bool)
    if network.reads_events:
        rows, count = map(torch.from_numpy, event_rows(known, np.arange(len(summary))))
        events, mask = padded(rows, count.cumsum(0) - count, count)
    return SequenceBatch(summary, events, mask)
