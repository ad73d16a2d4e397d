"""The listed events, grouped into earthquake sequences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quakecast.aftershocks.sequence_net.laws import omori_share, usual_productivity
from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import EARTH_RADIUS_KM
from quakecast.neighbours import KDTree
from quakecast.pointprocess.sphere import to_points

BELOW_CUT = 0.5
"""Events down to so far below the cut are used, though not all of them are listed."""

USUAL_DEPTH_KM = 15.0

_LONE_DAYS = 0.01
_PAIRS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Sequences:
    """The `events` listed from `start_day` up to `day`, with the `lag` of `reported_share`.

    The event with the most aftershocks still to come is the mainshock of the first sequence, which
    holds every event in its aftershock zone, earlier ones too. The rest are grouped in turn.
    """

    events: Catalog
    cut: float
    start_day: float
    day: float
    lag: float = 0.0

    def __post_init__(self) -> None:
        events = self.events.at_least(self.cut - BELOW_CUT)
        object.__setattr__(self, "events", events[events.days < self.day])

    @property
    def span(self) -> float:
        """The days that the list covers."""
        return max(self.day - self.start_day, 0)

    @property
    def is_lone(self) -> bool:
        """Whether the list is one earthquake, and covers only the minutes after it."""
        return len(self.events) == 1 and self.span < _LONE_DAYS

    @cached_property
    def above_cut(self) -> FloatArray:
        """Each event's magnitude less the cut."""
        return self.events.magnitude - self.cut + MAGNITUDE_TOLERANCE

    @cached_property
    def age(self) -> FloatArray:
        """In days."""
        return self.day - self.events.days

    @cached_property
    def points(self) -> FloatArray:
        """(events, 3) epicentres in km from the Earth's centre."""
        return to_points(self.events.latitude, self.events.longitude)

    @cached_property
    def depth(self) -> FloatArray:
        """In km. An event without one is taken as shallow."""
        return np.nan_to_num(self.events.depth, nan=USUAL_DEPTH_KM).clip(0, 700)

    @cached_property
    def productivity(self) -> FloatArray:
        """Each event's usual number of direct offspring."""
        return usual_productivity(self.above_cut)

    @cached_property
    def month_share(self) -> FloatArray:
        """The share of each event's direct offspring that is due in the next 30 days."""
        return omori_share(self.age + 30) - omori_share(self.age)

    @property
    def mainshocks(self) -> IntArray:
        """The row of each sequence's mainshock."""
        return self._grouping[0]

    @property
    def sequence(self) -> IntArray:
        """Each event's sequence."""
        return self._grouping[1]

    @cached_property
    def zones_km(self) -> FloatArray:
        """Each sequence's radius."""
        return zone_km(self.events.magnitude[self.mainshocks])

    @cached_property
    def since_mainshock(self) -> IntArray:
        """For each event: 1 if it came after its mainshock, 0 if it is one, and -1 if before."""
        return np.sign(np.arange(len(self.events)) - self.mainshocks[self.sequence])

    @cached_property
    def offset(self) -> FloatArray:
        """(events, 3) km from each event's mainshock to it."""
        return self.points - self.points[self.mainshocks[self.sequence]]

    @cached_property
    def independence(self) -> FloatArray:
        """A crude declustering: a sequence's events of the same ten days share a weight of one."""
        period = (self.age // 10).astype(np.int64) * len(self.mainshocks) + self.sequence
        _, which, together = np.unique(period, return_inverse=True, return_counts=True)
        return 1 / together[which]

    def total(self, weights: FloatArray | BoolArray) -> FloatArray:
        """The sum over each sequence's events."""
        return np.bincount(self.sequence, weights, len(self.mainshocks)).astype(float)

    def sequence_at(self, points: FloatArray) -> IntArray:
        """The sequence in whose zone each point lies, or -1."""
        owner = np.full(len(points), -1)
        if not len(centres := self.points[self.mainshocks]):
            return owner
        least = EARTH_RADIUS_KM**2 - self.zones_km**2 / 2  # of the two positions' product
        block = _PAIRS_AT_ONCE // len(centres) + 1
        for rows in (slice(first, first + block) for first in range(0, len(points), block)):
            within = points[rows] @ centres.T >= least
            owner[rows] = np.where(within.any(axis=1), within.argmax(axis=1), -1)
        return owner

    @cached_property
    def _grouping(self) -> tuple[IntArray, IntArray]:
        log_expected = 0.75 * self.above_cut + np.log10(self.month_share)
        tree, zones = KDTree(self.points), zone_km(self.events.magnitude)
        sequence, mainshocks = np.full(len(log_expected), -1), list[int]()
        for event in np.argsort(-log_expected, kind="stable").tolist():
            if sequence[event] < 0:
                near = np.array(tree.query_ball_point(self.points[event], zones[event]))
                sequence[near[sequence[near] < 0]] = len(mainshocks)
                mainshocks.append(event)
        return np.array(mainshocks, np.int64), sequence
