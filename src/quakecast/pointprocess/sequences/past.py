"""What is known at the issue time, grouped into sequences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.aftershocks import zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.pointprocess.sequences.laws import omori_share, usual_productivity
from quakecast.pointprocess.sphere import to_points

BELOW_CUT = 0.5
"""Events down to so far below the cut are used, though not all of them are listed."""

USUAL_DEPTH_KM = 15.0


@dataclass(frozen=True, eq=False)
class Past:
    """The `events` listed from `start_day` up to `day`. In `real_time`, the latest may be missing.

    The event that promises most aftershocks leads the first sequence, which holds every event in
    its aftershock zone, earlier ones too. The most promising of the rest leads the next.
    """

    events: Catalog
    cut: float
    start_day: float
    day: float
    real_time: bool = False

    def __post_init__(self) -> None:
        events = self.events.at_least(self.cut - BELOW_CUT)
        object.__setattr__(self, "events", events[events.days < self.day])

    @cached_property
    def size(self) -> FloatArray:
        """Each event's magnitude above the cut."""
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
        return usual_productivity(self.size)

    @cached_property
    def month_share(self) -> FloatArray:
        """The share of each event's direct offspring that is due in the next 30 days."""
        return omori_share(self.age + 30) - omori_share(self.age)

    @property
    def leaders(self) -> IntArray:
        """The event that leads each sequence."""
        return self._grouping[0]

    @property
    def sequence(self) -> IntArray:
        """Each event's sequence."""
        return self._grouping[1]

    @cached_property
    def zones_km(self) -> FloatArray:
        """Each sequence's radius."""
        return zone_km(self.events.magnitude[self.leaders])

    @cached_property
    def since_leader(self) -> IntArray:
        """For each event: 1 if it came after its leader, 0 if it is one, and -1 if before."""
        return np.sign(np.arange(len(self.events)) - self.leaders[self.sequence])

    @cached_property
    def offset(self) -> FloatArray:
        """(events, 3) km from each event's leader to it."""
        return self.points - self.points[self.leaders[self.sequence]]

    @cached_property
    def independence(self) -> FloatArray:
        """A crude declustering: a sequence's events of the same ten days share a weight of one."""
        period = (self.age // 10).astype(np.int64) * len(self.leaders) + self.sequence
        _, which, together = np.unique(period, return_inverse=True, return_counts=True)
        return 1 / together[which]

    def total(self, weights: FloatArray | BoolArray) -> FloatArray:
        """The sum over each sequence's events."""
        return np.bincount(self.sequence, weights, len(self.leaders)).astype(float)

    def claims(self, points: FloatArray) -> IntArray:
        """The sequence in whose zone each point lies, or -1."""
        owner = np.full(len(points), -1)
        if len(points) and len(self.leaders):
            within = KDTree(points).query_ball_point(self.points[self.leaders], self.zones_km)
            for number in reversed(range(len(within))):
                owner[within[number]] = number
        return owner

    @cached_property
    def _grouping(self) -> tuple[IntArray, IntArray]:
        promise = 0.75 * self.size + np.log10(self.month_share)
        tree, zones = KDTree(self.points), zone_km(self.events.magnitude)
        sequence, leaders = np.full(len(promise), -1), list[int]()
        for event in np.argsort(-promise, kind="stable").tolist():
            if sequence[event] < 0:
                near = np.array(tree.query_ball_point(self.points[event], zones[event]))
                sequence[near[sequence[near] < 0]] = len(leaders)
                leaders.append(event)
        return np.array(leaders, np.int64), sequence
