"""Ways in which a user's file is poorer than the revised catalog.

Each takes a `View` and returns it, degraded with some chance. Where the world's catalog needs other
odds than a regional one, the setting is a pair: (regional, worldwide).
"""

from dataclasses import dataclass, field, fields, replace
from typing import Annotated

import numpy as np
from annotated_types import Interval
from numpy.random import Generator

from quakecast.catalog.aftershocks import SHALLOW_KM, reported_share
from quakecast.catalog.events import Catalog
from quakecast.limits import NonNegative

Chance = Annotated[float, Interval(ge=0, le=1)]
MINUTE = 1 / 1440


@dataclass(frozen=True, eq=False)
class View:
    """The `events` that a file lists from `start_day` up to `day`, some time after one `event`.

    The revised catalog is complete from `completeness`, and the forecast counts from `cut`.
    """

    event: Catalog
    events: Catalog
    start_day: float
    day: float
    completeness: float
    cut: float
    worldwide: bool
    real_time: bool = False


@dataclass(frozen=True)
class RaiseCut:
    """The forecast counts from up to `most` magnitude units above the completeness."""

    chance: tuple[Chance, Chance] = (0.7, 0.08)
    most: tuple[NonNegative, NonNegative] = (1.2, 0.6)

    def __call__(self, view: View, rng: Generator) -> View:
        cut = view.cut
        if rng.random() < self.chance[view.worldwide]:
            cut += round(rng.uniform(-0.1, self.most[view.worldwide]), 1)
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

    A regional feed is mostly quicker than USGS's. In half the cases, all but the last day has been
    revised.
    """

    chance: Chance = 0.45
    magnitude_error: NonNegative = 0.08

    def __call__(self, view: View, rng: Generator) -> View:
        if rng.random() >= self.chance:
            return view
        events, slowness = view.events, 1.0 if view.worldwide else rng.uniform(0.1, 1.2)
        age, above_cut = view.day - events.days, events.magnitude - view.completeness
        share = reported_share(above_cut, age) ** (slowness * rng.lognormal(0, 0.35))
        share[(age > 1) & (rng.random() < 0.5)] = 1
        # People ask because they know of the day's largest.
        share[above_cut == above_cut[age < 1].max(initial=1.5)] = 1
        error = np.where(age < 1, rng.normal(0, self.magnitude_error, len(age)).round(1), 0)
        listed = replace(events, magnitude=events.magnitude + error)[rng.random(len(age)) < share]
        return replace(view, events=listed, real_time=True)


@dataclass(frozen=True)
class ShortHistory:
    """The file covers ten years, 30 days, or any span from a day up, with these odds.

    With the chance `from_event`, it begins with the earthquake.
    """

    odds: tuple[NonNegative, NonNegative, NonNegative] = (0.6, 0.05, 0.35)
    odds_of_a_feed: tuple[NonNegative, NonNegative, NonNegative] = (0.15, 0.55, 0.3)
    from_event: Chance = 0.04

    def __call__(self, view: View, rng: Generator) -> View:
        odds = np.array(self.odds_of_a_feed if view.real_time else self.odds)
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
    """The file has one row, a minute old. `chance_if_large` holds from M 6."""

    chance: Chance = 0.15
    chance_if_large: Chance = 0.24

    def __call__(self, view: View, rng: Generator) -> View:
        magnitude, day = view.event.magnitude[0], view.event.days[0]
        chance = self.chance_if_large if magnitude >= 6 else self.chance
        if magnitude <= view.cut + 0.5 or rng.random() >= chance:
            return view
        live = rng.random() < 0.8
        return replace(view, events=view.event, start_day=day, day=day + MINUTE, real_time=live)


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
