"""The location task: its forecast dates, labels and settings, and deriving those left open."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from quakecast.arrays import BoolArray, FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.flat_maps import busiest_part, too_wide
from quakecast.catalog.geography import Bounds
from quakecast.catalog.grid import Grid, GridEvents
from quakecast.catalog.splits import SPLITS, Split, TimeSplits
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import day_of, from_days
from quakecast.errors import QuakecastError, warn
from quakecast.limits import NonNegative, Positive
from quakecast.runs.catalogs import SplitSettings, check_completeness
from quakecast.runs.settings import as_overrides


@dataclass(frozen=True)
class LocationTask:
    """What is forecast: on which grid, from which magnitudes, and how far ahead.

    A cell is positive on forecast date T if it has a target event in [T + start, T + end).
    """

    grid: Grid
    splits: TimeSplits
    input_magnitude: float
    target_magnitude: float
    window_days: tuple[float, float] = (10, 50)
    issue_every_days: float = 10

    def __post_init__(self) -> None:
        if len(self.window_days) != 2 or not 0 <= self.window_days[0] < self.window_days[1]:
            raise QuakecastError(
                f"data.window_days={list(self.window_days)} must be [start,end], "
                "with 0 ≤ start < end."
            )
        if not self.issue_every_days > 0:
            raise QuakecastError("data.issue_every_days must be above zero.")
        if self.target_magnitude < self.input_magnitude:
            raise QuakecastError(
                f"data.target_magnitude={self.target_magnitude} must be at least "
                f"data.input_magnitude={self.input_magnitude}."
            )

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the task that a checkpoint stored with `to_dict`."""
        parts = {"grid": Grid(**stored["grid"]), "splits": TimeSplits(**stored["splits"])}
        return cls(**{**stored, **parts, "window_days": tuple(stored["window_days"])})

    def to_dict(self) -> dict[str, Any]:
        """The task as plain values, for a checkpoint."""
        return asdict(self)

    def issue_days(self, split: Split) -> FloatArray:
        """The forecast dates of one period, in days since 1970."""
        return self.issue_days_between(*self.splits.span(split))

    def issue_days_between(
        self, start: float, end: float, every: float | None = None
    ) -> FloatArray:
        """Forecast dates from `start` on, as long as their windows end by `end`."""
        every = every or self.issue_every_days
        count = math.floor((end - self.window_days[1] - start) / every + 1e-9) + 1
        return start + every * np.arange(max(count, 0), dtype=float)

    def following(self, events: GridEvents, issue_day: float) -> GridEvents:
        """The events in the window of the forecast issued on that day."""
        return events.between(issue_day + self.window_days[0], issue_day + self.window_days[1])

    def labels(self, events: GridEvents, issue_days: FloatArray) -> BoolArray:
        """Which cells are positive on each forecast date: (dates, rows, columns)."""
        labels = np.zeros((len(issue_days), self.grid.size), bool)
        for label, issue_day in zip(labels, issue_days, strict=True):
            label[self.following(events, issue_day).at_least(self.target_magnitude).cell] = True
        return labels.reshape(-1, *self.grid.shape)

    def positive_cells(self, events: GridEvents, issue_days: FloatArray) -> FloatArray:
        """Count the cells that are positive on each forecast date."""
        targets = events.at_least(self.target_magnitude)
        cells = (np.unique(self.following(targets, day).cell) for day in issue_days)
        return np.array([len(each) for each in cells], float)

    def positive_windows(
        self, events: GridEvents, issue_days: FloatArray, magnitude: float | None = None
    ) -> FloatArray:
        """Count the forecast dates on which each cell is positive: (rows, columns).

        `magnitude` takes the place of the target's.
        """
        targets = events.at_least(self.target_magnitude if magnitude is None else magnitude)
        counts = np.zeros(self.grid.size)
        for issue_day in issue_days:
            counts[self.following(targets, issue_day).cell] += 1
        return counts.reshape(self.grid.shape)

    def complete_from(self, events: GridEvents) -> float:
        """The smallest magnitude to learn from, since smaller events may be missing.

        It is the commonest magnitude, kept between the input magnitude and the target's.
        """
        commonest = trusted_magnitude(events.magnitude, correction=0)
        return min(max(self.input_magnitude, commonest), self.target_magnitude)

    def lower_magnitudes(self, smallest: float, steps: Sequence[float]) -> list[float]:
        """The target magnitude minus each of `steps`, leaving out those well below `smallest`."""
        lower = (round(self.target_magnitude - step, 6) for step in steps)
        return [each for each in lower if each > smallest - 0.15]

    def check(self, events: GridEvents) -> None:
        """Refuse splits that leave a period without a whole window or a positive cell."""
        for split in SPLITS:
            start, end = (day_of(from_days(day)) for day in self.splits.span(split))
            if not len(self.issue_days(split)):
                raise QuakecastError(
                    f"The {split} period, {start} to {end}, is shorter than one forecast window of "
                    f"{self.window_days[1]:g} days. Move the splits, or shorten data.window_days."
                )
            if not self.positive_windows(events, self.issue_days(split)).any():
                raise QuakecastError(
                    f"The {split} period, {start} to {end}, has no positive cell: no event of M ≥ "
                    f"{self.target_magnitude:g}. Lower data.target_magnitude, or move the splits."
                )

    def __str__(self) -> str:
        start, end = self.window_days
        return f"M ≥ {self.target_magnitude:g} from {start:g} to {end:g} days after the issue time"


_ENOUGH_TARGETS = 500


@dataclass(frozen=True)
class LocationSettings(SplitSettings):
    """The `data` section of the config, which conf/experiment/location.yaml explains."""

    cell_degrees: Positive
    window_days: tuple[NonNegative, Positive]
    issue_every_days: Positive
    input_magnitude: float | None
    target_magnitude: float | None

    def task(self, catalog: Catalog, bounds: Bounds | None) -> LocationTask:
        """Derive what the settings leave open. Only the splits depend on the test period."""
        splits = self.splits(catalog)
        known = splits.known(catalog)
        smallest = self.input_magnitude
        if smallest is None:
            ceiling = np.inf if self.target_magnitude is None else self.target_magnitude
            smallest = min(trusted_magnitude(known.magnitude), ceiling)
        target = self.target_magnitude
        if target is None:
            target = _target_magnitude(known, smallest)
        check_completeness(known.magnitude, smallest, "data.input_magnitude")
        check_completeness(known.magnitude, target, "data.target_magnitude")
        bounds = bounds or Bounds.of_most(known.latitude, known.longitude, self.cell_degrees)
        grid = _grid(known, bounds, self.cell_degrees)
        return LocationTask(grid, splits, smallest, target, self.window_days, self.issue_every_days)


def describe(task: LocationTask) -> str:
    """The derived settings as overrides, ready to paste and change."""
    bounds = str(task.grid.bounds).replace(" ", "")
    magnitudes = as_overrides(
        input_magnitude=task.input_magnitude, target_magnitude=task.target_magnitude
    )
    return (
        f"Grid of {task.grid.rows} × {task.grid.columns} cells: 'catalog.bounds={bounds}'\n"
        f"Magnitudes: {magnitudes}\nSplits: {as_overrides(**task.splits.dates())}"
    )


def _grid(known: Catalog, bounds: Bounds, cell_degrees: float) -> Grid:
    """The region's grid. One that is too wide for a flat map comes with a part to try instead."""
    if not (fault := too_wide(bounds)):
        return Grid.covering(bounds, cell_degrees)
    part = str(busiest_part(known, bounds)).replace(" ", "")
    example = f"The most active part that fits is 'catalog.bounds={part}'."
    try:
        grid = Grid.covering(bounds, cell_degrees)
    except QuakecastError as error:
        raise QuakecastError(f"{error} {example}") from None
    warn(f"{fault} ETAS and all smoothing are distorted, so run its parts one by one. {example}")
    return grid


def _target_magnitude(known: Catalog, smallest: float) -> float:
    """The largest multiple of 0.5 with enough events, within 1.5 units of the input's."""
    steps = np.arange(np.ceil(2 * smallest) / 2, smallest + 1.51, 0.5)
    enough = [float(step) for step in steps if len(known.at_least(step)) >= _ENOUGH_TARGETS]
    return max(enough, default=smallest)
