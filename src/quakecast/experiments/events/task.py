"""The events task: its region, splits and magnitudes, and deriving those that are left open."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import outages
from quakecast.catalog.geography import Bounds
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import SPLITS, Date, TimeSplits, day_or_none, steady_start
from quakecast.catalog.statistics import (
    b_positive,
    b_value,
    bin_magnitudes,
    magnitude_step,
    trusted_magnitude,
)
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn
from quakecast.experiments.events.rounding import Rounding
from quakecast.experiments.events.sphere import displaced, to_degrees, to_points
from quakecast.limits import NonNegative, Positive
from quakecast.runs.catalogs import SplitSettings, check_completeness
from quakecast.runs.settings import as_overrides

FEWEST_EVENTS = {"train": 100, "validation": 20, "test": 20}
_AUXILIARY_SHARE = 0.05  # of the fitted period, where the catalog has nothing before it
_UNIT_EVENTS = 5000


@dataclass(frozen=True)
class EventsTask:
    """Which events are scored, and the catalog's scales, all from before the test period.

    Events from `auxiliary_start` on are history, and those from `splits.train_start` on are also
    explained. `unit_km` is the typical distance between neighbours. With `binned`, magnitudes are
    rounded to `magnitude_step` before the cut.
    """

    region: Region
    splits: TimeSplits
    auxiliary_start: float
    min_magnitude: float
    max_magnitude: float
    magnitude_step: float
    b_value: float
    unit_km: float
    binned: bool = False
    rounding: Rounding | None = None
    blur_km: float = 0.0

    def select(self, catalog: Catalog, smaller: float = 0.0) -> Catalog:
        """The events that a model sees: those in the region, from `smaller` units below the cut."""
        if self.binned:
            catalog = replace(
                catalog, magnitude=bin_magnitudes(catalog.magnitude, self.magnitude_step)
            )
        # Spreading comes before the cut, so that a scored event is the same for every model.
        catalog = self.region.select(catalog)
        targets = catalog.at_least(self.min_magnitude)
        parts = [targets]
        if smaller:
            catalog = catalog.at_least(self.min_magnitude - smaller)
            parts.append(catalog[catalog.magnitude < self.min_magnitude - 1e-6])
        parts = [
            self._blurred(self.rounding.spread(part, self.region) if self.rounding else part)
            for part in parts
        ]
        joined = Catalog.joined(parts)
        return (
            joined[joined.days >= self.auxiliary_start]
            if (joined.days >= self.auxiliary_start).any()
            else joined
        )

    def to_dict(self) -> dict[str, Any]:
        """As plain values, for a checkpoint."""
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        rounding = stored["rounding"] and Rounding(**stored["rounding"])
        parts = {"region": Region(**stored["region"]), "splits": TimeSplits(**stored["splits"])}
        return cls(**{**stored, **parts, "rounding": rounding})

    def describe(self) -> str:
        """The derived settings as overrides, ready to paste and change."""
        bounds = str(self.region.bounds).replace(" ", "")
        magnitudes = as_overrides(
            min_magnitude=self.min_magnitude, max_magnitude=self.max_magnitude
        )
        return (
            f"Region of {self.region.area_km2:,.0f} km², within 'catalog.bounds={bounds}'\n"
            f"Magnitudes: {magnitudes}"
            f" (b = {self.b_value:.2f})\nSplits: {as_overrides(**self.splits.dates())}"
        )

    def _blurred(self, catalog: Catalog) -> Catalog:
        if not self.blur_km:
            return catalog
        east, north = np.random.default_rng(0).normal(0, self.blur_km, (len(catalog), 2)).T.copy()
        moved = to_degrees(displaced(to_points(catalog.latitude, catalog.longitude), east, north))
        return replace(catalog, latitude=moved[0], longitude=moved[1])[self.region.contains(*moved)]


@dataclass(frozen=True)
class EventsSettings(SplitSettings):
    """conf/experiment/events.yaml explains the settings."""

    auxiliary_start: Date = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    magnitude_step: Positive | None = None
    spread: bool = True
    blur_km: NonNegative = 0.0

    def task(self, catalog: Catalog, region: Region | None) -> EventsTask:
        """Apart from the splits themselves, nothing is chosen by looking at the test period."""
        if self.magnitude_step:
            catalog = replace(
                catalog, magnitude=bin_magnitudes(catalog.magnitude, self.magnitude_step)
            )
        cut = self.min_magnitude
        if cut is None:
            cut = steady_completeness(self.splits(catalog).known(catalog))
        if not len(targets := catalog.at_least(cut)):
            raise QuakecastError(f"No event reaches data.min_magnitude={cut:g}: {catalog}.")
        splits = self.splits(catalog, targets)
        if self.train_start is None:
            # A point process explains the rate itself, so it needs a steadier record than a map.
            start = steady_start(targets.days[targets.days < splits.test_start], slowest=1.5)
            splits = self.splits(catalog, targets[targets.days >= start])
        check_completeness(splits.known(catalog).magnitude, cut + 0.2, "data.min_magnitude")
        first = day_or_none(self.auxiliary_start, "data.auxiliary_start")
        first = -np.inf if first is None else first
        if first > splits.train_start:
            raise QuakecastError("data.auxiliary_start must not come after data.train_start.")
        if self.train_start is None:  # the first events have no past to be explained by
            lead = _AUXILIARY_SHARE * (splits.validation_start - splits.train_start)
            splits = replace(splits, train_start=float(np.floor(splits.train_start + lead)))
        task = derive_task(
            splits.known(targets),
            splits,
            region,
            min_magnitude=cut,
            max_magnitude=self.max_magnitude,
            spread=self.spread,
        )
        task = replace(task, auxiliary_start=first, blur_km=self.blur_km)
        if self.magnitude_step:
            task = replace(task, magnitude_step=self.magnitude_step, binned=True)
        scored = task.select(catalog)
        _check_counts(task, scored)
        return (
            replace(task, unit_km=typical_spacing_km(splits.known(scored)))
            if self.blur_km
            else task
        )


def derive_task(
    known: Catalog,
    splits: TimeSplits,
    region: Region | None,
    *,
    min_magnitude: float,
    max_magnitude: float | None = None,
    spread: bool = True,
) -> EventsTask:
    """The task whose scales are those of the `known` events of at least `min_magnitude`."""
    region = region or Region.of_bounds(Bounds.of_most(known.latitude, known.longitude))
    known = region.select(known)
    if max_magnitude is None:
        max_magnitude = round(min(9.6, max(7.5, float(known.magnitude.max()) + 0.5)), 1)
    if max_magnitude <= min_magnitude:
        raise QuakecastError(
            f"data.max_magnitude={max_magnitude:g} must exceed M {min_magnitude:g}."
        )
    step = magnitude_step(known.magnitude)
    # b-positive is not misled by the small events that go missing after a large one.
    slopes = [estimate(known.magnitude, min_magnitude, step) for estimate in (b_positive, b_value)]
    slope = next((each.value for each in slopes if each.error < 0.1), 1.0)
    rounding = Rounding.of(known) if spread else None
    spacing = typical_spacing_km(rounding.spread(known, region) if rounding else known)
    return EventsTask(
        region,
        splits,
        auxiliary_start=-np.inf,
        min_magnitude=min_magnitude,
        max_magnitude=max_magnitude,
        magnitude_step=step,
        b_value=float(np.clip(slope, 0.5, 2.0)),
        unit_km=spacing,
        rounding=rounding,
    )


def steady_completeness(known: Catalog) -> float:
    """A magnitude above which the catalog is complete in each of its last three quarters."""
    parts = np.array_split(known.magnitude, 4)[1:] if len(known) >= 800 else [known.magnitude]
    return round(max(map(trusted_magnitude, parts)), 2)


def typical_spacing_km(catalog: Catalog) -> float:
    """The median distance to the nearest neighbour, among the latest few thousand events."""
    points = to_points(catalog.latitude, catalog.longitude)[-_UNIT_EVENTS:]
    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]).clip(0.005, 100))


def _check_counts(task: EventsTask, scored: Catalog) -> None:
    for split in SPLITS:
        start, end = map(from_days, task.splits.span(split))
        if (count := len(scored.between(start, end))) < FEWEST_EVENTS[split]:
            raise QuakecastError(
                f"The {split} period, {day_of(start)} to {day_of(end)}, has {count} events of"
                f" M ≥ {task.min_magnitude:g} in the region, and needs {FEWEST_EVENTS[split]}."
                " Lower data.min_magnitude, or move the splits."
            )
    used = scored.between(from_days(task.splits.train_start), from_days(task.splits.end))
    if len(gaps := np.flatnonzero(outages(used.days))):
        longest = gaps[np.diff(used.days)[gaps].argmax()]
        others = f", and {len(gaps) - 1} more such gaps" * (len(gaps) > 1)
        tested = bool(used.days[gaps[-1] + 1] >= task.splits.test_start)
        warn(
            f"The catalog has no event from {day_of(used.time[longest])} to"
            f" {day_of(used.time[longest + 1])}{others}, which looks like an outage. The fits leave"
            " such gaps out." + " One in the test period lowers every temporal_ll; data.end or"
            " data.test_start can leave it out." * tested
        )
