"""The network and the atlas of `sequence_net`, and the file that holds them."""

import io
import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import torch

from quakecast.errors import QuakecastError
from quakecast.pointprocess.sequences.atlas import ATLAS_CUT, Atlas
from quakecast.pointprocess.sequences.features import features_of
from quakecast.pointprocess.sequences.laws import ALPHA
from quakecast.pointprocess.sequences.network import Laws, SequenceNetwork, log_rarity
from quakecast.pointprocess.sequences.past import Past
from quakecast.storage import write_bytes

SHIPPED = Path(__file__).with_name("sequence_net.npz")
FORMAT_VERSION = 1
EARLY_YEARS = ("early_years", "years_without_small_events")
"""Features that mark ComCat's thinner years in training. They are zero in a forecast."""

# The last b-value rests on the fewest events, and is extrapolated over several magnitude units. So
# a forecast takes only this share of its distance from the usual one.
_USUAL_LAST_B, _LAST_B_TRUST = 1.1, 0.35
_SURE_MAINSHOCK = 6.5


@dataclass(frozen=True, eq=False)
class SequenceNet:
    """The `network` takes the named `features`. It learned from nothing after the `last_year`."""

    network: SequenceNetwork
    features: list[str]
    atlas: Atlas
    last_year: int

    @torch.no_grad()
    def laws(self, past: Past) -> Laws:
        """Of each sequence, as arrays."""
        if len(past.events) == 1 and past.start_day >= past.events.days[0]:
            return self._laws_alone(past)
        return self._laws(past)

    def _laws_alone(self, past: Past) -> Laws:
        """A lone event takes the laws of a large mainshock there, and its chance of a larger one.

        Most smaller events that the network saw alone were aftershocks of something larger.
        """
        magnitude = past.events.magnitude.clip(min=_SURE_MAINSHOCK)
        large = replace(past, events=replace(past.events, magnitude=magnitude), cut=ATLAS_CUT)
        laws = self._laws(large)
        own, its = (
            ALPHA * each.size - log_rarity(laws.b_values, each.size) - each.size.clip(max=0)
            for each in (past, large)
        )
        laws.log_level[:, :-1] += np.log(10) * (its - own)
        laws.log_level[:, -1] += np.log(
            10 ** (ATLAS_CUT - past.cut) * (past.zones_km / large.zones_km) ** 2
        )
        return laws

    def _laws(self, past: Past) -> Laws:
        count, columns = len(past.leaders), np.zeros((0, len(self.features)))
        if count:
            found = features_of(past, self.atlas, np.arange(count))
            found |= dict.fromkeys(EARLY_YEARS, np.zeros(count))
            columns = np.column_stack([found[name] for name in self.features])
        laws = self.network.eval().laws(torch.tensor(columns, dtype=torch.float32))
        laws.b_values[:, -1] = _USUAL_LAST_B + _LAST_B_TRUST * (
            laws.b_values[:, -1] - _USUAL_LAST_B
        )
        return Laws._make(each.double().numpy() for each in laws)

    def save(self, path: Path) -> None:
        """As a NumPy archive, which holds no code."""
        about = {
            "format_version": FORMAT_VERSION,
            "shape": self.network.shape,
            "features": self.features,
            "atlas_years": self.atlas.years,
            "last_year": self.last_year,
        }
        arrays = {name: each.numpy() for name, each in self.network.state_dict().items()}
        arrays |= {"places": self.atlas.places, "sums": self.atlas.sums}
        np.savez_compressed(buffer := io.BytesIO(), about=json.dumps(about), **arrays)
        write_bytes(path, buffer.getvalue())


@cache
def load_model(path: Path = SHIPPED) -> SequenceNet:
    """The inverse of `SequenceNet.save`."""
    with np.load(path) as file:
        arrays = dict(file)
    about = json.loads(str(arrays.pop("about")))
    if about["format_version"] > FORMAT_VERSION:
        raise QuakecastError(f"{path} is from a later quakecast. Upgrade to use it.")
    atlas = Atlas(arrays.pop("places"), arrays.pop("sums"), about["atlas_years"])
    with torch.random.fork_rng(devices=[]):  # building a network draws from the user's generator
        network = SequenceNetwork(**about["shape"])
    network.load_state_dict({name: torch.from_numpy(each) for name, each in arrays.items()})
    return SequenceNet(network, about["features"], atlas, about["last_year"])
