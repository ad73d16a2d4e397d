"""What a forecast is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_type_hints

import pandas as pd
from annotated_types import Interval

from quakecast.catalog.geography import Bounds
from quakecast.catalog.reading.places import read_places
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_time
from quakecast.checking import check
from quakecast.errors import QuakecastError
from quakecast.forecast.wording import Wording, shipped_wording
from quakecast.limits import Positive, Whole

NO_WARNING = "This is research, and not an official warning. Follow your civil protection agency."


@dataclass(frozen=True)
class ForecastOptions:
    """`quakecast.simulate` explains the options."""

    mainshock: Any = None
    rupture: Any = None
    event: str | int | None = None
    service: str | None = None
    real_time: bool | None = None
    complete_until: Any = None
    until: Any = None
    every: Positive | None = None
    days: Annotated[float, Interval(gt=0, le=3660)] = 30.0
    simulations: Annotated[int, Interval(ge=1, le=1_000_000)] | None = None
    seed: Whole = 0
    model: str | None = None
    regime: str | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    circle: tuple[float, float, float] | None = None
    polygon: Any = None
    bounds: Any = None
    cell_degrees: Positive | None = None
    min_magnitude: float | None = None
    max_magnitude: Annotated[float, Interval(le=10)] | None = None
    b_value: Annotated[float, Interval(ge=0.5, le=2.5)] | None = None
    thresholds: tuple[Annotated[float, Interval(ge=-2, le=10)], ...] = ()
    places: Any = None
    issuer: str | None = None
    template: str | Path | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Check each option that is not None. An error names it as the command does."""
        hints, values = get_type_hints(cls, include_extras=True), {}
        for name, value in given.items():
            if name not in hints:
                raise QuakecastError(f"Unknown option '{name}'. Choose from: {', '.join(hints)}.")
            if value is not None:
                values[name] = check(value, hints[name], f"--{name.replace('_', '-')}")
        if "bounds" in values:
            values["bounds"] = Bounds.parse(values["bounds"], "--bounds")
        for name in values.keys() & {"complete_until", "until"}:
            values[name] = to_time(values[name], f"--{name.replace('_', '-')}")
        return cls(**values)

    @property
    def week(self) -> float:
        """The window of a forecast's sentences and maps, in days."""
        return min(7.0, self.days)

    @cached_property
    def area(self) -> Region | None:
        """The circle or the polygon, if either was given."""
        if self.circle is not None and self.polygon is not None:
            raise QuakecastError("Give a circle or a polygon, not both.")
        if self.polygon is not None:
            return Region.parse(self.polygon, "The polygon")
        return None if self.circle is None else Region.of_circle(*self.circle)

    @cached_property
    def sites(self) -> pd.DataFrame | None:
        """The `places`, as they were read."""
        return None if self.places is None else read_places(self.places)

    @cached_property
    def wording(self) -> Wording:
        """The page's template."""
        return Wording(self.template) if self.template else shipped_wording()

    def largest_above(self, cut: float, default: float) -> float:
        """The largest magnitude to simulate, which must leave room above the cut."""
        largest = default if self.max_magnitude is None else self.max_magnitude
        if largest <= cut:
            raise QuakecastError(
                f"--max-magnitude {largest:g} must exceed the smallest magnitude, M {cut:g}."
            )
        return largest
