"""A forecast's figures: its table, its map and its catalogs."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from annotated_types import Interval

from quakecast.aftershocks.interface import AftershockModel, History
from quakecast.arrays import IntArray
from quakecast.catalog.aftershocks import RECENT_DAYS
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading.places import read_places
from quakecast.catalog.regions import Region
from quakecast.catalog.times import from_days
from quakecast.checking import check
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.counts import Counts
from quakecast.forecast.inputs.mainshock import subject_of
from quakecast.forecast.maps import cell_map
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.shaken import NO_FIGURE, Shaken
from quakecast.forecast.simulating import simulate_catalogs
from quakecast.forecast.words import span, table_in_words
from quakecast.limits import Positive
from quakecast.pointprocess.catalogs import SimulatedCatalogs
from quakecast.reporting.tables import to_markdown
from quakecast.shaking.sources import Sources


@dataclass(frozen=True, eq=False, repr=False)
class ForecastData:
    """The catalogs that a `model` has `simulated` from a `history`, as the `options` asked."""

    model: AftershockModel
    history: History
    options: ForecastOptions
    simulated: SimulatedCatalogs
    warnings: list[str] = field(default_factory=list)
    updates: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.description})"

    def __str__(self) -> str:
        warned = [f"Warning: {each}" for each in self.warnings]
        return "\n\n".join([self.description, to_markdown(self.readable_table()), *warned])

    @cached_property
    def title(self) -> str:
        """The model's name."""
        return self.model.describe(self.history)

    @property
    def time(self) -> np.datetime64:
        """The issue time, in UTC."""
        return self.history.time

    @property
    def seed(self) -> int:
        """The simulation's seed. With the same inputs, it gives the same catalogs."""
        return self.options.seed

    @property
    def region(self) -> Region:
        """Where earthquakes were simulated. They are counted there too, unless there is an area."""
        return self.simulated.region

    @property
    def area(self) -> Region | None:
        """The circle, polygon or aftershock zone in which earthquakes are counted."""
        return self.history.area

    @property
    def mainshock(self) -> Catalog | None:
        """The one event that the `mainshock` option picked or gave."""
        return self.history.mainshock

    @cached_property
    def listed(self) -> Catalog:
        """The catalog's events in the area."""
        return self.area.select(self.history.listed) if self.area else self.history.listed

    @property
    def recent(self) -> Catalog:
        """The catalog's events in the area, in the 30 days before the issue time."""
        return self.listed[self.listed.days > self.history.day - RECENT_DAYS]

    @cached_property
    def subject(self) -> Catalog | None:
        """The mainshock, or else a recent large event whose zone is a fair part of the area."""
        return subject_of(self.history)

    @property
    def subject_magnitude(self) -> float | None:
        """The magnitude of `subject` to two decimals, as the table has it."""
        return round(float(self.subject.magnitude[0]), 2) if self.subject else None

    @property
    def description(self) -> str:
        """What was simulated, in a sentence."""
        simulated = self.simulated
        spread = f" ± {simulated.b_spread:.2f}" if simulated.b_spread else ""
        return (
            f"{simulated.count:,} catalogs of {span(self.options.days)} from"
            f" {np.datetime_as_string(self.time, 'm')} UTC, with Gutenberg-Richter magnitudes from"
            f" {simulated.min_magnitude:g} up to {simulated.max_magnitude:g}"
            f" (b = {simulated.b_value:.2f}{spread})"
        )

    @property
    def about(self) -> dict[str, Any]:
        """The forecast's settings, as its files state them."""
        simulated = self.simulated
        return {
            "model": self.title,
            "time": f"{np.datetime_as_string(self.time, 's')}Z",
            "days": self.options.days,
            "simulations": simulated.count,
            "capped_simulations": simulated.capped,
            "seed": self.seed,
            "min_magnitude": simulated.min_magnitude,
            "max_magnitude": simulated.max_magnitude,
            "b_value": simulated.b_value,
            "b_spread": simulated.b_spread,
        }

    @cached_property
    def counted(self) -> Counts:
        """What counts the simulated events in the area, for `table`, `counts` and `chance`."""
        return Counts(self.simulated, self.area, self.history.day, self.seed)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The numbers of earthquakes, in a row for each window of `days` and least `magnitude`.

        `expected` is the mean number, `low` to `high` its 95% range and `median` its median.
        `probability` is the chance of one or more. Rows below `about["min_magnitude"]` are
        extrapolated, and an events run's forecast has no such rows.
        """
        own = [] if self.subject_magnitude is None else [self.subject_magnitude]
        return self.counted.table(self.options.days, [*self.options.thresholds, *own])

    def readable_table(self) -> pd.DataFrame:
        """Put `table` in words.

        Returns:
            Its rows as text, with no more digits than the simulations support.
        """
        return table_in_words(self.table, self.simulated.min_magnitude, self.subject_magnitude)

    def counts(self, days: float, magnitude: float) -> IntArray:
        """Count the events in each simulated catalog.

        Below the cut, the shipped model extrapolates each catalog's own rate. Those smaller events
        are in no map and no file of catalogs.

        Args:
            days: The window, from the issue time. A longer one than the forecast's is cut short,
                with a warning.
            magnitude: The smallest that counts.

        Returns:
            (simulations,) numbers of events in the area.
        """
        if days > self.options.days:
            warn(f"The forecast ends after {span(self.options.days)}, and so do its counts.")
        return self.counted.within(min(days, self.options.days), magnitude)

    def chance(self, days: float, magnitude: float) -> float:
        """Estimate the chance of at least one earthquake in the area.

        Args:
            days: The window, from the issue time.
            magnitude: The smallest that counts.

        Returns:
            A probability. Where few simulated catalogs have such an event, or none, it comes from
            the smaller events by the Gutenberg-Richter law.
        """
        table = self.table
        if len(row := table[(table["days"] == days) & (table["magnitude"] == magnitude)]):
            return float(row["probability"].iloc[0])
        counts = self.counts(days, magnitude)
        return self.counted.expected_and_chance(min(days, self.options.days), magnitude, counts)[1]

    def shaking(self, places: Any, intensity: float = 6, days: float = 7) -> pd.Series:
        """The chance that an earthquake in the area shakes each place so hard, or harder.

        Args:
            places: A DataFrame or a file, with `latitude` and `longitude`.
            intensity: On the Modified Mercalli scale, from 3 to 9. VI starts at 5.5.
            days: The window, from the issue time.

        Returns:
            A chance for each row, under the DataFrame's own index or the file's names.
        """
        intensity = check(intensity, Annotated[float, Interval(ge=3, le=9)], "intensity")
        if reason := self.shaken.no_figure:
            raise QuakecastError(NO_FIGURE[reason])
        if check(days, Positive, "days") > self.options.days:
            warn(f"The forecast ends after {span(self.options.days)}, and so does its shaking.")
        read = read_places(places)
        chances = self.shaken.at(read, [intensity], [min(days, self.options.days)])[:, 0, 0]
        index = places.index if isinstance(places, pd.DataFrame) else read["name"]
        return pd.Series(chances, index, name="probability")

    @cached_property
    def shaken(self) -> Shaken:
        """The chances of shaking that the files hold."""
        sources = Sources(self.simulated, self.counted.events, self.area or self.region, self.seed)
        day, options = self.history.day, self.options
        return Shaken(sources, day, options.days, options.week, self.subject, options.sites)

    @property
    def catalogs(self) -> pd.DataFrame:
        """Every simulated event in the area, by catalog and time.

        The columns are `catalog`, numbered from 0, `time` in UTC, `latitude`, `longitude`,
        `magnitude` and `depth` in km. A catalog without events has no row.
        """
        columns = self.counted.events._asdict()
        return pd.DataFrame(
            {"catalog": columns.pop("catalog"), "time": from_days(columns.pop("days")), **columns}
        )

    @cached_property
    def map(self) -> xr.Dataset:
        """Each cell's `expected_count` from the cut up, and its `probability` of one or more.

        Both are for the whole window, and are (time, latitude, longitude), with the one issue time
        and the cells' centres.
        """
        cells = cell_map(self.counted, self.time, self.options.days, self.options.cell_degrees)
        cells.attrs = {**self.about, **cells.attrs, "warnings": "\n".join(self.warnings)}
        return cells

    def lasting(self, days: float) -> Self:
        """Extend the forecast.

        Args:
            days: How long it must last, from the issue time.

        Returns:
            This forecast if it lasts so long, and else one that is simulated anew.
        """
        if days <= self.options.days:
            return self
        options = replace(self.options, days=days)
        simulated = simulate_catalogs(self.model, self.history, options)
        return replace(self, options=options, simulated=simulated)
