"""A forecast that can be issued: simulated catalogs, and the counts and maps that they give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import poisson

from quakecast.arrays import IntArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import from_days, to_days
from quakecast.errors import warn
from quakecast.forecast.basis import Basis
from quakecast.forecast.cells import cell_map
from quakecast.forecast.exports import save
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.table import count_table, expected_and_chance, in_words, span
from quakecast.pointprocess.ensemble import Ensemble, SimulatedEvents
from quakecast.reporting.tables import to_markdown


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated continuations of a catalog. Get one from `quakecast.simulate` or `Run.simulate`.

    `table`, `catalogs` and `map` count only the events in `area`, where there is one. `warnings`
    are the doubts about the catalog and the forecast, which every saved file repeats. With
    `until`, this is the last forecast, and `updates` has a row for each issue time.
    """

    title: str
    time: np.datetime64
    area: Region | None
    seed: int
    warnings: list[str]
    _options: ForecastOptions
    _basis: Basis
    _ensemble: Ensemble
    _simulate: Callable[[ForecastOptions], Ensemble]
    updates: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"Forecast({self.description})"

    def __str__(self) -> str:
        warned = [f"Warning: {each}" for each in self.warnings]
        return "\n\n".join([self.description, to_markdown(self.readable_table()), *warned])

    @property
    def description(self) -> str:
        """What was simulated, in a sentence."""
        ensemble = self._ensemble
        spread = f" ± {ensemble.b_spread:.2f}" if ensemble.b_spread else ""
        return (
            f"{ensemble.count:,} catalogs of {span(self._options.days)} from"
            f" {np.datetime_as_string(self.time, 'm')} UTC, with Gutenberg-Richter magnitudes from"
            f" {ensemble.min_magnitude:g} up to {ensemble.max_magnitude:g}"
            f" (b = {ensemble.b_value:.2f}{spread})"
        )

    @property
    def region(self) -> Region:
        """Where earthquakes were simulated. They are counted there too, unless there is an area."""
        return self._ensemble.region

    @property
    def mainshock(self) -> Catalog | None:
        """The one event that the `mainshock` option picked or gave."""
        return self._basis.mainshock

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
        """For each window and magnitude: the number's mean, 95% range and median, and its chance.

        Rows below `about["min_magnitude"]` are extrapolated. A run's forecast has none.
        """
        return count_table(self)

    def readable_table(self) -> pd.DataFrame:
        """`table` in words, with no more digits than the simulations support."""
        return in_words(self)

    def counts(self, days: float, magnitude: float) -> IntArray:
        """Each catalog's number of events of at least `magnitude` in the first `days`.

        Below the cut, the shipped model extrapolates each catalog's own rate with b = 1. Those
        smaller events are in no map and no file of catalogs.
        """
        ensemble, events = self._ensemble, self._events
        if days > self._options.days:
            warn(f"The forecast ends after {span(self._options.days)}, and so do its counts.")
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

    def chance(self, days: float, magnitude: float) -> float:
        """Of at least one such event. It is above zero even if no simulated catalog has one."""
        table = self.table
        if len(row := table[(table["days"] == days) & (table["magnitude"] == magnitude)]):
            return float(row["probability"].iloc[0])
        counts = self.counts(days, magnitude)
        return expected_and_chance(self, min(days, self._options.days), magnitude, counts)[1]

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
        return cell_map(self)

    def save(self, path: str | Path) -> None:
        """Write .html, .png, .json, USGS's .oaf.json, .nc, .geojson or pyCSEP's .csv."""
        save(self, Path(path))

    def _lasting(self, days: float) -> Self:
        """This forecast if it lasts so long, and else one that is simulated anew."""
        if days <= self._options.days:
            return self
        options = replace(self._options, days=days)
        return replace(self, _options=options, _ensemble=self._simulate(options))

    @cached_property
    def _events(self) -> SimulatedEvents:
        events = self._ensemble.events
        if self.area is None:
            return events
        inside = self.area.contains(events.latitude.astype(float), events.longitude.astype(float))
        return SimulatedEvents._make(column[inside] for column in events)
