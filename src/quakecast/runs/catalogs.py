"""The `catalog` config group: which events a run gets."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from quakecast.catalog.declustering import Method, decluster
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days
from quakecast.catalog.geography import Bounds
from quakecast.catalog.presets import benchmark_file, preset_file
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.regions import Region
from quakecast.catalog.splits import Date, TimeSplits, day_or_none
from quakecast.catalog.statistics import maximum_curvature
from quakecast.catalog.times import day_of, from_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError, warn
from quakecast.etas.demo import simulate_catalog
from quakecast.limits import NonNegative
from quakecast.runs.settings import Config
from quakecast.storage import cache_folder
from quakecast.terminal import console


@dataclass(frozen=True)
class CatalogSettings:
    """conf/catalog/base/catalog.yaml explains the settings."""

    name: str
    title: str
    simulated: bool = False
    seed: int = 0
    path: str | list[str] | None = None
    bounds: list[float] | None = None
    polygon: Any = None
    margin_degrees: NonNegative = 0.0
    benchmark_file: str | None = None
    decluster: Method | None = None
    decluster_options: dict[str, Any] = field(default_factory=dict)
    read: ReadOptions = field(default_factory=ReadOptions)

    @property
    def region(self) -> Bounds | None:
        """The bounds, or else the rectangle around the polygon."""
        if self.bounds is None:
            return self.outline.bounds if self.polygon is not None and self.outline else None
        return Bounds.parse(self.bounds)

    @cached_property
    def outline(self) -> Region | None:
        """The polygon, or else the bounds as one."""
        if self.polygon is None:
            return None if self.bounds is None else Region.of_bounds(Bounds.parse(self.bounds))
        if self.bounds is not None:
            raise QuakecastError(
                "catalog.bounds and catalog.polygon are both set. Set one of them to null."
            )
        return replace(Region.parse(self.polygon), margin_degrees=self.margin_degrees)

    def prepare(self, catalog: Catalog, look_ahead: bool = False) -> Catalog:
        """The events within the region, declustered if the settings ask for it."""
        if self.outline and self.polygon is not None:
            kept, setting, order = self.outline.select(catalog), "polygon", "[latitude,longitude]"
        else:
            kept = catalog.within(self.region) if self.region else catalog
            setting, order = f"bounds={self.bounds}", "[south,north,west,east]"
        if not len(kept):
            extent = (
                Bounds.around(catalog.latitude, catalog.longitude) if len(catalog) else "nowhere"
            )
            raise QuakecastError(
                f"No earthquake lies within catalog.{setting}: the catalog covers {extent}. The"
                f" order is {order}."
            )
        if not self.decluster:
            return kept
        return decluster(kept, self.decluster, look_ahead, **self.decluster_options)


def catalog_settings(config: Config) -> CatalogSettings:
    return parse(CatalogSettings, config["catalog"], "catalog")


def data_folder(config: Config) -> Path:
    return Path(config["data_dir"]).expanduser() if config["data_dir"] else cache_folder()


def load_catalog(config: Config) -> Catalog:
    """The whole catalog, before `CatalogSettings.prepare`."""
    settings = catalog_settings(config)
    if settings.simulated and not settings.path:
        return simulate_catalog(settings.seed)
    if settings.name == "file" and not settings.path:
        raise QuakecastError("catalog=file needs catalog.path=YOUR_FILE.")
    source: Any = settings.path
    # A missing path without a suffix was meant as a clone of the benchmark.
    is_folder = isinstance(source, str) and (Path(source).is_dir() or not _names_files(source))
    if settings.benchmark_file and (not source or is_folder):
        source = benchmark_file(settings.benchmark_file, Path(source or data_folder(config)))
    reading = read_events(source or preset_file(settings.name, data_folder(config)), settings.read)
    console.print(reading.summary())
    return reading.catalog


def _names_files(path: str) -> bool:
    return Path(path).exists() or bool(Path(path).suffix) or "*" in path


def check_completeness(magnitudes: Any, used: float, setting: str) -> None:
    """Warn where a setting takes in events that the catalog often misses."""
    completeness = maximum_curvature(magnitudes)
    if used < completeness - 0.05:
        warn(
            f"{setting} admits events below the catalog's completeness, M {completeness:g} by"
            " maximum curvature. Changes in the network may then look like changes in seismicity."
        )


def data_end(catalog: Catalog, end_day: float | None = None) -> float:
    """The day up to which labels exist: `end_day`, unless the catalog plainly stops before it."""
    last = float(np.floor(catalog.days[-1]) + 1)
    if end_day is not None and end_day - last > usual_silence_days(catalog):
        warn(
            f"The catalog ends on {day_of(catalog.time[-1])}, before"
            f" data.end={day_of(from_days(end_day))}. Scoring stops there."
        )
        return last
    return last if end_day is None else end_day


@dataclass(frozen=True)
class SplitSettings:
    train_start: Date
    validation_start: Date
    test_start: Date
    end: Date

    def splits(self, catalog: Catalog, used: Catalog | None = None) -> TimeSplits:
        """The whole catalog says where the data end; the events `used` place the open dates."""
        end = data_end(catalog, day_or_none(self.end, "data.end"))
        days = (catalog if used is None else used).days
        return TimeSplits.fill(days, end, self.train_start, self.validation_start, self.test_start)
