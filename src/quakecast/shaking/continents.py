"""The stable continents of Garcia et al. (2012), where shaking carries farther."""

from functools import cache
from pathlib import Path

import numpy as np

from quakecast.arrays import BoolArray, FloatArray

MAP = Path(__file__).with_name("stable_continents.npz")
"""results/continents.py makes it."""

NODES_PER_DEGREE = 4


def is_stable(latitude: FloatArray, longitude: FloatArray) -> BoolArray:
    """Whether each point lies in one."""
    row = np.round((latitude + 90) * NODES_PER_DEGREE).astype(int)
    return _grid()[row, np.round((longitude + 180) % 360 * NODES_PER_DEGREE).astype(int)]


@cache
def _grid() -> BoolArray:
    with np.load(MAP) as stored:
        return stored["stable"]
