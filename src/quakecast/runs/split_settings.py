"""The four dates in the `data` settings of every experiment that is split by time."""

from dataclasses import dataclass

from quakecast.catalog.events import Catalog
from quakecast.experiments.catalogs import data_end
from quakecast.features.splits import Date, TimeSplits, day_or_none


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
