"""The location question: which cells get an earthquake in a window after each issue time."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from quakecast.arrays import BoolArray, FloatArray
from quakecast.errors import QuakecastError
from quakecast.features.grid import Grid, GridEvents
from quakecast.features.splits import Split, TimeSplits


@dataclass(frozen=True)
class LocationTask:
    """A cell is positive at issue time T if it has a target event in [T + start, T + end)."""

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
        parts = {"grid": Grid(**stored["grid"]), "splits": TimeSplits(**stored["splits"])}
        return cls(**{**stored, **parts, "window_days": tuple(stored["window_days"])})

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def issues(self, split: Split) -> FloatArray:
        return self.issues_between(*self.splits.span(split))

    def issues_between(self, start: float, end: float, every: float | None = None) -> FloatArray:
        """Issue days from `start` on, as long as their windows end by `end`."""
        every = every or self.issue_every_days
        count = math.floor((end - self.window_days[1] - start) / every + 1e-9) + 1
        return start + every * np.arange(max(count, 0), dtype=float)

    def following(self, events: GridEvents, issue: float) -> GridEvents:
        return events.between(issue + self.window_days[0], issue + self.window_days[1])

    def labels(self, events: GridEvents, issues: FloatArray) -> BoolArray:
        """(issues, rows, columns)."""
        labels = np.zeros((len(issues), self.grid.size), bool)
        for label, issue in zip(labels, issues, strict=True):
            label[self.following(events, issue).at_least(self.target_magnitude).cell] = True
        return labels.reshape(-1, *self.grid.shape)

    def positive_windows(self, events: GridEvents, issues: FloatArray) -> FloatArray:
        """(rows, columns): at how many of the issues each cell is positive."""
        targets, counts = events.at_least(self.target_magnitude), np.zeros(self.grid.size)
        for issue in issues:
            counts[self.following(targets, issue).cell] += 1
        return counts.reshape(self.grid.shape)

    def __str__(self) -> str:
        start, end = self.window_days
        return f"M ≥ {self.target_magnitude:g} from {start:g} to {end:g} days after the issue time"
