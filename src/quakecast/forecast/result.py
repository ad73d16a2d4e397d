"""A forecast that can be issued: simulated catalogs, and the counts and maps that they give."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import poisson

from quakecast.arrays import IntArray
from quakecast.catalog.geography import Bounds
from quakecast.catalog.regions import Region
from quakecast.catalog.times import from_days, to_days
from quakecast.forecast.exports import WRITERS
from quakecast.forecast.options import ForecastOptions
from quakecast.pointprocess.ensemble import Ensemble, SimulatedEvents
from quakecast.pointprocess.maps import aligned_grid, share_inside
from quakecast.reporting.exports import check_suffix
from quakecast.reporting.tables import to_markdown

WINDOWS_DAYS = (1.0, 7.0, 30.0)
MAGNITUDES = (3.0, 5.0, 6.0, 7.0)
_MOST_CELLS = 60_000


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated continuations of a catalog. Get one from `Run.simulate` or `quakecast.simulate`.

    `table`, `catalogs` and `map` count only the events in `area`, where one was asked for.
    `warnings` are the doubts about the catalog and the forecast, which every saved file repeats.
    """

    title: str
    time: np.datetime64
    area: Region | None
    seed: int
    warnings: list[str]
    _options: ForecastOptions
    _ensemble: Ensemble

    def __repr__(self) -> str:
        return f"Forecast({self.description})"

    @property
    def description(self) -> str:
        """What was simulated, in a sentence."""
        ensemble = self._ensemble
        spread = f" ± {ensemble.b_spread:.2f}" if ensemble.b_spread else ""
        return (
            f"{ensemble.count:,} catalogs of {_span(self._options.days)} from"
            f" {np.datetime_as_string(self.time, 'm')} UTC, with Gutenberg-Richter magnitudes from"
            f" {ensemble.min_magnitude:g} up to {ensemble.max_magnitude:g}"
            f" (b = {ensemble.b_value:.2f}{spread})"
        )

    @property
    def region(self) -> Region:
        """Where earthquakes were simulated. They are counted there too, unless there is an area."""
        return self._ensemble.region

    @property
    def about(self) -> dict[str, Any]:
        """The forecast's settings, as its files state them."""
        ensemble = self._ensemble
        return {
            "model": self.title,
            "time": f"{np.datetime_as_string(self.time, 's')}Z",
            "days": self._options.days,
            "simulations": ensemble.count,
            "capped_simulations": ensemble.capped,
            "seed": self.seed,
            "min_magnitude": ensemble.min_magnitude,
            "max_magnitude": ensemble.max_magnitude,
            "b_value": ensemble.b_value,
            "b_spread": ensemble.b_spread,
        }

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each window and magnitude: the expected number, its 95% range, and the chance of any.

        Rows below `about["min_magnitude"]` are extrapolated. A run's forecast has none.
        """
        cut, days = self._ensemble.min_magnitude, self._options.days
        lowest, rows = -np.inf if self._ensemble.due_by else cut, []
        for window in sorted({*(each for each in WINDOWS_DAYS if each < days), days}):
            for magnitude in sorted({cut, *(each for each in MAGNITUDES if each > lowest)}):
                counts = self.counts(window, magnitude)
                low, high = np.quantile(counts, [0.025, 0.975], method="inverted_cdf")
                rows.append((window, magnitude, counts.mean(), low, high, (counts > 0).mean()))
        return pd.DataFrame(
            rows, columns=["days", "magnitude", "expected", "low", "high", "probability"]
        )

    def counts(self, days: float, magnitude: float) -> IntArray:
        """Each catalog's number of events of at least `magnitude` in the first `days`.

        Below the cut, the shipped model extrapolates each catalog's own rate with b = 1. Those
        smaller events are in no map and no file of catalogs.
        """
        ensemble, events = self._ensemble, self._events
        end = float(to_days(self.time)) + min(days, self._options.days)
        # Magnitudes are kept in single precision.
        chosen = (events.days < end) & (events.magnitude >= magnitude - 1e-5)
        counts = np.bincount(events.catalog[chosen], minlength=ensemble.count)
        if ensemble.due_by is None or (below := ensemble.min_magnitude - magnitude) < 1e-5:
            return counts
        # One quantile a catalog, so that its count grows with the window and the range.
        quantile = np.random.default_rng([self.seed, 1]).uniform(1e-9, 1, ensemble.count)
        smaller = poisson.ppf(quantile, ensemble.due_by(end) * (10**below - 1) + 1e-12)
        return counts + smaller.astype(np.int64)

    @property
    def catalogs(self) -> pd.DataFrame:
        """Every simulated event, by catalog and time. A catalog without events has no row."""
        columns = self._events._asdict()
        return pd.DataFrame(
            {"catalog": columns.pop("catalog"), "time": from_days(columns.pop("days")), **columns}
        )

    @cached_property
    def map(self) -> xr.Dataset:
        """Each cell's `expected_count` over the whole window, and its `probability` of any."""
        ensemble, events, count = self._ensemble, self._events, self._ensemble.count
        bounds = self.region.bounds
        size = self._options.cell_degrees or _cell_size((self.area or self.region).bounds, bounds)
        grid = aligned_grid(bounds, size)
        expected = ensemble.expected_on(grid)
        if self.area:
            expected *= share_inside(grid, self.area)
        # Events come in clusters, so fewer catalogs reach a cell than its count suggests.
        cell = grid.cells_of(events.latitude.astype(float), events.longitude.astype(float))
        pairs = np.unique((events.catalog.astype(np.int64) * grid.size + cell)[cell >= 0])
        reached = np.bincount(pairs % grid.size, minlength=grid.size)
        clusters = -count * np.log1p(-reached / (count + 1))
        cluster_size = (
            (np.bincount(cell[cell >= 0], minlength=grid.size) + 1) / (clusters + 1)
        ).reshape(grid.shape)
        probability = -np.expm1(-expected / cluster_size.clip(min=1))
        what = f"M ≥ {ensemble.min_magnitude:g} within {_span(self._options.days)}"
        axes = ("time", "latitude", "longitude")
        dataset = xr.Dataset(
            {
                "probability": (
                    axes,
                    probability[None],
                    {"long_name": f"Probability of an event of {what}"},
                ),
                "expected_count": (
                    axes,
                    expected[None],
                    {"long_name": f"Expected events of {what}"},
                ),
            },
            {"time": [self.time], "latitude": grid.latitudes, "longitude": grid.longitudes},
            {**self.about, "cell_degrees": size, "warnings": "\n".join(self.warnings)},
        )
        if self.area:
            rows, columns = (np.flatnonzero(expected.any(axis=axis)) for axis in (1, 0))
            if len(rows):
                dataset = dataset.isel(
                    latitude=slice(rows[0], rows[-1] + 1),
                    longitude=slice(columns[0], columns[-1] + 1),
                )
        return dataset

    def save(self, path: str | Path) -> None:
        """Write .csv (pyCSEP's catalogs), .nc (the map), .json (the table), .png or .html."""
        check_suffix(path := Path(path), tuple(WRITERS))
        WRITERS[path.suffix.lower()](self, path)

    def __str__(self) -> str:
        warned = [f"Warning: {each}" for each in self.warnings]
        return "\n\n".join([self.description, to_markdown(self.readable_table()), *warned])

    def readable_table(self) -> pd.DataFrame:
        """`table` in words, with no more digits than the simulations support."""
        least, cut = max(1e-4, 1 / self._ensemble.count), self._ensemble.min_magnitude
        rows = [
            (
                _span(row.days),
                f"M ≥ {row.magnitude:g}" + " (extrapolated)" * (row.magnitude < cut),
                f"{row.expected:,.0f}"
                if row.expected >= 10
                else f"{row.expected:.2g}"
                if row.expected >= least
                else f"< {least:.1g}",
                f"{row.low:,} to {row.high:,}",
                _percent(row.probability, least),
            )
            for row in self.table.itertuples()
        ]
        return pd.DataFrame(
            rows, columns=["within", "magnitude", "expected", "95% range", "chance of one or more"]
        )

    @cached_property
    def _events(self) -> SimulatedEvents:
        events = self._ensemble.events
        if self.area is None:
            return events
        inside = self.area.contains(events.latitude.astype(float), events.longitude.astype(float))
        return SimulatedEvents._make(column[inside] for column in events)


def _span(days: float) -> str:
    return {1.0: "1 day", 7.0: "1 week", 30.0: "1 month", 365.0: "1 year"}.get(
        days, f"{days:g} days"
    )


def _percent(probability: float, least: float) -> str:
    if probability < least:
        return f"< {100 * least:.1g}%"
    return "> 99%" if probability > 0.99 else f"{100 * probability:.2g}%"


def _cell_size(shown: Bounds, whole: Bounds) -> float:
    """0.1°, unless that makes the shown area too coarse, or the whole region too many cells."""
    across = max(shown.north - shown.south, shown.east - shown.west)
    area = (whole.north - whole.south) * (whole.east - whole.west)
    sizes = [
        size
        for size in (0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
        if area / size**2 <= _MOST_CELLS
    ]
    return max([size for size in sizes if size <= min(0.1, across / 30)], default=sizes[0])
