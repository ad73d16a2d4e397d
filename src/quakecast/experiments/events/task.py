"""The settings of the events experiment, and deriving those that are left open."""

from dataclasses import dataclass, replace

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import outages
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import SPLITS, Date, day_or_none, steady_start
from quakecast.catalog.statistics import (
    bin_magnitudes,
    trusted_magnitude,
)
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn
from quakecast.limits import NonNegative, Positive
from quakecast.pointprocess.task import EventsTask, derive_task, typical_spacing_km
from quakecast.runs.catalogs import SplitSettings, check_completeness
from quakecast.runs.settings import as_overrides

FEWEST_EVENTS = {"train": 100, "validation": 20, "test": 20}
_AUXILIARY_SHARE = 0.05  # of the fitted period, where the catalog has nothing before it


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


def describe(task: EventsTask) -> str:
    """The derived settings as overrides, ready to paste and change."""
    bounds = str(task.region.bounds).replace(" ", "")
    magnitudes = as_overrides(min_magnitude=task.min_magnitude, max_magnitude=task.max_magnitude)
    return (
        f"Region of {task.region.area_km2:,.0f} km², within 'catalog.bounds={bounds}'\n"
        f"Magnitudes: {magnitudes}"
        f" (b = {task.b_value:.2f})\nSplits: {as_overrides(**task.splits.dates())}"
    )


def steady_completeness(known: Catalog) -> float:
    """A magnitude above which the catalog is complete in each of its last three quarters."""
    parts = np.array_split(known.magnitude, 4)[1:] if len(known) >= 800 else [known.magnitude]
    return round(max(map(trusted_magnitude, parts)), 2)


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
