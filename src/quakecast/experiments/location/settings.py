"""The location task's settings, and choosing those that are left open from the catalog."""

from dataclasses import dataclass

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError
from quakecast.experiments.catalogs import check_completeness
from quakecast.experiments.settings import as_overrides
from quakecast.experiments.split_settings import SplitSettings
from quakecast.features.grid import Grid, GridEvents
from quakecast.features.location_task import LocationTask
from quakecast.features.splits import SPLITS
from quakecast.limits import NonNegative, Positive

_ENOUGH_TARGETS = 500


@dataclass(frozen=True)
class LocationSettings(SplitSettings):
    """conf/experiment/location.yaml explains the settings."""

    cell_degrees: Positive
    window_days: tuple[NonNegative, Positive]
    issue_every_days: Positive
    input_magnitude: float | None
    target_magnitude: float | None

    def task(self, catalog: Catalog, bounds: Bounds | None) -> LocationTask:
        """Apart from the splits themselves, nothing is chosen by looking at the test period."""
        splits = self.splits(catalog)
        known = splits.known(catalog)
        smallest = self.input_magnitude
        if smallest is None:
            ceiling = np.inf if self.target_magnitude is None else self.target_magnitude
            smallest = min(trusted_magnitude(known.magnitude), ceiling)
        target = (
            _target_magnitude(known, smallest)
            if self.target_magnitude is None
            else self.target_magnitude
        )
        check_completeness(known.magnitude, smallest, "data.input_magnitude")
        check_completeness(known.magnitude, target, "data.target_magnitude")
        grid = Grid.covering(bounds or _main_region(known, self.cell_degrees), self.cell_degrees)
        return LocationTask(grid, splits, smallest, target, self.window_days, self.issue_every_days)


def check_splits(task: LocationTask, events: GridEvents) -> None:
    for split in SPLITS:
        start, end = (day_of(from_days(day)) for day in task.splits.span(split))
        if not len(task.issues(split)):
            raise QuakecastError(
                f"The {split} period, {start} to {end}, is shorter than one forecast window of "
                f"{task.window_days[1]:g} days. Move the splits, or shorten data.window_days."
            )
        if not task.positive_windows(events, task.issues(split)).any():
            raise QuakecastError(
                f"The {split} period, {start} to {end}, has no positive cell: no event of "
                f"M ≥ {task.target_magnitude:g}. Lower data.target_magnitude, or move the splits."
            )


def describe(task: LocationTask) -> str:
    """As overrides, ready to paste and change."""
    bounds = str(task.grid.bounds).replace(" ", "")
    magnitudes = as_overrides(
        input_magnitude=task.input_magnitude, target_magnitude=task.target_magnitude
    )
    return (
        f"Grid of {task.grid.rows} × {task.grid.columns} cells: 'catalog.bounds={bounds}'\n"
        f"Magnitudes: {magnitudes}\nSplits: {as_overrides(**task.splits.dates())}"
    )


def _target_magnitude(known: Catalog, smallest: float) -> float:
    """The largest multiple of 0.5 with enough events, within 1.5 units of the input's."""
    steps = np.arange(np.ceil(2 * smallest) / 2, smallest + 1.51, 0.5)
    return max(
        (float(step) for step in steps if len(known.at_least(step)) >= _ENOUGH_TARGETS),
        default=smallest,
    )


def _main_region(known: Catalog, cell_degrees: float) -> Bounds:
    """All events, bar the few distant ones that agencies list along with their own."""
    longitude = Bounds.around(known.latitude, known.longitude).unwrap(known.longitude)
    near = np.ones(len(known), bool)
    for values in (known.latitude, longitude):
        low, high = np.quantile(values, [0.01, 0.99])
        margin = max(0.15 * (high - low), cell_degrees)
        near &= (values >= low - margin) & (values <= high + margin)
    return Bounds.around(known.latitude[near], longitude[near], cell_degrees)
