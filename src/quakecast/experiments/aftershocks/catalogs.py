"""A catalog that `sequence_net` learns from, and the events after which it is asked to forecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from quakecast.aftershocks.sequence_net.features import AS_TODAY_FROM
from quakecast.aftershocks.sequence_net.sequences import BELOW_CUT
from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import EARTH_RADIUS_KM
from quakecast.catalog.times import DAYS_PER_YEAR
from quakecast.pointprocess.sphere import to_points

_BUSY_EVENTS, _BUSY_DEGREES = 5, 0.3
_SURROUNDINGS_KM = 50.0
_AS_TODAY_FROM_DAY = (AS_TODAY_FROM - 1970) * DAYS_PER_YEAR


@dataclass(frozen=True, eq=False)
class TrainingCatalog:
    """`events` that are complete from the magnitude `cut`.

    A `worldwide` catalog is ComCat. One that is learned from `beside_world` repeats its large
    earthquakes, on another agency's magnitude scale.
    """

    events: Catalog
    cut: float
    worldwide: bool
    beside_world: bool = False

    @classmethod
    def of(
        cls,
        events: Catalog,
        cut: float,
        end_day: float,
        worldwide: bool = False,
        beside_world: bool = False,
    ) -> Self:
        """The events before a day that the model can use."""
        used = events[events.days < end_day].at_least(cut - BELOW_CUT)
        return cls(Catalog.joined([used]), cut, worldwide, beside_world)

    @cached_property
    def points(self) -> FloatArray:
        """(events, 3) epicentres in km from the Earth's centre, stored by column for speed."""
        return np.asfortranarray(to_points(self.events.latitude, self.events.longitude))

    def around(self, event: int, km: float, end_day: float) -> Catalog:
        """The events before a day within a distance of one."""
        points = self.points[: np.searchsorted(self.events.days, end_day)]
        near = points @ self.points[event] > EARTH_RADIUS_KM**2 - km**2 / 2
        return self.events[np.flatnonzero(near)]

    def draw_events(self, density: float, swarms: float, rng: np.random.Generator) -> IntArray:
        """The events that each get a training case. A large one comes several times.

        ComCat's years count for more since it has listed what it does today. In a regional catalog,
        busy days get up to `swarms` times as many cases again.
        """
        magnitude = self.events.magnitude
        if self.worldwide:
            times = np.interp(magnitude, [4.4, 4.5, 5, 5.5, 6, 6.5], [0, 0.07, 0.3, 1.5, 4, 6.5])
            times *= np.where(self.events.days > _AS_TODAY_FROM_DAY, 1.5, 1)
        else:
            total, busy = min(len(magnitude), 30_000) ** 0.5 * 14, self._makes_a_busy_day()
            times = (magnitude >= self.cut) * 10 ** (0.85 * (magnitude - self.cut).clip(max=4.5))
            times = (times * total / (times.sum() or 1)).clip(max=25)
            times += busy * min(swarms * total / (busy.sum() or 1), 12)
        return np.repeat(np.arange(len(times)), rng.poisson(density * times))

    def _makes_a_busy_day(self) -> BoolArray:
        """The fifth event of a day in one place, where none of the year's has yet stood out.

        Nothing later decides, so the choice tells nothing of what follows.
        """
        events, counted = self.events, self.events.magnitude >= self.cut - MAGNITUDE_TOLERANCE
        place = [events.latitude // _BUSY_DEGREES, events.longitude // _BUSY_DEGREES]
        today = pd.Series(counted).groupby([*place, events.days // 1]).cumsum().to_numpy()
        year = [*place, events.days // DAYS_PER_YEAR]
        largest = pd.Series(events.magnitude).groupby(year).cummax().to_numpy()
        so_far = pd.Series(counted).groupby(year).cumsum().to_numpy()
        return counted & (today == _BUSY_EVENTS) & (largest < self.cut + np.log10(so_far + 1) + 0.5)


def within_network(shocks: Catalog, catalog: Catalog, counted: float) -> Catalog:
    """Leave out those whose surroundings have so far had hardly any of the smallest counted events.

    The catalog would miss their aftershocks, and the lowest forecast would win.
    """
    kept = np.ones(len(shocks), bool)
    for row, day in enumerate(shocks.days):
        km = catalog.km_to(shocks[row : row + 1])
        near = catalog.magnitude[(km < _SURROUNDINGS_KM) & (catalog.days < day)]
        kept[row] = len(near) < 5 or (near < counted + 0.5).mean() > 0.2
    return shocks[kept]
