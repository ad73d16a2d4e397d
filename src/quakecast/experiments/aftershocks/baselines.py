"""USGS's two models, each given every advantage that the protocol allows."""

import numpy as np

from quakecast.aftershocks import usgs_etas
from quakecast.aftershocks.reasenberg_jones import A_VALUES, REGIMES, Posterior
from quakecast.aftershocks.usgs_etas import HALF_BIN, UsgsEtas
from quakecast.aftershocks.zone import WORLD, Zone
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days
from quakecast.experiments.aftershocks.forecaster import AftershockForecaster, Answer
from quakecast.experiments.aftershocks.protocol import Case
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.limits import Positive
from quakecast.training.fitter import Fitter

REFERENCES = ("reasenberg_jones", "reasenberg_jones_wide")
"""Every error is divided by the lesser of these two's."""

_DRAWS = 4000
_WORLD_CUT, _WORLD_COMPLETENESS = 4.5, 4.6


class ReasenbergJonesForecaster(AftershockForecaster):
    """USGS's forecast, less the aftershocks that its own law of completeness says are missed.

    It is updated from the first minute, and takes magnitudes as rounded. Where smaller events than
    the world's are counted, it learns from those too, under USGS's law for California's network.
    A `gamma_shape` widens the productivity by a gamma factor of that shape and a mean of 1.
    """

    def __init__(
        self, task: AftershockTask, fitter: Fitter, gamma_shape: Positive | None = None
    ) -> None:
        super().__init__(task, fitter)
        self.gamma_shape = gamma_shape

    def forecast(self, case: Case, magnitudes: list[float], with_map: bool) -> Answer:
        known, shock, prior = case.known(), case.mainshock, REGIMES[case.regime]
        age, completeness = float(to_days(case.time) - shock.days[0]), _WORLD_COMPLETENESS
        if (counted := self.task.magnitudes[0]) < _WORLD_CUT:
            prior, completeness = prior._replace(california=True), counted
        aftershocks = case.in_zone(known[known.time > shock.time[0]])
        zone = Zone(
            shock, aftershocks, age if len(known) > 1 else 0, Region.of_circle(*case.circle)
        )
        posterior, rng = Posterior(prior, zone, completeness - HALF_BIN), np.random.default_rng(0)
        level = 10 ** rng.choice(A_VALUES, _DRAWS, p=posterior.chances)
        if self.gamma_shape:
            level *= rng.gamma(self.gamma_shape, 1 / self.gamma_shape, _DRAWS)
        end = age + self.task.settings.scoring.days
        listed = (posterior.listed(age, end, each - HALF_BIN) for each in magnitudes)
        return Answer([rng.poisson(level * each) for each in listed])


class UsgsEtasForecaster(AftershockForecaster):
    """USGS's Bayesian ETAS, which is told the mainshock and the smallest counted magnitude."""

    def forecast(self, case: Case, magnitudes: list[float], with_map: bool) -> Answer:
        shock, regime = case.mainshock, case.regime if case.regime in usgs_etas.REGIMES else WORLD
        forecast = self.issued(
            UsgsEtas(regime),
            case,
            mainshock=(shock.time[0], *case.circle[:2], shock.magnitude[0]),
            min_magnitude=self.task.magnitudes[0],
            simulations=_DRAWS,
        )
        return Answer([forecast.counts(forecast.options.days, each) for each in magnitudes])

    def identity(self) -> object:
        return "usgs_etas"
