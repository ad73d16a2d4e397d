"""The seismicity indicators of Panakkat and Adeli (2007), which `monthly` and `yearly` use."""

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE
from quakecast.catalog.times import from_days

INDICATORS = ("T", "mean_magnitude", "sqrt_energy_rate", "b", "eta", "delta_m", "mu", "c")

_SHORTEST_DAYS = 1 / 86_400
_LOGARITHMIC = ("T", "sqrt_energy_rate", "mu")


def seismic_energy(magnitude: FloatArray) -> FloatArray:
    """Radiated energy in ergs (Gutenberg and Richter, 1956)."""
    return 10.0 ** (11.8 + 1.5 * magnitude)


def window_indicators(days: FloatArray, magnitudes: FloatArray) -> tuple[float, ...]:
    """The eight indicators of two or more events in time order. All are finite.

    The energy rate takes an elapsed time of at least a second. Equal magnitudes have no
    Gutenberg-Richter line, so b, eta and delta_m are 0. If no two events share a band of 0.5
    magnitude, mu is the elapsed time. c is 0 where mu has no spread or is 0.
    """
    elapsed = float(days[-1] - days[0])
    energy_rate = np.sqrt(seismic_energy(magnitudes)).sum() / max(elapsed, _SHORTEST_DAYS)
    b = eta = deficit = 0.0
    if np.ptp(magnitudes) > MAGNITUDE_TOLERANCE:
        log_counts = np.log10(len(magnitudes) - np.searchsorted(np.sort(magnitudes), magnitudes))
        centred = magnitudes - magnitudes.mean()
        b = -(centred @ log_counts) / (centred @ centred)
        a = np.mean(log_counts + b * magnitudes)
        eta = np.square(log_counts - (a - b * magnitudes)).sum() / (len(magnitudes) - 1)
        deficit = magnitudes.max() - a / b
    bands = np.floor(2 * magnitudes + MAGNITUDE_TOLERANCE)
    gaps = np.concatenate([np.diff(days[bands == band]) for band in np.unique(bands)])
    mu = gaps.mean() if len(gaps) else elapsed
    c = gaps.std() / mu if len(gaps) and mu > 0 else 0.0
    return tuple(map(float, (elapsed, magnitudes.mean(), energy_rate, b, eta, deficit, mu, c)))


def as_inputs(table: pd.DataFrame) -> FloatArray:
    """Indicators as model inputs: those that span orders of magnitude become logarithms."""
    values = table.to_numpy(float)
    logarithms = np.log10(values.clip(min=_SHORTEST_DAYS))
    return np.where(table.columns.isin(_LOGARITHMIC), logarithms, values)


def period_starts(start_day: float, end_day: float, unit: str) -> TimeArray:
    """The edges of the whole months ("M") or years ("Y") between two days."""
    first, last = from_days(np.array([start_day, end_day])).astype(f"datetime64[{unit}]")
    edges = np.arange(first, last + 1).astype("datetime64[us]")
    return edges[edges >= from_days(start_day)]
