"""USGS's aftershock model: Reasenberg and Jones (1989), as Page et al. (2016) update it.

From magnitude m up, the rate t days after a mainshock of magnitude M is 10^(a + M - m)·(t + c)^-p.
The productivity a has a normal prior, which the aftershocks update. Aftershocks trigger nothing.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from quakecast.arrays import FloatArray
from quakecast.catalog.aftershocks import rupture_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import distance_km
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.pointprocess.ensemble import Ensemble, SimulatedEvents
from quakecast.pointprocess.maps import share_inside

TITLE = "Reasenberg-Jones"
_A_VALUES = np.arange(-4.5, -0.4999, 0.01)
_FIRST_DAY = 1e-6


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
    # Our own pooling of Page et al.'s regimes: a middle value, and their differences in the spread.
    "WORLD": Prior(-2.55, 0.92, 600, 0.56),
}


@dataclass(frozen=True, eq=False)
class ReasenbergJones:
    """For one `mainshock`, whose `aftershocks` are known for `known_days` after it.

    None below `completeness` count, whatever the regime's own limit.
    """

    prior: Prior
    mainshock: Catalog
    aftershocks: Catalog
    known_days: float
    completeness: float = -np.inf

    @property
    def magnitude(self) -> float:
        """The mainshock's."""
        return float(self.mainshock.magnitude[0])

    def threshold(self, days: FloatArray) -> FloatArray:
        """The magnitude from which aftershocks are all listed, so long after the mainshock."""
        log_days = np.log10(np.maximum(days, _FIRST_DAY))
        if self.prior.california:
            usual, early = 3.0, self.magnitude - 4.5 - 0.75 * log_days
        else:
            usual, early = 4.6, self.magnitude / 2 - 0.25 - log_days
        return np.maximum(max(usual, self.completeness), early)

    @cached_property
    def counted(self) -> int:
        """The aftershocks above the threshold."""
        days = self.aftershocks.days - self.mainshock.days[0]
        above = self.aftershocks.magnitude >= self.threshold(days) - MAGNITUDE_TOLERANCE
        return int((above & (days > 0) & (days <= self.known_days)).sum())

    @cached_property
    def posterior(self) -> FloatArray:
        """The chance of each value of a."""
        prior = self.prior
        variance = prior.spread**2 + prior.small_spread**2 / 10 ** max(self.magnitude, 6)
        days = np.geomspace(_FIRST_DAY, max(self.known_days, _FIRST_DAY), 4000)
        rate = 10 ** (self.magnitude - self.threshold(days)) * (days + prior.c_days) ** -prior.p
        log_weight = (
            self.counted * np.log(10) * _A_VALUES
            - 10**_A_VALUES * np.trapezoid(rate, days)
            - (_A_VALUES - prior.a) ** 2 / (2 * variance)
        )
        weight = np.exp(log_weight - log_weight.max())
        return weight / weight.sum()

    @property
    def mean_a(self) -> float:
        """Under the posterior."""
        return float(self.posterior @ _A_VALUES)

    def ensemble(
        self,
        start_day: float,
        days: float,
        count: int,
        seed: int = 0,
        *,
        zone: Region,
        magnitudes: tuple[float, float],
    ) -> Ensemble:
        """`count` catalogs, from the smallest to the largest of the `magnitudes`.

        The model has no map, so places in the `zone` fade with the distance from the epicentre.
        """
        rng, (cut, largest) = np.random.default_rng(seed), magnitudes
        origin = float(self.mainshock.days[0])
        delays = np.geomspace(1, 1 + days / (start_day - origin), 4000) * (start_day - origin)
        omori = cumulative_trapezoid(
            (delays + self.prior.c_days) ** -self.prior.p, delays, initial=0
        )
        shares = (rng.permutation(count) + rng.random(count)) / count
        a = _A_VALUES[np.searchsorted(self.posterior.cumsum()[:-1], shares)]
        level = 10 ** (a + self.magnitude - cut)
        catalog = np.repeat(np.arange(count), rng.poisson(level * omori[-1]))
        share = np.sort(catalog + rng.random(len(catalog))) - catalog
        sizes = -np.log10(1 - rng.random(len(catalog)) * (1 - 10 ** (cut - largest)))
        places = zone.draw(20_000, rng)
        nearness = self._nearness(*places)
        rows = rng.choice(len(nearness), len(catalog), p=nearness / nearness.sum())
        depth = np.full(len(catalog), np.nan_to_num(self.mainshock.depth[0], nan=10))
        columns = places[0][rows], (places[1][rows] + 180) % 360 - 180, cut + sizes, depth
        events = SimulatedEvents(
            catalog,
            origin + np.interp(share * omori[-1], omori, delays),
            *(each.astype(np.float32) for each in columns),
        )
        return Ensemble(
            events,
            count,
            zone,
            cut,
            largest,
            b_value=1.0,
            b_spread=0.0,
            expected_on=partial(self._expected_on, zone, level.mean() * omori[-1]),
            due_by=lambda day: level * np.interp(day - origin, delays, omori),
        )

    def _nearness(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        shock = self.mainshock
        distance = distance_km(latitude, longitude, shock.latitude[0], shock.longitude[0])
        return (1 + (distance / max(rupture_km(self.magnitude) / 2, 5)) ** 2) ** -1.5

    def _expected_on(self, zone: Region, total: float, grid: Grid) -> FloatArray:
        north, east = np.meshgrid(grid.latitudes, grid.longitudes, indexing="ij")
        weight = self._nearness(north, east) * np.cos(np.radians(north)) * share_inside(grid, zone)
        return total * weight / (weight.sum() or 1)
