"""The laws of ETAS (Ogata, 1998), and the branching process that they define."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from quakecast.arrays import FloatArray, IntArray
from quakecast.errors import QuakecastError

# The laws use arithmetic alone, so that they take floats, NumPy arrays and torch tensors alike.
Values = Any

# Triggering stops here, so that Omori's law can be normalised for any exponent.
LONGEST_DELAY_DAYS = 10_000.0
MOST_SIMULATED_EVENTS = 50_000_000


@dataclass(frozen=True)
class EtasLaws:
    """How earthquakes trigger earthquakes.

    An event `m` units above `min_magnitude` has direct offspring in proportion to 10^(alpha·m),
    `branching_ratio` of them on average over all magnitudes. Their delays t have a density
    proportional to (t + c)^-p, and their positions to (1 + r²/D)^-q, with D = d²·10^(gamma·m).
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

    def share_above(self, magnitude: Values) -> Values:
        """The truncated Gutenberg-Richter law, for magnitudes within its range."""
        beyond = 10 ** (-self.b_value * (self.max_magnitude - self.min_magnitude))
        return (10 ** (-self.b_value * (magnitude - self.min_magnitude)) - beyond) / (1 - beyond)

    def productivity(self, magnitude: Values) -> Values:
        """The expected number of direct offspring."""
        span = 10 ** (self.max_magnitude - self.min_magnitude)
        mean = _power_integral(span, self.alpha - self.b_value) / _power_integral(
            span, -self.b_value
        )
        return self.branching_ratio / mean * 10 ** (self.alpha * (magnitude - self.min_magnitude))

    def delay_density(self, days: Values) -> Values:
        return (1 + days / self.c_days) ** -self.p / (self.c_days * self._omori(LONGEST_DELAY_DAYS))

    def share_sooner(self, days: Values) -> Values:
        """The share of offspring with a delay below `days`, an array."""
        return self._omori(days.clip(0, LONGEST_DELAY_DAYS)) / self._omori(LONGEST_DELAY_DAYS)

    def spread_km2(self, magnitude: Values) -> Values:
        return self.d_km**2 * 10 ** (self.gamma * (magnitude - self.min_magnitude))

    def position_density(self, distance_km2: Values, magnitude: Values) -> Values:
        spread = self.spread_km2(magnitude)
        return (self.q - 1) / (math.pi * spread) * (1 + distance_km2 / spread) ** -self.q

    def share_nearer(self, distance_km2: Values, magnitude: Values) -> Values:
        return 1 - (1 + distance_km2 / self.spread_km2(magnitude)) ** (1 - self.q)

    def draw_magnitudes(self, count: int, rng: np.random.Generator) -> FloatArray:
        within = 1 - 10 ** (-self.b_value * (self.max_magnitude - self.min_magnitude))
        return self.min_magnitude - np.log10(1 - within * rng.random(count)) / self.b_value

    def draw_delays(self, shares: FloatArray) -> FloatArray:
        """The inverse of `share_sooner`."""
        power = 1 - self.p + _OFF_ZERO
        return self.c_days * np.expm1(
            np.log1p(power * shares * self._omori(LONGEST_DELAY_DAYS)) / power
        )

    def _omori(self, days: Values) -> Values:
        return _power_integral(1 + days / self.c_days, 1 - self.p)


_OFF_ZERO = 1e-7


def _power_integral(upper: Values, power: Values) -> Values:
    """∫ x^(power - 1) dx from 1 to `upper`. The offset steps round 0/0 at p = 1 and alpha = b."""
    return (upper ** (power + _OFF_ZERO) - 1) / (power + _OFF_ZERO)


class PlaneEvents(NamedTuple):
    """Events on a plane. `family` is any label, which offspring inherit."""

    days: FloatArray
    north_km: FloatArray
    east_km: FloatArray
    magnitude: FloatArray
    family: IntArray


def simulate_offspring(
    parents: PlaneEvents,
    laws: EtasLaws,
    end_day: float,
    rng: np.random.Generator,
    start_day: float = -math.inf,
) -> PlaneEvents:
    """The direct offspring that `parents` have between the two days."""
    first = laws.share_sooner(start_day - parents.days)
    last = laws.share_sooner(end_day - parents.days)
    counts = rng.poisson(laws.productivity(parents.magnitude) * (last - first))
    if counts.sum() > MOST_SIMULATED_EVENTS:
        raise QuakecastError(f"The ETAS cascade explodes with {laws}. Lower the branching ratio.")
    parent = np.repeat(np.arange(len(counts)), counts)
    size = len(parent)
    spread = laws.spread_km2(parents.magnitude[parent])
    with np.errstate(over="ignore"):
        distance = np.sqrt(spread * ((1 - rng.random(size)) ** (1 / (1 - laws.q)) - 1)).clip(0, 1e6)
    angle = rng.uniform(0, 2 * np.pi, size)
    return PlaneEvents(
        parents.days[parent] + laws.draw_delays(rng.uniform(first[parent], last[parent])),
        parents.north_km[parent] + distance * np.sin(angle),
        parents.east_km[parent] + distance * np.cos(angle),
        laws.draw_magnitudes(size, rng),
        parents.family[parent],
    )


def simulate_cascade(
    roots: PlaneEvents, laws: EtasLaws, end_day: float, rng: np.random.Generator
) -> PlaneEvents:
    """`roots`, then every generation of their descendants before `end_day`."""
    generations = [roots]
    while len(generations[-1].days):
        generations.append(simulate_offspring(generations[-1], laws, end_day, rng))
    return PlaneEvents(*map(np.concatenate, zip(*generations, strict=True)))
