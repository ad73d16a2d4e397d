"""When a run's forecasts are issued, and whether a catalog is fit for them."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days
from quakecast.catalog.times import Instant, day_of, from_days, to_days, to_time
from quakecast.errors import QuakecastError, warn

MOST_ISSUES = 20_000
Unit = Literal["m", "D", "M", "Y"]


@dataclass(frozen=True)
class Schedule:
    """When a run may issue forecasts. An experiment builds one by `after`, for its `Outcome`.

    Attributes:
        unit: Unless a time is given, forecasts start on a new minute ("m"), day ("D"), month ("M")
            or year ("Y").
        step: The days between forecasts, with "m" and "D". With "M" and "Y", leave it at 1: they
            repeat each month or year.
        fitted_until_day: The end of what the model learned from, in days since 1970. An earlier
            forecast is hindsight, and gets a warning.
        silence_days: For how many days after its last event a catalog is taken to be up to date.

    Examples:
        >>> import quakecast
        >>> from quakecast.experiments import Schedule
        >>> catalog = quakecast.simulate_catalog(start=2018, end=2020)
        >>> weekly = Schedule.after(catalog, catalog.days[500], "D", step=7)
        >>> weekly.times(catalog, "2019-12-01", "2019-12-20", None).astype("datetime64[D]")
        array(['2019-12-01', '2019-12-08', '2019-12-15'], dtype='datetime64[D]')
    """

    unit: Unit
    step: float
    fitted_until_day: float
    silence_days: float

    @classmethod
    def after(
        cls,
        catalog: Catalog,
        fitted_until_day: float,
        unit: Unit,
        step: float = 1,
    ) -> Self:
        """Make the schedule of a fitted model.

        Args:
            catalog: The run's events, of which those before `fitted_until_day` tell how long a
                silence is usual.
            fitted_until_day: The end of what the model learned from, in days since 1970.
            unit: "m", "D", "M" or "Y", as in the class.
            step: The days between forecasts, with "m" and "D".

        Returns:
            A schedule whose `silence_days` is at least 3.
        """
        return cls(
            unit,
            step,
            fitted_until_day,
            usual_silence_days(catalog.before(from_days(fitted_until_day))),
        )

    def times(
        self,
        catalog: Catalog,
        at: Instant | None,
        until: Instant | None,
        every_days: float | None,
        complete_until: Instant | None = None,
    ) -> TimeArray:
        """List the issue times that a user asks for.

        Args:
            catalog: The events to forecast from.
            at: The first time, in UTC. None takes the start of the next `unit` after the catalog's
                end, or of the last one if the catalog is not known for so long.
            until: The latest time. None gives one forecast.
            every_days: The days between forecasts. None takes the schedule's own step.
            complete_until: The catalog is known up to this time, if its usual silence ends sooner.

        Returns:
            (times,) `datetime64[us]` in UTC.

        Raises:
            QuakecastError: If the catalog has no event before the first time, or is not known up to
                the last.
        """
        known = catalog.days[-1] + self.silence_days
        if complete_until is not None:
            known = max(known, to_days(to_time(complete_until, "--complete-until")))
        starts = catalog.time[-1].astype(f"datetime64[{self.unit}]") + np.arange(2)
        latest = starts[to_days(starts) <= known][-1].astype("datetime64[us]")
        first = latest if at is None else to_time(at, "--at")
        times = self._repeat(
            first, first if until is None else to_time(until, "--until"), every_days
        )
        if catalog.time[0] >= first:
            raise QuakecastError(
                f"The catalog has no event in the region before {day_of(first)}. Choose a later"
                " --at."
            )
        if to_days(times[-1]) > known:
            raise QuakecastError(
                f"The catalog is stale: it ends on {day_of(catalog.time[-1])}, long before the"
                f" issue time {day_of(times[-1])}. Give a newer one, or an earlier time. If nothing"
                " has happened since, give --complete-until with the issue time."
            )
        if to_days(first) < self.fitted_until_day:
            warn(
                f"The model was fitted on data up to {day_of(from_days(self.fitted_until_day))}, so"
                " an earlier forecast is hindsight."
            )
        return times

    def _repeat(
        self, first: np.datetime64, last: np.datetime64, every_days: float | None
    ) -> TimeArray:
        if last < first or not (every_days is None or 0 < every_days < np.inf):
            raise QuakecastError(
                "--until must not come before --at, and --every must be above zero."
            )
        step_days = every_days or self.step * {"m": 1, "D": 1, "M": 28, "Y": 365}[self.unit]
        count = int((to_days(last) - to_days(first)) / step_days + 1e-9) + 1
        if count > MOST_ISSUES:
            raise QuakecastError(
                f"That makes more than {MOST_ISSUES:,} issue times. Raise --every."
            )
        if every_days or self.unit in ("m", "D"):
            return from_days(to_days(first) + step_days * np.arange(count))
        month = pd.DateOffset(months=1 if self.unit == "M" else 12)
        times = np.array([pd.Timestamp(first) + n * month for n in range(count)], "datetime64[us]")
        return times[times <= last]
