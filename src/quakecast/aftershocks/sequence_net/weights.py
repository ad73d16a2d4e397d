"""A trained `sequence_net` as tensors and plain values, and the one that ships."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import torch

from quakecast import models
from quakecast.aftershocks.interface import TrackRecord
from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.encoder import EVENT_FEATURES
from quakecast.aftershocks.sequence_net.model import SequenceNet
from quakecast.aftershocks.sequence_net.network import SequenceNetwork
from quakecast.training.checkpoints import load_checkpoint

SHIPPED = Path(__file__).with_name("shipped.ckpt")
"""The model.ckpt of the run in `make weights`."""

SHIPPED_TITLE = "quakecast's sequence model"


def build_network(
    encoder: Callable[..., Any], members: int, features: Sequence[str]
) -> SequenceNetwork:
    """An untrained network of so many copies of the encoder."""
    sizes = {"event_features": len(EVENT_FEATURES), "summary_features": len(features)}
    return SequenceNetwork([encoder(**sizes) for _ in range(members)], list(features))


def state_of(model: SequenceNet) -> dict[str, Any]:
    """All that a forecast needs, apart from the encoder's class and settings."""
    atlas, record = model.atlas, model.track_record
    return {
        "weights": dict(model.network.state_dict()),
        "members": len(model.network.heads),
        "features": model.network.features,
        "atlas": [torch.tensor(atlas.places), torch.tensor(atlas.sums), atlas.years],
        "learned_until_day": model.learned_until_day,
        "track_record": asdict(record) if record else None,
    }


def restore(
    state: dict[str, Any], encoder: Callable[..., Any] | None = None, title: str = SHIPPED_TITLE
) -> SequenceNet:
    """The inverse of `state_of`. The `shipped_state` names its own `encoder`."""
    if encoder is None:
        settings = dict(state["encoder"])
        kind = getattr(models, settings.pop("_target_").removeprefix("quakecast.models."))
        encoder = partial(kind, **settings)
    with torch.random.fork_rng(devices=[]):  # building a network draws from the user's generator
        network = build_network(encoder, state["members"], state["features"])
    network.load_state_dict(state["weights"])
    (places, sums, years), record = state["atlas"], state["track_record"]
    return SequenceNet(
        network,
        Atlas(places.numpy(), sums.numpy(), years),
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
