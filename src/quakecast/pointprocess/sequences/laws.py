"""The fixed laws of `sequence_net`. A `size` is a magnitude less the cut."""

from typing import Any

import numpy as np
from scipy.special import expit

from quakecast.catalog.aftershocks import rupture_km

ALPHA = 0.85
"""Productivity grows as 10^(ALPHA·size)."""

_C_DAYS, _P, _LIFE_DAYS = 0.01, 1.05, 3660.0
_WHOLE = 1 - (1 + _LIFE_DAYS / _C_DAYS) ** (1 - _P)
_USUAL_PRODUCTIVITY = 0.15
_RUPTURE_SHARE = 0.35
_ARRIVAL_DAYS = 10.0


def omori_share(delay_days: Any) -> Any:
    """The share of an event's direct offspring of ten years that come within the delay."""
    return (1 - (1 + delay_days / _C_DAYS) ** (1 - _P)) / _WHOLE


def omori_delay(share: Any) -> Any:
    """The inverse of `omori_share`."""
    return _C_DAYS * ((1 - share * _WHOLE) ** (1 / (1 - _P)) - 1)


def usual_productivity(size: Any) -> Any:
    """A listed event's number of direct offspring, before the network scales it."""
    return _USUAL_PRODUCTIVITY * 10 ** (ALPHA * size)


def scatter_km(cut: float) -> float:
    """The usual error of an epicentre. A network that hears smaller events locates them better."""
    return float(10 ** (0.4 * min(cut, 4.7) - 0.75))


def kernel_km(magnitude: Any, cut: float) -> Any:
    """The width d of an event's kernel, d²/π · (r² + d²)⁻², which is also its median distance."""
    return np.hypot(_RUPTURE_SHARE * rupture_km(magnitude), scatter_km(cut))


def kernel_share(width_km: Any, offset_km: Any, radius_km: Any) -> Any:
    """The share of a kernel that lies in a circle, whose centre is `offset_km` from its own."""
    excess = radius_km**2 - offset_km**2 - width_km**2
    return (1 + excess / np.hypot(excess, 2 * width_km * radius_km)) / 2


def reported_share(size: Any, age_days: Any) -> Any:
    """The share of the revised catalog's events that a live feed already lists.

    The first day is fitted to USGS's feed in the sequences of 2022. The rest is assumed to arrive
    over some ten days.
    """
    large = expit((size - 0.28) / 0.16)
    minutes = np.maximum(1440 * age_days, 1e-3)
    prompt = (0.17 + 0.78 * large) * expit((2 + 4 * large) * np.log(minutes / (38 - 18 * large)))
    return 1 - (1 - prompt) * np.exp(-np.maximum(age_days - 1, 0) / _ARRIVAL_DAYS)
