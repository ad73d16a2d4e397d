"""USGS's aftershock model: Reasenberg and Jones (1989), as Page et al. (2016) update it.

From magnitude m up, the rate t days after a mainshock of magnitude M is 10^(a + M - m)·(t + c)^-p.
The productivity a has a normal prior, which the aftershocks update. Aftershocks trigger nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from quakecast.aftershocks.interface import MAX_MAGNITUDE, History
from quakecast.aftershocks.zone import HALF_BIN, PRIOR_CUT, WORLD, Zone, ZoneModel
from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE
from quakecast.pointprocess.catalogs import SimulatedCatalogs, check_size

_A_VALUES = np.arange(-4.5, -0.4999, 0.01)
_FIRST_DAY, _WORLD_COMPLETENESS, _DRAWS = 1e-6, 4.6, 4000


class Prior(NamedTuple):
    """The variance of a is `spread`² + `small_spread`² / 10^M, for M of 6 or more."""

    a: float
    p: float
    small_spread: float
    spread: float = 0.49
    c_days: float = 0.018
    california: bool = False


REGIMES = {
    # Page et al.'s, for the tectonic regimes of Garcia et al. (2012).
    "ANSR-ABSLDEC": Prior(-2.29, 1.01, 560),
    "ANSR-ABSLOCB": Prior(-2.82, 0.64, 890),
    "ANSR-ABSLSHC": Prior(-2.85, 1.06, 800),
    "ANSR-DEEPCON": Prior(-2.13, 0.98, 250),
    "ANSR-HOTSPOT": Prior(-3.00, 1.12, 680),
    "ANSR-OCEANBD": Prior(-3.19, 1.08, 500),
    "ANSR-SHALCON": Prior(-2.42, 0.98, 570),
    "SCR-ABVSLAB": Prior(-2.85, 0.73, 870),
    "SCR-GENERIC": Prior(-2.85, 0.73, 870),
    "SOR-ABVSLAB": Prior(-3.04, 0.97, 650),
    "SOR-GENERIC": Prior(-3.04, 0.97, 650),
    "SZ-GENERIC": Prior(-2.47, 0.88, 570),
    "SZ-INLBACK": Prior(-2.43, 0.86, 640),
    "SZ-ONSHORE": Prior(-2.34, 0.81, 500),
    "SZ-OUTERTR": Prior(-2.42, 0.92, 540),
    # Hardebeck et al.'s (2018).
    "CAL-SOUTH": Prior(-2.30, 0.83, 0, 0.50, 0.0033, california=True),
    "CAL-NORTH": Prior(-2.64, 0.96, 0, 0.48, 0.012, california=True),
    # USGS's for the Mendocino fault zone, and for geothermal areas such as Coso and the Salton Sea.
    "CAL-MENDOCINO": Prior(-3.18, 1.15, 0, 0.47, 0.05, california=True),
    "CAL-HYDROTHERMAL": Prior(-1.79, 0.94, 0, 0.29, 0.026, california=True),
    # Our own pooling of Page et al.'s regimes: a middle value, and their differences in the spread.
    WORLD: Prior(-2.55, 0.92, 600, 0.56),
}


@dataclass(frozen=True, eq=False)
class Posterior:
    """What a zone's aftershocks say of a. Those from the magnitude `completeness` up count."""

    prior: Prior
    zone: Zone
    completeness: float

    def threshold(self, days: FloatArray, least: float) -> FloatArray:
        """From which magnitude, at `least`, all aftershocks are listed so long after."""
        log_days, magnitude = np.log10(np.maximum(days, _FIRST_DAY)), self.zone.magnitude
        if self.prior.california:
            return np.maximum(least, magnitude - 4.5 - 0.75 * log_days)
        return np.maximum(least, magnitude / 2 - 0.25 - log_days)

    def listed(self, start: float, end: float, least: float) -> float:
        """The aftershocks above the threshold between these days after the mainshock, at a = 0."""
        days = np.geomspace(max(start, _FIRST_DAY), max(end, _FIRST_DAY), 4000)
        rate = 10 ** (self.zone.magnitude - self.threshold(days, least))
        return float(np.trapezoid(rate * (days + self.prior.c_days) ** -self.prior.p, days))

    @cached_property
    def counted(self) -> int:
        """The aftershocks above the threshold."""
        threshold = self.threshold(self.zone.delays, self.completeness)
        return int((self.zone.aftershocks.magnitude >= threshold - MAGNITUDE_TOLERANCE).sum())

    @cached_property
    def chances(self) -> FloatArray:
        """The chance of each of the `_A_VALUES`."""
        prior = self.prior
        variance = prior.spread**2 + prior.small_spread**2 / 10 ** max(self.zone.magnitude, 6)
        log_weight = (
            self.counted * np.log(10) * _A_VALUES
            - 10**_A_VALUES * self.listed(0, self.zone.known_days, self.completeness)
            - (_A_VALUES - prior.a) ** 2 / (2 * variance)
        )
        weight = np.exp(log_weight - log_weight.max())
        return weight / weight.sum()

    @property
    def mean(self) -> float:
        """The mean of a."""
        return float(self.chances @ _A_VALUES)


def listed_counts(
    zone: Zone,
    prior: Prior,
    window: tuple[float, float],
    magnitudes: Sequence[float],
    gamma_shape: float | None = None,
) -> list[IntArray]:
    """For each magnitude, a sample of the count in a `window` of days after the mainshock.

    This is the rival in every score: USGS's forecast, less the aftershocks that its own law of
    completeness says are missed, with magnitudes taken as rounded. Where smaller events than the
    world's are counted, it learns from those too, under USGS's law for California's network. A
    `gamma_shape` widens the productivity by a gamma factor of that shape and a mean of 1.
    """
    completeness, rng = _WORLD_COMPLETENESS, np.random.default_rng(0)
    if magnitudes[0] < PRIOR_CUT:
        prior, completeness = prior._replace(california=True), magnitudes[0]
    posterior = Posterior(prior, zone, completeness - HALF_BIN)
    level = 10 ** rng.choice(_A_VALUES, _DRAWS, p=posterior.chances)
    if gamma_shape:
        level *= rng.gamma(gamma_shape, 1 / gamma_shape, _DRAWS)
    return [rng.poisson(level * posterior.listed(*window, each - HALF_BIN)) for each in magnitudes]


class ReasenbergJones(ZoneModel):
    """As USGS issues it, counting also the aftershocks that a catalog would miss."""

    title, regimes = "Reasenberg-Jones", tuple(REGIMES)

    def posterior(self, history: History) -> Posterior:
        """From the aftershocks above both the regime's completeness and the catalog's."""
        prior = REGIMES[self.regime]
        completeness = max(3.0 if prior.california else _WORLD_COMPLETENESS, history.completeness)
        return Posterior(prior, Zone.of(history), completeness)

    def describe(self, history: History) -> str:
        found = self.posterior(history)
        estimate = f"a = {found.mean:.2f} from {found.counted:,} aftershocks"
        return f"{self.title} ({self.regime}; {estimate})"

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
        rng, cut = np.random.default_rng(seed), history.cut
        posterior = self.posterior(history)
        zone, prior = posterior.zone, posterior.prior
        origin = float(zone.mainshock.days[0])
        delays = np.geomspace(1, 1 + days / (start_day - origin), 4000) * (start_day - origin)
        omori = cumulative_trapezoid((delays + prior.c_days) ** -prior.p, delays, initial=0)
        shares = (rng.permutation(count) + rng.random(count)) / count
        a = _A_VALUES[np.searchsorted(posterior.chances.cumsum()[:-1], shares)]
        level = 10 ** (a + zone.magnitude - cut)
        check_size(level.mean() * omori[-1], count)
        catalog = np.repeat(np.arange(count), rng.poisson(level * omori[-1]))
        share = np.sort(catalog + rng.random(len(catalog))) - catalog
        magnitude = cut - np.log10(1 - rng.random(len(catalog)) * (1 - 10 ** (cut - max_magnitude)))
        return SimulatedCatalogs(
            zone.placed(catalog, np.interp(share * omori[-1], omori, delays), magnitude, rng),
            count,
            zone.area,
            cut,
            max_magnitude,
            b_value=1.0,
            b_spread=0.0,
            expected_on=partial(zone.spread, level.mean() * omori[-1]),
            expected_by=lambda day: level * np.interp(day - origin, delays, omori),
        )
