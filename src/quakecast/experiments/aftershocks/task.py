"""The splits and the magnitudes of a job, with those that its settings leave open derived."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np

from quakecast.aftershocks.sequence_net.tectonics import Tectonics
from quakecast.catalog.completeness import assess, completeness_magnitude
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.splits import TimeSplits, day_or_none
from quakecast.catalog.times import day_of, from_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.experiments.aftershocks.catalogs import TrainingCatalog, within_network
from quakecast.experiments.aftershocks.protocol import (
    Case,
    Feed,
    Regimes,
    find_mainshocks,
    scored_cases,
)
from quakecast.experiments.aftershocks.settings import AftershockSettings
from quakecast.experiments.aftershocks.tectonics import read_tectonics
from quakecast.runs.catalogs import data_folder
from quakecast.runs.experiment import Job
from quakecast.runs.settings import as_overrides

Period = Literal["test", "validation"]
_MAINSHOCK_ABOVE_CUT = 2.0  # as M 6.5 is in the world's catalog
_USUAL_MAINSHOCKS = 120  # in the test period


@dataclass(frozen=True, eq=False)
class AftershockTask:
    """The `catalog` is complete from the magnitude `cut`, and `period` is to be scored.

    Counts are scored from each of the two `magnitudes`, after mainshocks of `min_mainshock` or
    more. Further files lie in `folder`.
    """

    catalog: Catalog
    settings: AftershockSettings
    folder: Path
    splits: TimeSplits
    period: Period
    cut: float
    magnitudes: tuple[float, float]
    min_mainshock: float

    @classmethod
    def of(cls, job: Job) -> Self:
        """Apart from the splits themselves, nothing is chosen by looking at the test period."""
        settings, catalog = parse(AftershockSettings, job.config["data"], "data"), job.catalog
        splits, cut, scoring = settings.splits(catalog), settings.min_magnitude, settings.scoring
        if cut is None:
            cut, splits = _complete_part(catalog, settings, splits)
        catalog = catalog[catalog.days >= splits.train_start]
        magnitudes = scoring.magnitudes or (cut, round(cut + 0.5, 2))
        least = scoring.min_mainshock
        if least is None:
            least = _usual_mainshock(splits.known(catalog), magnitudes[0], splits)
        period = scoring.period or ("validation" if job.in_sweep else "test")
        if job.trial:
            period = "validation"
        return cls(
            catalog, settings, data_folder(job.config), splits, period, cut, magnitudes, least
        )

    def describe(self) -> str:
        """The derived settings as overrides, ready to paste and change."""
        scoring = {
            "scoring.magnitudes": list(self.magnitudes),
            "scoring.min_mainshock": self.min_mainshock,
        }
        return (
            f"Magnitudes: {as_overrides(min_magnitude=self.cut, **scoring)}\n"
            f"Splits: {as_overrides(**self.splits.dates())}"
        )

    def training_catalogs(self, end_day: float) -> list[TrainingCatalog]:
        """The job's own catalog and then the further ones, each up to the day."""
        worldwide = self.settings.worldwide
        own = TrainingCatalog.of(self.catalog, self.cut, end_day, worldwide)
        others = (
            TrainingCatalog.of(
                self._read(each.file).between(each.start, each.end),
                each.min_magnitude,
                end_day,
                beside_world=worldwide,
            )
            for each in self.settings.catalogs
        )
        return [own, *(each for each in others if len(each.events) >= 200)]

    def cases(self, period: Period) -> list[Case]:
        """The forecasts to score. Those of the validation period know nothing of the test."""
        scoring, span = self.settings.scoring, self.splits.span(period)
        delays = {
            "alone": [minutes / 60 for minutes in scoring.alone_minutes],
            "archive": scoring.archive_hours,
        }
        end = from_days(span[1])
        parts = [("", self.catalog.before(end), self.min_mainshock, delays, span)]
        if feed := scoring.feed:
            first = max(span[0], day_or_none(feed.start, "data.scoring.feed.start") or -np.inf)
            hours = {"feed": feed.hours}
            parts.append(("", parts[0][1], feed.min_mainshock, hours, (first, span[1])))
        for file in scoring.catalogs:
            name, least = Path(file).name.partition(".")[0], scoring.catalogs_min_mainshock
            hours = {"archive": scoring.archive_hours}
            parts.append((name, self._read(file).before(end), least, hours, span))
        found: list[Case] = []
        for name, catalog, least, hours, (first, last) in parts:
            # A mainshock counts only if the catalog outlasts its latest window.
            room = max(scoring.archive_hours, default=0) / 24 + scoring.days + 1
            last_day = min(last, catalog.days.max(initial=-np.inf) - room)
            shocks = find_mainshocks(catalog, least, (first, last_day), scoring.max_depth_km)
            if not name and not self.settings.worldwide:
                shocks = within_network(shocks, catalog, self.magnitudes[0])
            feed_seen = self._feed if len(shocks) and "feed" in hours else None
            found += scored_cases(name, catalog, shocks, hours, feed_seen, self.regimes)
        return found

    def years(self, period: Period) -> tuple[int, int]:
        """The first and the last."""
        first, end = self.splits.span(period)
        return int(day_of(from_days(first))[:4]), int(day_of(from_days(end - 1))[:4])

    @cached_property
    def regimes(self) -> Regimes:
        """The tectonic regimes, which choose the priors of USGS's models."""
        return Regimes.read(self.settings.scoring.regimes, self.folder)

    @cached_property
    def tectonics(self) -> Tectonics:
        """The plate boundaries and slabs, if the settings name any."""
        if files := self.settings.tectonics:
            return read_tectonics(self.folder / files.boundaries, self.folder / files.slabs)
        return Tectonics()

    @cached_property
    def _feed(self) -> Feed:
        files = self.settings.scoring.feed
        assert files is not None
        return Feed.read(self.folder / files.versions, self.folder / files.times)

    def _read(self, file: str) -> Catalog:
        return read_events(self.folder / file, ReadOptions()).catalog


def _complete_part(
    catalog: Catalog, settings: AftershockSettings, splits: TimeSplits
) -> tuple[float, TimeSplits]:
    """The cut, and the splits of the years in which the catalog is complete from it."""
    known = splits.known(catalog)
    cut, start_day = assess(known, float(known.magnitude.min()))
    if start_day <= splits.train_start:
        return cut, splits
    start = day_of(from_days(start_day + 1))
    if settings.validation_start is not None and start_day > splits.validation_start - 365:
        earlier = completeness_magnitude(known.magnitude[known.days < start_day])
        raise QuakecastError(
            f"The catalog is complete from M {cut:g} only since {start}, which leaves too little"
            f" before data.validation_start. Move that, or set data.min_magnitude={earlier:g}."
        )
    return cut, replace(settings, train_start=start).splits(catalog)


def _usual_mainshock(known: Catalog, counted: float, splits: TimeSplits) -> float:
    """Two units above the counted events, or more where the test would otherwise take too long."""
    tested = (splits.end - splits.test_start) / (splits.test_start - splits.train_start)
    least, span = round(counted + _MAINSHOCK_ABOVE_CUT, 1), (-np.inf, np.inf)
    magnitudes = np.sort(find_mainshocks(known, least, span, np.inf).magnitude)[::-1]
    beyond = magnitudes[int(_USUAL_MAINSHOCKS / tested) :]
    return round(float(beyond[0]) + 0.05001, 1) if len(beyond) else least
