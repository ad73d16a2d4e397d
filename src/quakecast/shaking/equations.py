"""Intensity prediction equations. Each gives a mean and a standard deviation, for `km` away."""

from typing import Any

import numpy as np


def active_from_hypocentre(magnitude: Any, km: Any) -> tuple[Any, Any]:
    """For active shallow crust (Allen, Wald and Worden, 2012)."""
    saturation = -0.209 + 2.042 * np.exp(magnitude - 5)
    mean = 2.085 + 1.428 * magnitude - 0.701 * np.log(km**2 + saturation**2)
    return mean + 0.078 * np.log(np.maximum(km / 50, 1)), 0.82 + 0.37 / (1 + (km / 22.9) ** 2)


def active_from_rupture(magnitude: Any, km: Any) -> tuple[Any, Any]:
    """The same paper's, by the distance to the nearest part of the rupture."""
    saturation = 1 + 0.813 * np.exp(magnitude - 5)
    mean = 3.950 + 0.913 * magnitude - 0.5535 * np.log(km**2 + saturation**2)
    return mean, 0.72 + 0.23 / (1 + (km / 44.7) ** 2)


def stable_from_hypocentre(magnitude: Any, km: Any, epicentre_km: Any) -> tuple[Any, Any]:
    """For eastern North America (Atkinson, Worden and Wald, 2014).

    It was fitted to means over many places, so the scatter of one place is that of active crust.
    """
    distance = np.hypot(km, 14)
    western = 0.309 + 1.864 * magnitude - (1.672 + 0.383 * magnitude) * np.log10(distance)
    western += 1.77 * np.log10(np.maximum(distance / 50, 1)) - 0.00219 * distance
    eastern = 0.7 + 0.001 * epicentre_km + 0.8 * np.log10(np.clip(epicentre_km / 50, 1, 3))
    return western + eastern, active_from_hypocentre(magnitude, km)[1]
