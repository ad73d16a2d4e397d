"""The reach of a large earthquake: where its aftershocks lie, and which of them it hides."""

from typing import Any

import numpy as np

from quakecast.arrays import BoolArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import distance_km

_SHADOW_SLOPE, _SHADOW_OFFSET, _SHADOW_DECAY = 0.5, 2.15, 0.75
_CASTS_A_SHADOW = 2.0  # magnitude units above the cut; a smaller event's lasts only minutes


def rupture_km(magnitude: Any) -> Any:
    """The subsurface rupture length of Wells and Coppersmith (1994)."""
    return 10 ** (-2.44 + 0.59 * magnitude)


def zone_km(magnitude: Any) -> Any:
    """The radius of the aftershock zone: 1.5 rupture lengths, and at least 25 km."""
    return np.maximum(25.0, 1.5 * rupture_km(magnitude))


def shadow(size: Any, log10_delay_days: Any) -> Any:
    """How far above its usual level the completeness magnitude stands after an earthquake.

    `size` is the earthquake's magnitude above that level. A negative result means no loss. For an
    M 7 this is close to both Helmstetter et al.'s (2006) law for California, from M 2.5, and Page
    et al.'s (2016) for the world, from M 4.5.
    """
    return _SHADOW_SLOPE * size - _SHADOW_OFFSET - _SHADOW_DECAY * log10_delay_days


def shadow_days(size: Any) -> Any:
    """How long after an earthquake the `shadow` lasts."""
    return 10 ** (shadow(size, 0.0) / _SHADOW_DECAY)


def in_shadow(catalog: Catalog, completeness: float) -> BoolArray:
    """Which events came so soon after a large one nearby that smaller ones were being missed."""
    days, hidden = catalog.days, np.zeros(len(catalog), bool)
    for large in np.flatnonzero(catalog.magnitude >= completeness + _CASTS_A_SHADOW):
        size = catalog.magnitude[large]
        lasts = shadow_days(size - completeness)
        rows = slice(large + 1, np.searchsorted(days, days[large] + lasts))
        distance = distance_km(
            catalog.latitude[rows],
            catalog.longitude[rows],
            catalog.latitude[large],
            catalog.longitude[large],
        )
        hidden[rows] |= distance < 2 * zone_km(size)
    return hidden
