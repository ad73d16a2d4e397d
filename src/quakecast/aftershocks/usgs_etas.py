"""USGS's Bayesian ETAS (van der Elst et al., 2022), rebuilt from its published parameters.

It has not been checked against USGS's program. With t in days, the rate from magnitude μ up is

    10^(a₀ + M − μ) · (t + c)^−p  +  Σᵢ 10^(a + mᵢ − μ) · (t − tᵢ + c)^−p

for a mainshock of magnitude M and its aftershocks i. Each simulation takes one draw of
(a₀, a, p, log₁₀ c) from the posterior. In the fit, a parent's c is multiplied by
10^((a + mᵢ − cut)/p), for the events that it hides. Hidden events trigger, and are not counted.
Magnitudes are taken as rounded, so μ lies half a bin below the cut. The priors are for a cut of
4.5, and at any other we move a so that the branching ratio stays the same.

The publication leaves these open. They were chosen by the mean ratio of the four `alone` and
`archive` rows on 2015-2018, where differences under 0.005 are ties:
- Only aftershocks get the longer c. Giving it to the mainshock costs 0.01, or 0.03 if by its a₀.
- The factor may be under 1. A floor at 1 ties.
- The fit uses M ≥ 4.5. From 4.6 it ties, and from 4.7 it costs 0.01.
- Foreshocks are not parents, which would cost 0.01. Nor are events below the cut, which ties.
- The hidden events are a parent's smallest, as many as the longer c takes away. Hiding none ties,
  as does Reasenberg-Jones's moving completeness.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.stats import multivariate_normal, multivariate_t

from quakecast.aftershocks.interface import MAX_MAGNITUDE, History
from quakecast.aftershocks.zone import HALF_BIN, PRIOR_CUT, WORLD, Zone, ZoneModel
from quakecast.arrays import FloatArray, IntArray
from quakecast.pointprocess.catalogs import SimulatedCatalogs, check_size

MOST_EVENTS = 20_000  # a simulation with so many has run away, and stops branching
DRAWS = 4000
_MOST_FITTED = 600  # aftershocks, since the fit sums over their pairs


class Regime(NamedTuple):
    """The prior of a tectonic regime: productivity a, its spread, and decay p."""

    a: float
    spread: float
    p: float
    max_magnitude: float = 9.0


REGIMES = {
    "ANSR-ABSLDEC": Regime(-2.200, 0.307, 1.040),
    "ANSR-ABSLOCB": Regime(-2.520, 0.341, 1.072),
    "ANSR-ABSLSHC": Regime(-2.652, 0.467, 0.953),
    "ANSR-DEEPCON": Regime(-2.230, 0.319, 1.078),
    "ANSR-HOTSPOT": Regime(-3.143, 0.572, 1.108),
    "ANSR-OCEANBD": Regime(-2.959, 0.417, 1.006),
    "ANSR-SHALCON": Regime(-2.463, 0.302, 0.960),
    "SCR-ABVSLAB": Regime(-2.364, 0.710, 1.042),
    "SCR-GENERIC": Regime(-2.364, 0.710, 1.042),
    "SOR-ABVSLAB": Regime(-3.302, 0.337, 1.136),
    "SOR-GENERIC": Regime(-3.302, 0.337, 1.136),
    "SZ-GENERIC": Regime(-2.268, 0.292, 0.981, 9.5),
    "SZ-INLBACK": Regime(-2.470, 0.387, 0.975, 9.5),
    "SZ-ONSHORE": Regime(-2.282, 0.371, 0.931, 9.5),
    "SZ-OUTERTR": Regime(-2.298, 0.386, 1.017, 9.5),
    WORLD: Regime(-2.430, 0.395, 0.966, 9.5),
}


class Sequence(NamedTuple):
    """The mainshock, at day 0, and then its aftershocks in order up to the day `now`."""

    days: FloatArray
    magnitudes: FloatArray
    now: float
    cut: float = PRIOR_CUT


class Cascades(NamedTuple):
    """The listed events of all simulations, with their days since the mainshock.

    `expected_by(day)` is each simulation's expected number of events by then, hidden ones too.
    """

    catalog: IntArray
    days: FloatArray
    magnitude: FloatArray
    expected_by: Callable[[float], FloatArray]
    capped: int


class UsgsEtas(ZoneModel):
    """It simulates from the history's cut, or a higher one in a sequence too large to fit."""

    title, regimes = "USGS's ETAS", tuple(REGIMES)

    def describe(self, history: History) -> str:
        fitted = len(_fitted(self.regime, history)[0].days) - 1
        return f"{self.title} ({self.regime}; fitted to {fitted:,} aftershocks)"

    def simulate(
        self,
        history: History,
        *,
        start_day: float,
        days: float,
        count: int,
        seed: int = 0,
        max_magnitude: float = MAX_MAGNITUDE,
        b_value: float | None = None,
    ) -> SimulatedCatalogs:
        self._refuse_b_value(b_value)
        rng, zone = np.random.default_rng(seed), Zone.of(history)
        sequence, draws = _fitted(self.regime, history)
        origin = float(zone.mainshock.days[0])
        largest = min(max_magnitude, REGIMES[self.regime].max_magnitude)
        window = start_day - origin, start_day - origin + days
        found = simulate_cascades(np.resize(draws, (count, 4)), sequence, window, largest, rng)
        return SimulatedCatalogs(
            zone.placed(found.catalog, found.days, found.magnitude, rng),
            count,
            zone.area,
            sequence.cut,
            largest,
            b_value=1.0,
            b_spread=0.0,
            expected_on=partial(zone.spread, len(found.days) / count),
            capped=found.capped,
            expected_by=lambda day: found.expected_by(day - origin),
        )


@lru_cache(1)
def _fitted(regime: str, history: History) -> tuple[Sequence, FloatArray]:
    zone, cut = Zone.of(history), history.cut
    magnitudes = zone.aftershocks.magnitude
    while (kept := magnitudes >= cut - HALF_BIN).sum() > _MOST_FITTED:
        cut = round(cut + 0.1, 2)
    sequence = Sequence(
        np.r_[0, zone.delays[kept]], np.r_[zone.magnitude, magnitudes[kept]], zone.known_days, cut
    )
    return sequence, posterior(REGIMES[regime], sequence, np.random.default_rng(0))


def posterior(regime: Regime, sequence: Sequence, random: np.random.Generator) -> FloatArray:
    """(DRAWS, 4) draws of a₀, a, p and log₁₀ c.

    By importance sampling. While few draws carry the weight, the next round's proposal is a
    Student's t about them.
    """
    covariance = np.array(
        [
            [regime.spread**2, 0, 0, 0],
            [0, regime.spread**2, 0.00552, 0.0787],
            [0, 0.00552, 0.0161, 0.0945],
            [0, 0.0787, 0.0945, 1.887],
        ]
    )
    largest, cut = regime.max_magnitude, sequence.cut
    a = regime.a + np.log10((largest - PRIOR_CUT) / max(largest - cut, 0.5))
    prior = proposal = multivariate_normal([regime.a, a, regime.p, -2.5], covariance)
    for _ in range(6):
        draws = proposal.rvs(DRAWS, random_state=random)
        # The proposal's tails would overflow far beyond where the prior has any weight.
        draws = draws[(np.abs(draws - prior.mean) < 5 * np.sqrt(covariance.diagonal())).all(axis=1)]
        draws = draws[branching_ratio(draws, largest - cut + HALF_BIN) < 1]
        log_weight = prior.logpdf(draws) - proposal.logpdf(draws) + log_likelihood(draws, sequence)
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        if (effective := 1 / (weight**2).sum()) > DRAWS / 10:
            break
        shape = np.cov(draws.T, aweights=weight, ddof=0) + covariance / (effective + 3)
        proposal = multivariate_t(weight @ draws, shape, df=6)
    return random.choice(draws, DRAWS, p=weight)


def branching_ratio(draws: FloatArray, magnitude_range: float) -> FloatArray:
    """An aftershock's mean number of children within a year, with b = 1."""
    _, a, p, log_c = draws.T
    return 10**a * np.log(10) * magnitude_range * _omori_integral(0, 365, 10**log_c, p)


def log_likelihood(draws: FloatArray, sequence: Sequence) -> FloatArray:
    """Of the aftershocks' times, for each draw."""
    days, p = sequence.days, draws[:, 2]
    productivity, c = _parents(draws, sequence)
    expected = (productivity * _omori_integral(0, sequence.now - days[:, None], c, p)).sum(axis=0)
    # The pairs of events take most of the time, and single precision is enough for them.
    level, offset, power = (each.astype(np.float32) for each in (productivity, c, p))
    rate = np.zeros_like(offset)
    for parent, day in enumerate(days):
        later = np.searchsorted(days, day, "right")
        lags = (days[later:, None] - day).astype(np.float32)
        rate[later:] += level[parent] * np.exp(-power * np.log(lags + offset[parent]))
    return np.log(rate[1:]).sum(axis=0, dtype=float) - expected


def simulate_cascades(
    draws: FloatArray,
    sequence: Sequence,
    window: tuple[float, float],
    max_magnitude: float,
    random: np.random.Generator,
) -> Cascades:
    """Simulate once for each draw from `sequence.now`, and keep the events in the `window`.

    All simulations advance together, a generation at a time.
    """
    count, (start, end), lowest = len(draws), window, sequence.cut - HALF_BIN
    productivity, hiding_c = (each.ravel() for each in _parents(draws, sequence))
    born, run = np.repeat(sequence.days, count), np.tile(np.arange(count), len(sequence.days))
    total, parents, listed = np.zeros(count, int), [], []
    while len(run):
        parents.append((run, born, productivity))
        p, c = draws[run, 2], 10 ** draws[run, 3]
        first = np.maximum(sequence.now - born, 0)
        omori = _omori_integral(first, end - born, c, p)
        check_size(float(productivity @ omori) / count, count)
        children = random.poisson(productivity * omori * (total[run] < MOST_EVENTS))
        parent = np.repeat(np.arange(len(run)), children.clip(max=MOST_EVENTS))
        run, p, c = run[parent], p[parent], c[parent]
        passed = random.random(len(run)) * omori[parent]
        lag = ((first[parent] + c) ** (1 - p) + (1 - p) * passed) ** (1 / (1 - p)) - c
        born = (born[parent] + lag).clip(max=end)
        excess = -np.log10(random.uniform(10 ** (lowest - max_magnitude), 1, len(run)))
        kept = (excess >= p * np.log10((lag + hiding_c[parent]) / (lag + c))) & (born >= start)
        magnitude = (sequence.cut + excess).clip(max=max_magnitude)
        listed.append((run[kept], born[kept], magnitude[kept]))
        total += np.bincount(run, minlength=count)
        level = draws[run, 1] + excess
        productivity, hiding_c = 10**level, c * 10 ** ((level - HALF_BIN) / p)
    run, born, productivity = map(np.concatenate, zip(*parents, strict=True))

    @lru_cache(8)
    def expected_by(day: float) -> FloatArray:
        first, last = (np.maximum(each - born, 0) for each in (start, day))
        omori = _omori_integral(first, last, 10 ** draws[run, 3], draws[run, 2])
        return np.bincount(run, productivity * omori, count).astype(float)

    catalog, days, magnitude = map(np.concatenate, zip(*listed, strict=True))
    order, capped = np.lexsort([days, catalog]), int((total >= MOST_EVENTS).sum())
    return Cascades(catalog[order], days[order], magnitude[order], expected_by, capped)


def _parents(draws: FloatArray, sequence: Sequence) -> tuple[FloatArray, FloatArray]:
    """(events, draws) productivities, and the c that allows for the events that each one hides."""
    (a0, a, p, log_c), above_cut = draws.T, sequence.magnitudes - sequence.cut
    level = np.vstack([a0 + above_cut[0], a + above_cut[1:, None]])
    return 10 ** (level + HALF_BIN), 10 ** np.vstack([log_c, log_c + level[1:] / p])


def _omori_integral(
    start: FloatArray | float, end: FloatArray | float, c: FloatArray, p: FloatArray
) -> FloatArray:
    """Of (t + c)^−p. A drawn p is never exactly 1."""
    return ((end + c) ** (1 - p) - (start + c) ** (1 - p)) / (1 - p)
