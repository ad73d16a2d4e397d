"""Training, validation and test periods."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import FloatArray, TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import Instant, day_of, from_days, to_days, to_time
from quakecast.errors import QuakecastError, warn

Split = Literal["train", "validation", "test"]
SPLITS: tuple[Split, ...] = ("train", "validation", "test")

Date = int | str | None
"""A setting such as 2009 or 2009-01-31; None leaves the choice to the catalog."""


def day_or_none(date: Instant | None, setting: str) -> float | None:
    """Turn a date into days since 1970, keeping None. `setting` names it in an error."""
    return None if date is None else float(to_days(to_time(date, setting)))


@dataclass(frozen=True)
class TimeSplits:
    """The three periods, by their first days since 1970; each ends where the next starts."""

    train_start: float
    validation_start: float
    test_start: float
    end: float

    def __post_init__(self) -> None:
        for (name, date), (next_name, next_date) in pairwise(self.dates().items()):
            if getattr(self, name) >= getattr(self, next_name):
                raise QuakecastError(
                    f"The splits overlap or are empty: data.{name} ({date}) must come before "
                    f"data.{next_name} ({next_date})."
                )

    @classmethod
    def fill(
        cls,
        event_days: FloatArray,
        end: float,
        train_start: Date,
        validation_start: Date,
        test_start: Date,
    ) -> Self:
        """Complete the splits: open ones take 60%, 15% and 25% of the time after `steady_start`."""
        first = day_or_none(train_start, "data.train_start")
        held = day_or_none(validation_start, "data.validation_start")
        test = day_or_none(test_start, "data.test_start")
        if first is not None and event_days[0] - first > grace_days(event_days):
            first = float(np.floor(event_days[0]))
            warn(
                f"The catalog begins after data.train_start={train_start}, so training starts on"
                f" {day_of(from_days(first))}."
            )
        if first is None:
            earlier = event_days[event_days < (end if test is None else test)]
            first = steady_start(earlier if len(earlier) else event_days)
        if test is None:
            test = first + 0.75 * (end - first) if held is None else held + 0.375 * (end - held)
            test = float(np.ceil(test))
        if held is None:
            held = np.ceil(first + 0.8 * (test - first))
        return cls(float(first), float(held), float(test), end)

    def span(self, split: Split) -> tuple[float, float]:
        """One period's start and end, in days since 1970."""
        edges = (self.train_start, self.validation_start, self.test_start, self.end)
        return edges[SPLITS.index(split)], edges[SPLITS.index(split) + 1]

    def known(self, catalog: Catalog) -> Catalog:
        """The events of the training and validation periods, from which settings may be chosen."""
        known = catalog.between(from_days(self.train_start), from_days(self.test_start))
        if not len(known):
            raise QuakecastError(
                f"No event lies between data.train_start and data.test_start: {catalog}."
            )
        return known

    def floored(self, unit: str) -> Self:
        """Each date moved back to the start of its month ("M") or year ("Y")."""
        days = np.array([getattr(self, edge.name) for edge in fields(self)])
        return type(self)(*to_days(from_days(days).astype(f"datetime64[{unit}]")).tolist())

    def of(self, times: TimeArray) -> NDArray[np.str_]:
        """The name of the period that each time lies in."""
        starts = [self.validation_start, self.test_start]
        return np.array(SPLITS)[np.searchsorted(starts, to_days(times), side="right")]

    def dates(self) -> dict[str, str]:
        """The four edges as ISO dates, by the names of their settings."""
        return {edge.name: day_of(from_days(getattr(self, edge.name))) for edge in fields(self)}


def grace_days(event_days: FloatArray) -> float:
    """How long after a period starts its first event may come: ten typical gaps and a month."""
    return 30 + 10 * float(np.ptp(event_days)) / len(event_days)


def steady_start(days: FloatArray, slowest: float = 5.0) -> float:
    """The day from which a catalog is dense enough to use, after any sparse historical start.

    It skips each early fiftieth of the events that took over `slowest` times as long as is typical.
    """
    marks = np.quantile(days, np.linspace(0, 1, 51), method="lower")
    spans = np.diff(marks)
    return float(np.floor(marks[np.argmax(spans <= slowest * np.quantile(spans, 0.75))]))
