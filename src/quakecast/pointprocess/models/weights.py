"""Files of pretrained weights, and choosing a set that is fair to a catalog.

The shipped file holds several sets. The first was trained on every catalog, and each other without
some of them, so that a catalog from a pretraining region can still be scored without leakage.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quakecast.arrays import IntArray
from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError, warn
from quakecast.training.checkpoints import load_checkpoint

SHIPPED = Path(__file__).with_name("pretrained.ckpt")
# The share of a catalog, in cells of a pretraining, from which it counts as seen.
_SHARED_EVENTS = 0.01


def load_weights(path: Path = SHIPPED) -> list[dict[str, Any]]:
    """Each set has `weights`, the network's `size`, its `catalogs`, their `cells` and `ranges`."""
    stored = load_checkpoint(path)
    if "sets" not in stored:
        raise QuakecastError(
            f"{path} holds no pretrained weights. Give a file from `quakecast pretrain`. For a"
            " trained run, use `quakecast forecast RUN` or init_from=RUN."
        )
    return stored["sets"]


def degree_cells(catalog: Catalog) -> IntArray:
    """The cell of one degree that each event lies in."""
    return (360 * np.floor(catalog.latitude + 90) + np.floor(catalog.longitude + 180) % 360).astype(
        int
    )


def unseen_by(catalog: Catalog, sets: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """The first set whose training had no events where this catalog's lie, whatever their years."""
    cells = degree_cells(catalog)
    return next(
        (each for each in sets if np.isin(cells, each["cells"]).mean() < _SHARED_EVENTS), None
    )


def fair_to(catalog: Catalog, sets: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """A set that has not seen the catalog's region, or else the first one, with a warning."""
    if (unseen := unseen_by(catalog, sets)) is None:
        warn("The pretrained weights have seen this region, so their scores may be hindsight.")
    return unseen or sets[0]
