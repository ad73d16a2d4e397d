"""The parameters of ETAS (Ogata, 1998), and the distributions that they define."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quakecast.arrays import FloatArray

# The distributions use arithmetic alone, so they take floats, arrays and tensors alike.
Values = Any

# Without a taper, triggering stops here, so that Omori's law can be normalised for any exponent.
LONGEST_DELAY_DAYS = 10_000.0

# Per day. At this spacing, a sum of exponentials follows a power law to about 0.1%.
_DECAY_RATES = np.geomspace(1e-8, 1e7, 35)


@dataclass(frozen=True)
class EtasParameters:
    """How earthquakes trigger earthquakes.

    An event `m` units above `min_magnitude` has direct offspring in proportion to 10^(alpha·m),
    `branching_ratio` of them on average over all magnitudes. Their delays t have a density
    proportional to (t + c)^-p, and their positions to (1 + r²/D)^-q, with D = d²·10^(gamma·m).
    With `tau_days`, the delays' density is tapered by exp(-t/tau) instead of being cut off.
    """

    branching_ratio: float = 0.7
    alpha: float = 0.7
    c_days: float = 0.01
    p: float = 1.1
    d_km: float = 0.5
    gamma: float = 0.5
    q: float = 1.6
    b_value: float = 1.0
    min_magnitude: float = 2.5
    max_magnitude: float = 7.5
    tau_days: float | None = None

    def magnitude_survival(self, magnitude: Values) -> Values:
        """The truncated Gutenberg-Richter share of events above a magnitude within its range."""
        beyond = 10 ** (-self.b_value * (self.max_magnitude - self.min_magnitude))
        return (10 ** (-self.b_value * (magnitude - self.min_magnitude)) - beyond) / (1 - beyond)

    def productivity(self, magnitude: Values) -> Values:
        """The expected number of direct offspring."""
        span = 10 ** (self.max_magnitude - self.min_magnitude)
        mean = _power_integral(span, self.alpha - self.b_value) / _power_integral(
            span, -self.b_value
        )
        return self.branching_ratio / mean * 10 ** (self.alpha * (magnitude - self.min_magnitude))

    def omori_pdf(self, days: Values) -> Values:
        """The density of the delay between an event and a direct offspring, per day."""
        decay = (1 + days / self.c_days) ** -self.p
        if self.tau_days is None:
            return decay / (self.c_days * self._omori(LONGEST_DELAY_DAYS))
        return decay * math.e ** (-days / self.tau_days) * self.omori_exponentials()[0].sum()

    def omori_exponentials(self) -> tuple[Values, Values]:
        """The tapered `omori_pdf` as Σ amplitude·exp(-rate·t): the amplitudes and the rates.

        A sum over past events can then be carried forward from one event to the next. The terms
        are the trapezoid rule, in log s, for (t + c)^-p ∝ ∫ s^(p-1) exp(-s·(t + c)) ds.
        """
        c: Values = self.c_days
        rates = c.new_tensor(_DECAY_RATES) if hasattr(c, "new_tensor") else _DECAY_RATES
        amplitudes = (rates * c) ** self.p * math.e ** (-rates * c)
        rates = rates + 1 / (self.tau_days or LONGEST_DELAY_DAYS)
        return amplitudes / (amplitudes / rates).sum(), rates

    def omori_cdf(self, days: Values) -> Values:
        """The share of offspring with a delay below `days`, an array."""
        if self.tau_days is not None:
            amplitudes, rates = self.omori_exponentials()
            return 1 - math.e ** (-days.clip(0, 1e12)[..., None] * rates) @ (amplitudes / rates)
        return self._omori(days.clip(0, LONGEST_DELAY_DAYS)) / self._omori(LONGEST_DELAY_DAYS)

    def spread_km2(self, magnitude: Values) -> Values:
        """D, the square of the spatial kernel's width."""
        return self.d_km**2 * 10 ** (self.gamma * (magnitude - self.min_magnitude))

    def spatial_pdf(self, distance_km2: Values, magnitude: Values) -> Values:
        """The density of an offspring's position, per km², at a squared distance."""
        spread = self.spread_km2(magnitude)
        return (self.q - 1) / (math.pi * spread) * (1 + distance_km2 / spread) ** -self.q

    def distance_cdf(self, distance_km2: Values, magnitude: Values) -> Values:
        """The share of offspring within a squared distance."""
        return 1 - (1 + distance_km2 / self.spread_km2(magnitude)) ** (1 - self.q)

    def draw_magnitudes(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Random magnitudes from the truncated Gutenberg-Richter law."""
        within = 1 - 10 ** (-self.b_value * (self.max_magnitude - self.min_magnitude))
        return self.min_magnitude - np.log10(1 - within * rng.random(count)) / self.b_value

    def draw_delays(self, shares: FloatArray) -> FloatArray:
        """The inverse of `omori_cdf`."""
        if self.tau_days is not None:
            days = np.append(0, np.geomspace(1e-9, 30 * self.tau_days, 4000))
            return np.interp(shares, self.omori_cdf(days), days)
        power = 1 - self.p + _OFF_ZERO
        return self.c_days * np.expm1(
            np.log1p(power * shares * self._omori(LONGEST_DELAY_DAYS)) / power
        )

    def _omori(self, days: Values) -> Values:
        return _power_integral(1 + days / self.c_days, 1 - self.p)


_OFF_ZERO = 1e-7


def _power_integral(upper: Values, power: Values) -> Values:
    """∫ x^(power - 1) dx from 1 to `upper`. A tiny offset avoids 0/0 at p = 1 and at alpha = b."""
    return (upper ** (power + _OFF_ZERO) - 1) / (power + _OFF_ZERO)
