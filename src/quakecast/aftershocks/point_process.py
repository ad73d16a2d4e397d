"""The model of an `events` run, which draws one event after another from its intensity."""

from dataclasses import replace
from functools import lru_cache

from quakecast.aftershocks.interface import MAX_MAGNITUDE, AftershockModel, History
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import warn
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.magnitudes import MagnitudeLaw, b_posterior
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.simulation import Simulator
from quakecast.training.checkpoints import fingerprint


class PointProcessModel(AftershockModel):
    """A fitted `process`, which keeps the region and the cut that it was trained with."""

    def __init__(self, process: PointProcess, title: str, max_magnitude: float | None) -> None:
        self.process, self.title, self.weights = process, title, fingerprint(process.state())
        self.cut, self.region = process.task.min_magnitude, process.task.region
        self.max_magnitude = max_magnitude or MAX_MAGNITUDE

    def check(self, history: History, days: float) -> None:
        if history.day < (fitted := self.process.task.splits.test_start):
            warn(
                f"The model was fitted on data up to {day_of(from_days(fitted))}, so an earlier"
                " forecast is hindsight."
            )
        if history.lag:
            warn(
                "This model takes the list as complete. If the latest earthquakes are not all"
                " listed yet, its forecast is too low: give --complete-until, or use the shipped"
                " model."
            )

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
        simulator = _simulator(self.process, history, max_magnitude, b_value)
        whole = simulator.catalogs(history.end_day, start_day - history.end_day + days, count, seed)
        if (kept := whole.events.days >= start_day).all():
            return whole
        return replace(
            whole,
            events=SimulatedEvents._make(column[kept] for column in whole.events),
            expected_on=lambda grid: whole.expected_on(grid) * kept.mean(),
        )


def simulator_for(
    intensity: Intensity,
    day: float,
    max_magnitude: float,
    *,
    b_value: float | None = None,
    completeness: float | None = None,
) -> Simulator:
    """Unless a `b_value` is given, b comes from the complete events before `day`."""
    task, events = intensity.history.task, intensity.history.catalog
    complete = task.min_magnitude if completeness is None else completeness
    b = b_posterior(events[events.days < day], complete) if b_value is None else (b_value, 0.0)
    return Simulator(intensity, MagnitudeLaw.for_forecast(task, *b, max_magnitude))


@lru_cache(1)
def _simulator(
    process: PointProcess, history: History, max_magnitude: float, b_value: float | None
) -> Simulator:
    intensity = Intensity(process, HistoryCache(history.events, history.end_day).history(process))
    return simulator_for(
        intensity,
        history.end_day,
        max_magnitude,
        b_value=b_value,
        completeness=history.completeness,
    )
