"""`sequence_net` as a forecast uses it: a trained network and its atlas."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch

from quakecast.aftershocks.interface import MAX_MAGNITUDE, AftershockModel, History, TrackRecord
from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.depths import depth_chances
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.aftershocks.sequence_net.prediction import predict
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.simulation import SequenceSimulator
from quakecast.catalog.aftershocks import prominent
from quakecast.errors import warn
from quakecast.pointprocess.catalogs import SimulatedCatalogs
from quakecast.pointprocess.mixtures import mixed, shares_of
from quakecast.training.checkpoints import fingerprint

_LONGEST_TRAINED_DAYS = 366


class SequenceNet(AftershockModel):
    """The `network` and the `atlas` have learned from nothing after `learned_until_day`."""

    allows_for_delays = True
    takes_rupture = True

    def __init__(
        self,
        network: SequenceNetwork,
        atlas: Atlas,
        learned_until_day: float,
        *,
        title: str = "sequence_net",
        track_record: TrackRecord | None = None,
    ) -> None:
        self.network, self.atlas, self.learned_until_day = network.eval(), atlas, learned_until_day
        self.title, self.track_record = title, track_record
        self.weights = fingerprint([dict(network.state_dict()), torch.tensor(atlas.sums)])

    def simulate(
        self,
        history: History,
        *,
        start_day: float,
        days: float,
        count: int,
        seed: int = 0,
        max_magnitude: float = MAX_MAGNITUDE,
        b_value: float | None = None,
    ) -> SimulatedCatalogs:
        found = _simulators(self, history, start_day, days, max_magnitude, b_value)
        counts = shares_of(count, [chance for _, chance, _ in found])
        parts = [
            replace(simulator(own, [seed, number] if number else seed), depth_km=depth)
            for number, ((depth, _, simulator), own) in enumerate(zip(found, counts, strict=True))
            if own
        ]
        return mixed(parts, seed)

    def check(self, history: History, days: float) -> None:
        if days > _LONGEST_TRAINED_DAYS:
            warn("The model has learned from, and was tested on, forecasts of up to one year only.")


@lru_cache(1)  # a forecast simulates a few catalogs first, to learn their size
def _simulators(
    model: SequenceNet,
    history: History,
    start_day: float,
    days: float,
    max_magnitude: float,
    b_value: float | None,
) -> list[tuple[float | None, float, SequenceSimulator]]:
    """For each depth that the mainshock may have, with its chance. None is the listed depth."""
    known = Sequences(history.events, history.cut, history.start_day, history.end_day, history.lag)
    asked = {"start_day": start_day, "days": days, "max_magnitude": max_magnitude}
    subject, found = _subject(known, history), list[tuple[float | None, float, SequenceSimulator]]()
    for depth, chance, sequences in _at_each_depth(known, subject, model.atlas):
        rupture = None if history.rupture is None or subject < 0 else (subject, history.rupture)
        predicted = predict(model.network, model.atlas, sequences, history.region, rupture)
        simulator = SequenceSimulator(
            sequences, predicted, region=history.region, area=history.area, b_value=b_value, **asked
        )
        found.append((depth, chance, simulator))
    return found


def _subject(known: Sequences, history: History) -> int:
    """The row of the mainshock, or else of the area's largest recent event, or else -1."""
    area = history.area or history.region
    if not (shock := history.mainshock or prominent(known.events, known.day, area=area)):
        return -1
    same = np.isin(known.events.time, shock.time) & np.isin(known.events.magnitude, shock.magnitude)
    return int(np.flatnonzero(same).max(initial=-1))


def _at_each_depth(
    known: Sequences, subject: int, atlas: Atlas
) -> list[tuple[float | None, float, Sequences]]:
    listed = known.events.depth
    if subject < 0 or not np.isnan(listed[mainshock := known.mainshocks[known.sequence[subject]]]):
        return [(None, 1.0, known)]
    own, unknown = known.sequence == known.sequence[subject], np.isnan(listed)
    others = listed[own & ~unknown & (known.since_mainshock > 0)]
    point, magnitude = known.points[mainshock], known.events.magnitude[mainshock]

    def assuming(km: float) -> Sequences:
        return replace(
            known, events=replace(known.events, depth=np.where(own & unknown, km, listed))
        )

    chances = depth_chances(atlas, point, magnitude, others)
    return [(km, chance, assuming(km)) for km, chance in chances.items()]
