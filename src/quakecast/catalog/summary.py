"""A catalog's span, extent, completeness and b-value."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.statistics import (
    BValue,
    b_positive,
    b_stability,
    b_value,
    magnitude_step,
    maximum_curvature,
)


@dataclass(frozen=True, eq=False)
class CatalogSummary:
    """`completeness`, above which b is fitted, is by b-stability, else by maximum curvature."""

    catalog: Catalog
    by_curvature: float
    by_stability: float
    completeness: float
    aki_utsu: BValue
    positive: BValue

    @classmethod
    def of(cls, catalog: Catalog) -> Self:
        """Estimate a catalog's completeness and b-value."""
        magnitudes, step = catalog.magnitude, magnitude_step(catalog.magnitude)
        curvature, stability = maximum_curvature(magnitudes), b_stability(magnitudes)
        cutoff = curvature if np.isnan(stability) else stability
        return cls(
            catalog,
            curvature,
            stability,
            cutoff,
            b_value(magnitudes, cutoff, step),
            b_positive(magnitudes, cutoff, step),
        )

    def facts(self) -> dict[str, str]:
        """The summary as labelled lines, for the terminal and the report."""
        catalog, largest = self.catalog, int(self.catalog.magnitude.argmax())
        first, last, peak = np.char.replace(
            np.datetime_as_string(catalog.time[[0, -1, largest]], "s"), "T", " "
        )
        depths = catalog.depth[np.isfinite(catalog.depth)]
        steps = np.arange(np.floor(catalog.magnitude.min()) + 1, catalog.magnitude.max() + 0.01)
        return {
            "Earthquakes": "; ".join(
                [
                    f"{len(catalog):,}",
                    *(f"M ≥ {step:g}: {len(catalog.at_least(step)):,}" for step in steps),
                ]
            ),
            "Span": f"{first} to {last} UTC",
            "Bounds": (
                f"{Bounds.around(catalog.latitude, catalog.longitude)} (south, north, west, east)"
            ),
            "Depths": f"{depths.min():g} to {depths.max():g} km" if len(depths) else "not given",
            "Magnitudes": f"{catalog.magnitude.min():g} to {catalog.magnitude.max():g}",
            "Largest": (
                f"M {catalog.magnitude[largest]:g} on {peak}, at {catalog.latitude[largest]:.3f},"
                f" {catalog.longitude[largest]:.3f}"
            ),
            "Completeness": (
                f"{_magnitude(self.by_curvature)} by maximum curvature (+0.2),"
                f" {_magnitude(self.by_stability)} by b-stability"
            ),
            "b-value": (
                "too few events"
                if np.isnan(self.completeness)
                else (
                    f"{_slope(self.aki_utsu)} by Aki-Utsu, {_slope(self.positive)} by b-positive,"
                    f" for M ≥ {self.completeness:g}"
                )
            ),
        }


def _magnitude(value: float) -> str:
    return "undefined" if np.isnan(value) else f"M {value:.1f}"


def _slope(estimate: BValue) -> str:
    return (
        "undefined" if np.isnan(estimate.value) else f"{estimate.value:.3f} ± {estimate.error:.3f}"
    )
