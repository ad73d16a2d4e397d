"""What a point process is fitted for: its region, splits, magnitudes and the catalog's scales."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import TimeSplits
from quakecast.catalog.statistics import (
    b_positive,
    b_value,
    bin_magnitudes,
    magnitude_step,
)
from quakecast.errors import QuakecastError
from quakecast.neighbours import KDTree
from quakecast.pointprocess.rounding import Rounding
from quakecast.pointprocess.sphere import displaced, to_degrees, to_points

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

    def _blurred(self, catalog: Catalog) -> Catalog:
        if not self.blur_km:
            return catalog
        east, north = np.random.default_rng(0).normal(0, self.blur_km, (len(catalog), 2)).T.copy()
        moved = to_degrees(displaced(to_points(catalog.latitude, catalog.longitude), east, north))
        return replace(catalog, latitude=moved[0], longitude=moved[1])[self.region.contains(*moved)]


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


def typical_spacing_km(catalog: Catalog) -> float:
    """The median distance to the nearest neighbour, among the latest few thousand events."""
    points = to_points(catalog.latitude, catalog.longitude)[-_UNIT_EVENTS:]
    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]).clip(0.005, 100))
