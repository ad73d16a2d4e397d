"""`sequence_net` as a forecast uses it: a trained network and its atlas."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import torch

from quakecast.aftershocks.interface import MAX_MAGNITUDE, AftershockModel, History, TrackRecord
from quakecast.aftershocks.sequence_net.atlas import ATLAS_CUT, Atlas
from quakecast.aftershocks.sequence_net.encoder import (
    EVENT_FEATURES,
    SequenceBatch,
    event_rows,
    padded,
)
from quakecast.aftershocks.sequence_net.features import features_of
from quakecast.aftershocks.sequence_net.laws import ALPHA
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.aftershocks.sequence_net.parameters import (
    OUTPUTS,
    SequenceParameters,
    survival_exponent,
)
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.simulation import SequenceSimulator
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.times import DAYS_PER_YEAR, to_days
from quakecast.errors import warn
from quakecast.pointprocess.catalogs import SimulatedCatalogs
from quakecast.pointprocess.sphere import to_points
from quakecast.training.checkpoints import fingerprint

# The last b-value rests on the fewest events, and is extrapolated over several magnitude units. So
# a forecast takes only this share of its distance from the usual one.
_USUAL_LAST_B, _LAST_B_TRUST = 1.1, 0.35
_SURE_MAINSHOCK = 6.5
_LONGEST_TRAINED_DAYS = 366
_SWARM_EVENTS, _STANDS_OUT = 20, 0.4  # in a week, and in magnitude units


class SequenceNet(AftershockModel):
    """The `network` and the `atlas` have learned from nothing after `learned_until_day`."""

    allows_for_delays = True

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
        return _simulator(self, history, start_day, days, max_magnitude, b_value)(count, seed)

    def check(self, history: History, days: float) -> None:
        if days > _LONGEST_TRAINED_DAYS:
            warn("The model has learned from, and was tested on, forecasts of up to one year only.")
        if _is_swarm(history):
            warn(
                "This looks like a swarm: many earthquakes, and none that stands out as a"
                " mainshock. Fluids or magma may drive it, which the model knows nothing of. It may"
                " flare up again or stop, so the ranges may be too narrow."
            )

    @torch.no_grad()
    def parameters(self, sequences: Sequences) -> SequenceParameters:
        """Predict each sequence's productivity, decay and b-value, as arrays."""
        if len(sequences.events) == 1 and sequences.start_day >= sequences.events.days[0]:
            return self._of_lone_event(sequences)
        return self._predicted(sequences)

    def _of_lone_event(self, lone: Sequences) -> SequenceParameters:
        """It takes the parameters of a large mainshock there, and its chance of a larger one.

        Most smaller events that the network saw alone were aftershocks of something larger.
        """
        magnitude = lone.events.magnitude.clip(min=_SURE_MAINSHOCK)
        large = replace(lone, events=replace(lone.events, magnitude=magnitude), cut=ATLAS_CUT)
        found = self._predicted(large)
        own, its = (
            ALPHA * each - survival_exponent(found.b_values, each) - each.clip(max=0)
            for each in (lone.above_cut, large.above_cut)
        )
        found.log_level[:, :-1] += np.log(10) * (its - own)
        found.log_level[:, -1] += np.log(
            10 ** (ATLAS_CUT - lone.cut) * (lone.zones_km / large.zones_km) ** 2
        )
        return found

    def _predicted(self, sequences: Sequences) -> SequenceParameters:
        found = SequenceParameters.of(torch.zeros(0, OUTPUTS))
        if len(chosen := np.arange(len(sequences.mainshocks))):
            features = features_of(sequences, self.atlas, chosen)
            summary = np.column_stack([features[name] for name in self.network.features])
            events = torch.zeros(len(chosen), 0, len(EVENT_FEATURES))
            mask = torch.zeros(len(chosen), 0, dtype=torch.bool)
            if self.network.reads_events:
                rows, count = map(torch.from_numpy, event_rows(sequences, chosen))
                events, mask = padded(rows, count.cumsum(0) - count, count)
            found = self.network.predict(SequenceBatch(torch.tensor(summary).float(), events, mask))
        last_b = found.b_values[:, -1]
        last_b[:] = _USUAL_LAST_B + _LAST_B_TRUST * (last_b - _USUAL_LAST_B)
        return SequenceParameters._make(each.double().numpy() for each in found)


@lru_cache(1)  # a forecast simulates a few catalogs first, to learn their size
def _simulator(
    model: SequenceNet,
    history: History,
    start_day: float,
    days: float,
    max_magnitude: float,
    b_value: float | None,
) -> SequenceSimulator:
    sequences = Sequences(
        history.events, history.cut, history.start_day, history.end_day, history.real_time
    )
    return SequenceSimulator(
        sequences,
        model.parameters(sequences),
        model.atlas,
        start_day=start_day,
        days=days,
        region=history.region,
        area=history.area,
        max_magnitude=max_magnitude,
        b_value=b_value,
    )


def _is_swarm(history: History) -> bool:
    """Most of the week's events lie in one place, where none of the year's stands out."""
    events, day = (history.area or history.region).select(history.events), to_days(history.time)
    year = events[events.days > day - DAYS_PER_YEAR].at_least(history.cut)
    if (week := year.days > day - 7).sum() < _SWARM_EVENTS:
        return False
    points = to_points(year.latitude, year.longitude)
    distance = np.linalg.norm(points - np.median(points[week], axis=0), axis=1)
    near = distance < 2 * zone_km(year.magnitude[week].max())
    usual_largest = history.cut + np.log10(near.sum() + 1)  # by Gutenberg-Richter, with b = 1
    return near[week].mean() > 0.8 and year.magnitude[near].max() < usual_largest + _STANDS_OUT
