"""Ways in which a user's file is poorer than the revised catalog.

Each takes a `View` and returns it, degraded with some chance. Where the world's catalog needs other
odds than a regional one, the setting is a pair: (regional, worldwide).
"""

from dataclasses import dataclass, field, fields, replace
from typing import Annotated

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from quakecast.catalog.aftershocks import SHALLOW_KM, WORLD_CUT, lone_cut, reported_share
from quakecast.catalog.events import Catalog
from quakecast.limits import NonNegative

Chance = Annotated[float, Interval(ge=0, le=1)]
MINUTE = 1 / 1440


@dataclass(frozen=True, eq=False)
class View:
    """The `events` that a file lists from `start_day` up to `day`, some time after one `event`.

    The revised catalog is complete from `completeness`, and the forecast counts from `cut`. The
    event `is_mainshock` if it lies in no recent larger one's zone. `lag` is that of a live list.
    """

    event: Catalog
    events: Catalog
    start_day: float
    day: float
    completeness: float
    cut: float
    worldwide: bool
    is_mainshock: bool = True
    lag: float = 0.0


@dataclass(frozen=True)
class RaiseCut:
    """The forecast counts from up to `most` magnitude units above the completeness."""

    chance: tuple[Chance, Chance] = (0.7, 0.08)
    most: tuple[NonNegative, NonNegative] = (2.0, 0.6)

    def __call__(self, view: View, rng: Generator) -> View:
        cut = view.cut
        if rng.random() < self.chance[view.worldwide]:
            most = min(self.most[view.worldwide], max(WORLD_CUT - cut, 0) + 0.6)
            cut += round(-0.1 + (most + 0.1) * rng.random() ** 1.3, 1)
        lowest = view.cut if view.worldwide else view.cut - 0.1
        return replace(view, cut=max(lowest, min(cut, view.event.magnitude[0])))


@dataclass(frozen=True)
class DropDepth:
    """A file of shallow earthquakes gives no depths."""

    chance: Chance = 0.12

    def __call__(self, view: View, rng: Generator) -> View:
        if rng.random() >= self.chance or view.event.depth[0] > SHALLOW_KM:
            return view
        shallow = view.events[~(view.events.depth > SHALLOW_KM)]
        event, events = (replace(each, depth=each.depth * np.nan) for each in (view.event, shallow))
        return replace(view, event=event, events=events)


@dataclass(frozen=True)
class FeedDelay:
    """A live feed lacks recent events, and its first magnitudes scatter by `magnitude_error`.

    With the chance `usgs_lag` it is as slow as USGS's, and otherwise quicker. A sequence's own lag
    scatters about that of its list. In half the cases, all but the last day has been revised.
    """

    chance: Chance = 0.45
    usgs_lag: tuple[Chance, Chance] = (0.15, 0.85)
    magnitude_error: NonNegative = 0.1

    def __call__(self, view: View, rng: Generator) -> View:
        if rng.random() >= self.chance:
            return view
        events = view.events
        lag = 1.0 if rng.random() < self.usgs_lag[view.worldwide] else rng.random() ** 1.5
        age, above_cut = view.day - events.days, events.magnitude - view.completeness
        share = reported_share(above_cut, age, lag * rng.lognormal(0, 0.35))
        share[(age > 1) & (rng.random() < 0.5)] = 1
        # People ask because they know of the day's largest.
        share[above_cut == above_cut[age < 1].max(initial=1.5)] = 1
        error = np.where(age < 1, rng.normal(0, self.magnitude_error, len(age)).round(1), 0)
        listed = replace(events, magnitude=events.magnitude + error)[rng.random(len(age)) < share]
        return replace(view, events=listed, lag=lag)


@dataclass(frozen=True)
class ShortHistory:
    """The file covers ten years, 30 days, or any span from a day up, with these odds.

    With the chance `from_event`, it begins with the earthquake.
    """

    odds: tuple[NonNegative, NonNegative, NonNegative] = (0.6, 0.05, 0.35)
    odds_of_a_feed: tuple[NonNegative, NonNegative, NonNegative] = (0.15, 0.55, 0.3)
    from_event: Chance = 0.04

    def __call__(self, view: View, rng: Generator) -> View:
        odds = np.array(self.odds_of_a_feed if view.lag else self.odds)
        span = rng.choice([3650, 30, np.exp(rng.uniform(0, 9))], p=odds / odds.sum())
        start = max(view.day - span, view.start_day)
        if rng.random() < self.from_event:
            start = view.event.days[0]
        return replace(view, events=view.events[view.events.days >= start], start_day=start)


@dataclass(frozen=True)
class DropSmaller:
    """The file lists nothing below the cut."""

    chance: Chance = 0.25

    def __call__(self, view: View, rng: Generator) -> View:
        if rng.random() >= self.chance:
            return view
        return replace(view, events=view.events.at_least(view.cut))


@dataclass(frozen=True)
class MainshockOnly:
    """The file has one row, of a mainshock that is a minute old. `chance_if_large` holds from M 6.

    It is mostly counted from the cut that a forecast would choose, if the catalog allows that.
    """

    chance: tuple[Chance, Chance] = (0.4, 0.3)
    chance_if_large: tuple[Chance, Chance] = (0.4, 0.4)

    def __call__(self, view: View, rng: Generator) -> View:
        magnitude, day = view.event.magnitude[0], view.event.days[0]
        chance = (self.chance_if_large if magnitude >= 6 else self.chance)[view.worldwide]
        if not view.is_mainshock or magnitude < 3.5 or rng.random() >= chance:
            return view
        cut = max(lone_cut(magnitude), view.completeness) if rng.random() < 0.8 else view.cut
        return replace(view, events=view.event, start_day=day, day=day + MINUTE, cut=cut, lag=0.0)


@dataclass(frozen=True)
class Degradations:
    """Each of them in turn. None leaves one out."""

    raise_cut: RaiseCut | None = field(default_factory=RaiseCut)
    drop_depth: DropDepth | None = field(default_factory=DropDepth)
    feed_delay: FeedDelay | None = field(default_factory=FeedDelay)
    short_history: ShortHistory | None = field(default_factory=ShortHistory)
    drop_smaller: DropSmaller | None = field(default_factory=DropSmaller)
    mainshock_only: MainshockOnly | None = field(default_factory=MainshockOnly)

    def __call__(self, view: View, rng: Generator) -> View:
        for degrade in filter(None, (getattr(self, each.name) for each in fields(self))):
            view = degrade(view, rng)
        return view
