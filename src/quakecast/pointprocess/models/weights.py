"""The pretrained weights that ship in the package, and choosing a set that is fair to a catalog.

The file holds several sets. The first was trained on every catalog, and each other without some of
them, so that a catalog from a pretraining region can still be scored without leakage.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from quakecast.arrays import IntArray
from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.training.checkpoints import load_checkpoint

SHIPPED = Path(__file__).with_name("pretrained.ckpt")
_SHARED_EVENTS = (
    0.01  # the share of a catalog, in cells of a pretraining, from which it counts as seen
)


def load_weights(path: Path = SHIPPED) -> list[dict[str, Any]]:
    """Each set has `weights`, the network's `size`, its `catalogs`, their `cells` and `ranges`."""
    stored = load_checkpoint(path)
    if "sets" not in stored:
        raise QuakecastError(f"{path} is not a file from the pretraining command.")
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
