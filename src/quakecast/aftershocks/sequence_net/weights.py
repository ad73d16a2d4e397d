"""A trained `sequence_net` as tensors and plain values, and the one that ships."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import torch

from quakecast import models
from quakecast.aftershocks.interface import TrackRecord
from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.encoder import EVENT_FEATURES
from quakecast.aftershocks.sequence_net.format_1 import from_version_1
from quakecast.aftershocks.sequence_net.model import SequenceNet
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.aftershocks.sequence_net.parameters import Tails
from quakecast.aftershocks.sequence_net.tectonics import Tectonics
from quakecast.errors import QuakecastError
from quakecast.training.checkpoints import load_checkpoint

VERSION = 2

SHIPPED = Path(__file__).with_name("shipped.ckpt")
"""The model.ckpt of the run in `make weights`."""

SHIPPED_TITLE = "quakecast's sequence model"


def build_network(
    encoder: Callable[..., Any],
    members: int,
    features: Sequence[str],
    tails: Tails,
    map_hidden: int,
) -> SequenceNetwork:
    """An untrained network of so many copies of the encoder."""
    sizes = {"event_features": len(EVENT_FEATURES), "summary_features": len(features)}
    encoders = [encoder(**sizes) for _ in range(members)]
    return SequenceNetwork(encoders, list(features), tails, map_hidden)


def state_of(model: SequenceNet) -> dict[str, Any]:
    """All that a forecast needs, apart from the encoder's class and settings."""
    network, atlas, record = model.network, model.atlas, model.track_record
    return {
        "version": VERSION,
        "weights": dict(network.state_dict()),
        "members": len(network.heads),
        "features": network.features,
        "tails": asdict(network.tails),
        "map_hidden": network.map_hidden,
        "atlas": [torch.tensor(atlas.places), torch.tensor(atlas.sums), atlas.years],
        "tectonics": [
            torch.tensor(atlas.tectonics.boundaries),
            torch.tensor(atlas.tectonics.slabs),
        ],
        "learned_until_day": model.learned_until_day,
        "track_record": asdict(record) if record else None,
    }


def upgraded(state: Mapping[str, Any]) -> dict[str, Any]:
    """The state in today's version."""
    if (version := state.get("version", 1)) > VERSION:
        raise QuakecastError(
            f"These weights have version {version}, and this quakecast reads up to {VERSION}."
            " Upgrade quakecast."
        )
    return from_version_1(state, shipped_state()) if version == 1 else dict(state)


def untrained(state: Mapping[str, Any], encoder: Callable[..., Any]) -> SequenceNetwork:
    """A network that fits the weights of an `upgraded` state."""
    shape = state["members"], state["features"], Tails(**state["tails"]), state["map_hidden"]
    with torch.random.fork_rng(devices=[]):  # building a network draws from the user's generator
        return build_network(encoder, *shape)


def restore(
    state: Mapping[str, Any], encoder: Callable[..., Any] | None = None, title: str = SHIPPED_TITLE
) -> SequenceNet:
    """The inverse of `state_of`. The `shipped_state` names its own `encoder`."""
    state = upgraded(state)
    if encoder is None:
        settings = dict(state["encoder"])
        kind = getattr(models, settings.pop("_target_").removeprefix("quakecast.models."))
        encoder = partial(kind, **settings)
    network = untrained(state, encoder)
    network.load_state_dict(state["weights"])
    (places, sums, years), record = state["atlas"], state["track_record"]
    tectonics = Tectonics(*(each.numpy() for each in state["tectonics"]))
    return SequenceNet(
        network,
        Atlas(places.numpy(), sums.numpy(), years, tectonics),
        state["learned_until_day"],
        title=title,
        track_record=TrackRecord(**record) if record else None,
    )


def shipped_state() -> dict[str, Any]:
    """The shipped weights, with the settings of their encoder."""
    stored = load_checkpoint(SHIPPED)
    model = stored["config"]["model"]
    return {**stored["state"]["models"][model["name"]], "encoder": model["network"]}


@cache
def shipped_model() -> SequenceNet:
    """The model that forecasts unless another is named."""
    return restore(shipped_state())
