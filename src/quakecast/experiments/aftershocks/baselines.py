"""USGS's two models, each given every advantage that the protocol allows."""

from quakecast.aftershocks import usgs_etas
from quakecast.aftershocks.reasenberg_jones import REGIMES, listed_counts
from quakecast.aftershocks.usgs_etas import UsgsEtas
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


class ReasenbergJonesForecaster(AftershockForecaster):
    """`model=reasenberg_jones`: USGS's aftershock model, as `aftershocks` scores it.

    Its productivity is updated from the first minute, and it leaves out the aftershocks that a
    catalog would miss. To issue a forecast by it, use `quakecast.simulate`.

    Args:
        task: The experiment's catalog, splits and scoring settings. A run supplies it.
        fitter: Unused, since nothing is trained. A run supplies it.
        gamma_shape: Widens the productivity by a gamma factor of this shape and a mean of 1, as
            `reasenberg_jones_wide` does. None leaves it as it is.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "data.scoring.archive_hours=[24]", "baselines=[]"]
        >>> run = quakecast.train("experiment=aftershocks", "model=reasenberg_jones", *small)
        >>> list(run.scores.index)
        ['reasenberg_jones', 'reasenberg_jones_wide']
    """

    def __init__(
        self, task: AftershockTask, fitter: Fitter, gamma_shape: Positive | None = None
    ) -> None:
        super().__init__(task, fitter)
        self.gamma_shape = gamma_shape

    def forecast(self, case: Case, magnitudes: list[float], with_map: bool) -> Answer:
        known, shock = case.known(), case.mainshock
        age, area = float(to_days(case.time) - shock.days[0]), Region.of_circle(*case.circle)
        aftershocks = case.in_zone(known[known.time > shock.time[0]])
        zone = Zone(shock, aftershocks, age if len(known) > 1 else 0, area)
        window, prior = (age, age + self.task.settings.scoring.days), REGIMES[case.regime]
        return Answer(listed_counts(zone, prior, window, magnitudes, self.gamma_shape))


class UsgsEtasForecaster(AftershockForecaster):
    """`model=usgs_etas`: USGS's Bayesian ETAS, as `aftershocks` scores it.

    It is told the mainshock and the smallest counted magnitude. To issue a forecast by it, use
    `quakecast.simulate`.

    Args:
        task: The experiment's catalog, splits and scoring settings. A run supplies it.
        fitter: Unused, since nothing is trained. A run supplies it.

    Examples:
        >>> import quakecast
        >>> small = ["catalog=demo", "data.scoring.min_mainshock=6", "baselines=[]"]
        >>> run = quakecast.train("experiment=aftershocks", "model=usgs_etas", *small)
        >>> print(run.scores.loc["usgs_etas", "ratio"] > 0)  # its error over Reasenberg-Jones's
        True
    """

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
