"""The yearly task: its settings and its records."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from annotated_types import Ge, Interval

from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog, find_column
from quakecast.catalog.geography import Bounds
from quakecast.catalog.indicators import period_starts
from quakecast.catalog.splits import SPLITS, Date, TimeSplits
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import from_days
from quakecast.errors import QuakecastError
from quakecast.experiments.yearly.areas import Areas, read_polygons
from quakecast.experiments.yearly.features import yearly_maxima, yearly_table
from quakecast.limits import Count, Positive
from quakecast.runs.catalogs import SplitSettings


@dataclass(frozen=True)
class YearlySettings(SplitSettings):
    """The `data` section of the config, which conf/experiment/yearly.yaml explains."""

    area_column: str | None
    area_polygons: str | None
    area_degrees: Positive | None
    areas: Count
    min_magnitude: float | None
    window_events: Annotated[int, Ge(2)]
    features: Literal["basic", "all"]
    least_weight: Annotated[float, Interval(ge=0, le=1)]
    rolling_end: Date

    def choose_areas(self, known: Catalog) -> Areas:
        """The areas that the settings name, else a column `area`, else a grid sized to fit."""
        if self.area_polygons:
            return Areas(polygons=read_polygons(Path(self.area_polygons).expanduser()))
        if self.area_degrees is None and (self.area_column or find_column(known, "area")):
            return Areas(column=self.area_column or "area")
        extent = Bounds.around(known.latitude, known.longitude)
        square_degrees = (extent.north - extent.south) * (extent.east - extent.west)
        side = np.sqrt(square_degrees / (2 * self.areas))
        return Areas(grid_degrees=self.area_degrees or float(f"{side:.1g}"))


@dataclass(frozen=True, eq=False)
class YearlyTask:
    """The area-years to forecast, with their features and labels.

    `catalog` has the events from `min_magnitude` that lie in an area. Splits fall on 1 January.
    """

    settings: YearlySettings
    catalog: Catalog
    areas: Areas
    min_magnitude: float
    splits: TimeSplits
    strict: bool

    @classmethod
    def derive(cls, settings: YearlySettings, catalog: Catalog, strict: bool) -> Self:
        """Build the task, choosing what the settings leave open from the years before the test."""
        splits = settings.splits(catalog).floored("Y")
        known = splits.known(catalog)
        smallest = settings.min_magnitude
        if smallest is None:
            smallest = trusted_magnitude(known.magnitude)
        areas = settings.choose_areas(known)
        events = areas.assign(catalog.at_least(smallest))
        task = cls(settings, events, areas, smallest, splits, strict)
        task.check()
        return task

    def check(self) -> None:
        """Refuse a period with too few records, or training records that all have one label."""
        for split in SPLITS:
            labels = self.records.loc[self.records["split"] == split, "label"]
            if len(labels) < 4 or (split == "train" and labels.nunique() < 2):
                raise QuakecastError(
                    f"The {split} period has too few area-years with {self.settings.window_events}"
                    " earlier mainshocks, or all of one outcome. Lower data.window_events or"
                    " data.min_magnitude, use larger areas, or move the splits."
                )

    @cached_property
    def medians(self) -> dict[str, float]:
        """The most active areas' median yearly maxima. The paper counts the test years too."""
        end = self.splits.test_start if self.strict else self.splits.end
        events = self.catalog.between(from_days(self.splits.train_start), from_days(end))
        busiest = pd.Series(events.extra["area"]).value_counts().head(self.settings.areas).index
        return yearly_maxima(events).groupby("area").median()[busiest].to_dict()

    @cached_property
    def records(self) -> pd.DataFrame:
        """A row per area and year, in time order. As in the paper, the year must have an event."""
        splits = self.splits
        table = yearly_table(
            self.catalog,
            times=period_starts(splits.train_start, splits.end, "Y")[:-1],
            medians=self.medians,
            window_events=self.settings.window_events,
            completeness=self.min_magnitude,
            start=from_days(splits.train_start),
            look_ahead=not self.strict,
        )
        maxima = yearly_maxima(self.catalog).rename("observed_magnitude")
        table = table.astype({"time": "datetime64[us]"}).join(maxima, ["area", "time"], how="inner")
        table = table.reset_index(drop=True).sort_values(["time", "area"], ignore_index=True)
        label = table["observed_magnitude"] >= table["median"] - MAGNITUDE_TOLERANCE
        return table.assign(label=label, split=splits.of(table["time"].to_numpy()))

    @property
    def known(self) -> pd.DataFrame:
        """The training and validation records."""
        return self.records[self.records["split"] != "test"]

    @property
    def test(self) -> pd.DataFrame:
        """The records that are scored."""
        return self.records[self.records["split"] == "test"]
