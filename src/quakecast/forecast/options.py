"""What a forecast is asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from annotated_types import Interval

from quakecast.catalog.regions import Region
from quakecast.errors import QuakecastError
from quakecast.limits import Positive, Whole

MAX_MAGNITUDE = 9.5
"""That of Chile in 1960, the largest on record. No catalog is long enough to show a lower limit."""

NO_WARNING = "This is research, and not an official warning. Follow your civil protection agency."
SEQUENCE_TITLE = "quakecast's sequence model"


@dataclass(frozen=True)
class ForecastOptions:
    """`quakecast.simulate` explains the options."""

    days: Annotated[float, Interval(gt=0, le=3660)] = 30.0
    simulations: Annotated[int, Interval(ge=1, le=1_000_000)] | None = None
    seed: Whole = 0
    model: str | None = None
    circle: tuple[float, float, float] | None = None
    polygon: Any = None
    cell_degrees: Positive | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    b_value: Annotated[float, Interval(ge=0.5, le=2.5)] | None = None
    max_magnitude: Annotated[float, Interval(le=10)] | None = None
    thresholds: tuple[Annotated[float, Interval(ge=-2, le=10)], ...] = ()

    @cached_property
    def area(self) -> Region | None:
        """The circle or the polygon, if either was given."""
        if self.circle is not None and self.polygon is not None:
            raise QuakecastError("Give a circle or a polygon, not both.")
        if self.polygon is not None:
            return Region.parse(self.polygon, "The polygon")
        return None if self.circle is None else Region.of_circle(*self.circle)

    def largest_above(self, cut: float) -> float:
        """The largest magnitude to simulate, which must leave room above the cut."""
        largest = MAX_MAGNITUDE if self.max_magnitude is None else self.max_magnitude
        if largest <= cut:
            raise QuakecastError(
                f"--max-magnitude {largest:g} must exceed the smallest magnitude, M {cut:g}."
            )
        return largest
