"""USGS's Bayesian ETAS (van der Elst et al., 2022), as a rival in the aftershock scorer.

It is built from the summary in shared/USGS.md, and has not been checked against USGS's program.
With t in days, the rate of earthquakes from magnitude μ up is

    10^(a₀ + M − μ) · (t + c)^−p  +  Σᵢ 10^(a + mᵢ − μ) · (t − tᵢ + c)^−p

for a mainshock of magnitude M and its aftershocks i. Each simulation takes one draw of
(a₀, a, p, log₁₀ c) from the posterior. In the fit, a parent's c is multiplied by
10^((a + mᵢ − 4.5)/p), for the events that it hides.

As the scorer does for Reasenberg-Jones, every threshold is lowered by half a bin, a file of one row
leaves the prior as it is, and events that the model takes to be hidden are not counted.

The summary leaves these open. They were chosen by the mean ratio of the four `alone` and `archive`
rows on 2015-2018, where differences under 0.005 are ties:
- Only aftershocks get the longer c. Giving it to the mainshock costs 0.01, or 0.03 if by its a₀.
- The factor may be under 1. A floor at 1 ties.
- The fit uses M ≥ 4.5. From 4.6 it ties, and from 4.7 it costs 0.01.
- Foreshocks are not parents, which would cost 0.01. Nor are events under M 4.5, which ties.
- The hidden events are a parent's smallest, as many as the longer c takes away. Hiding none ties,
  as does Reasenberg-Jones's moving completeness.
"""

from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import multivariate_normal, multivariate_t

from quakecast.arrays import FloatArray, IntArray

CUT, HALF_BIN = 4.5, 0.05
LOWEST = CUT - HALF_BIN
# A simulation with this many events in its window is a runaway, and stops branching.
MOST_EVENTS = 5000
DRAWS = 4000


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
}


class Sequence(NamedTuple):
    """The mainshock, at day 0, and then its aftershocks in order up to the day `now`."""

    days: FloatArray
    magnitudes: FloatArray
    now: float


def usgs_etas(scorer: ModuleType, case: Any) -> list[IntArray]:
    """For each of a case's magnitudes, a sample of the week's count. `scorer` is its module."""
    shock, known = case.mainshock, case.known
    names, grid = _regime_map(scorer.WORLD)
    regime = REGIMES[
        names[grid[round(20 * (shock.latitude + 90)), round(20 * (shock.longitude + 180))]]
    ]
    since = known[(known["time"] > shock.time) & (known["mag"] >= LOWEST)].sort_values("time")
    since = since[scorer.distance_km(since, *case.circle[:2]) < case.circle[2]]
    sequence = Sequence(
        np.r_[0.0, (since["time"] - shock.time) / scorer.DAY],
        np.r_[shock.mag, since["mag"]],
        (case.at - shock.time) / scorer.DAY,
    )
    random = np.random.default_rng(0)
    return simulate_counts(
        posterior(regime, sequence if len(known) > 1 else None, random),
        sequence,
        days=scorer.WINDOW_DAYS,
        magnitudes=case.magnitudes,
        max_magnitude=regime.max_magnitude,
        random=random,
    )


def posterior(regime: Regime, sequence: Sequence | None, random: np.random.Generator) -> FloatArray:
    """(DRAWS, 4) draws of a₀, a, p and log₁₀ c. Without a sequence they are the prior's.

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
    prior = proposal = multivariate_normal([regime.a, regime.a, regime.p, -2.5], covariance)
    for _ in range(6):
        draws = proposal.rvs(DRAWS, random_state=random)
        # The proposal's tails would overflow far beyond where the prior has any weight.
        draws = draws[(np.abs(draws - prior.mean) < 5 * np.sqrt(covariance.diagonal())).all(axis=1)]
        draws = draws[branching_ratio(draws, regime.max_magnitude) < 1]
        log_weight = prior.logpdf(draws) - proposal.logpdf(draws)
        if sequence is not None:
            log_weight += log_likelihood(draws, sequence)
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        if (effective := 1 / (weight**2).sum()) > DRAWS / 10:
            break
        shape = np.cov(draws.T, aweights=weight, ddof=0) + covariance / (effective + 3)
        proposal = multivariate_t(weight @ draws, shape, df=6)
    return random.choice(draws, DRAWS, p=weight)


def branching_ratio(draws: FloatArray, max_magnitude: float) -> FloatArray:
    """An aftershock's mean number of children within a year, with b = 1."""
    _, a, p, log_c = draws.T
    return 10**a * np.log(10) * (max_magnitude - LOWEST) * _omori_integral(0, 365, 10**log_c, p)


def log_likelihood(draws: FloatArray, sequence: Sequence) -> FloatArray:
    """Of the aftershocks' times, for each draw."""
    days, p = sequence.days, draws[:, 2]
    productivity, c = _parents(draws, sequence.magnitudes)
    expected = (productivity * _omori_integral(0, sequence.now - days[:, None], c, p)).sum(axis=0)
    # The pairs of events take most of the time, and single precision is enough for them.
    productivity, c, p = (each.astype(np.float32) for each in (productivity, c, p))
    rate = np.zeros_like(c)
    for parent, day in enumerate(days):
        later = np.searchsorted(days, day, "right")
        lags = (days[later:, None] - day).astype(np.float32)
        rate[later:] += productivity[parent] * np.exp(-p * np.log(lags + c[parent]))
    return np.log(rate[1:]).sum(axis=0, dtype=float) - expected


def simulate_counts(
    draws: FloatArray,
    sequence: Sequence,
    *,
    days: float,
    magnitudes: list[float],
    max_magnitude: float,
    random: np.random.Generator,
) -> list[IntArray]:
    """For each magnitude, the number recorded in the next `days` of one simulation per draw.

    All simulations advance together, a generation at a time. Hidden events are parents too.
    """
    size, end = len(draws), sequence.now + days
    productivity, hiding_c = (each.ravel() for each in _parents(draws, sequence.magnitudes))
    born, run = np.repeat(sequence.days, size), np.tile(np.arange(size), len(sequence.days))
    counts, total = np.zeros((len(magnitudes), size), int), np.zeros(size, int)
    while len(run):
        p, c = draws[run, 2], 10 ** draws[run, 3]
        first = np.maximum(sequence.now - born, 0)
        window = _omori_integral(first, end - born, c, p)
        children = random.poisson(productivity * window * (total[run] < MOST_EVENTS))
        parent = np.repeat(np.arange(len(run)), children.clip(max=MOST_EVENTS))
        run, p, c = run[parent], p[parent], c[parent]
        passed = random.random(len(run)) * window[parent]
        lag = ((first[parent] + c) ** (1 - p) + (1 - p) * passed) ** (1 / (1 - p)) - c
        born = (born[parent] + lag).clip(max=end)
        magnitude = LOWEST - np.log10(random.uniform(10 ** (LOWEST - max_magnitude), 1, len(run)))
        recorded = magnitude >= LOWEST + p * np.log10((lag + hiding_c[parent]) / (lag + c))
        counts += [
            np.bincount(run[recorded & (magnitude >= least - HALF_BIN)], minlength=size)
            for least in magnitudes
        ]
        total += np.bincount(run, minlength=size)
        level = draws[run, 1] + magnitude
        productivity, hiding_c = 10 ** (level - LOWEST), c * 10 ** ((level - CUT) / p)
    return list(counts)


def _parents(draws: FloatArray, magnitudes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(events, draws) productivities, and the c that allows for the events that each one hides."""
    a0, a, p, log_c = draws.T
    level = np.vstack([a0 + magnitudes[0], a + magnitudes[1:, None]])
    return 10 ** (level - LOWEST), 10 ** np.vstack([log_c, log_c + (level[1:] - CUT) / p])


def _omori_integral(
    start: FloatArray | float, end: FloatArray | float, c: FloatArray, p: FloatArray
) -> FloatArray:
    """Of (t + c)^−p. A drawn p is never exactly 1."""
    return ((end + c) ** (1 - p) - (start + c) ** (1 - p)) / (1 - p)


@cache
def _regime_map(folder: Path) -> tuple[list[str], IntArray]:
    with np.load(folder / "regimes.npz") as stored:
        return stored["names"].tolist(), stored["grid"]
