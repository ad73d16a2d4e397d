"""The fixed laws of `sequence_net`: Omori's decay, the productivity and the spatial kernel."""

from typing import Any

import numpy as np

from quakecast.catalog.aftershocks import rupture_km

ALPHA = 0.85
"""Productivity grows as 10^(ALPHA·magnitude_above_cut)."""

KERNEL_POWER = 2.0
"""A simulated event's offspring thin out as (1 + r²/d²)^-KERNEL_POWER."""

_C_DAYS, _P, _LIFE_DAYS = 0.01, 1.05, 3660.0
_WHOLE = 1 - (1 + _LIFE_DAYS / _C_DAYS) ** (1 - _P)
_USUAL_PRODUCTIVITY = 0.15
_RUPTURE_SHARE = 0.35


def omori_share(delay_days: Any) -> Any:
    """The share of an event's direct offspring of ten years that come within the delay."""
    return (1 - (1 + delay_days / _C_DAYS) ** (1 - _P)) / _WHOLE


def omori_delay(share: Any) -> Any:
    """The inverse of `omori_share`."""
    return _C_DAYS * ((1 - share * _WHOLE) ** (1 / (1 - _P)) - 1)


def usual_productivity(magnitude_above_cut: Any) -> Any:
    """A listed event's number of direct offspring, before the network scales it."""
    return _USUAL_PRODUCTIVITY * 10 ** (ALPHA * magnitude_above_cut)


def scatter_km(cut: float) -> float:
    """The usual error of an epicentre. A network that hears smaller events locates them better."""
    return float(10 ** (0.4 * min(cut, 4.7) - 0.75))


def kernel_km(magnitude: Any, cut: float) -> Any:
    """The width d of a simulated event's kernel, which is also its median distance."""
    return np.hypot(_RUPTURE_SHARE * rupture_km(magnitude), scatter_km(cut))


def kernel_radius(share: Any, power: Any) -> Any:
    """The distance, in widths d, within which lies this share of a kernel (1 + r²/d²)^-power."""
    return np.sqrt((1 - share) ** (-1 / (power - 1)) - 1)
