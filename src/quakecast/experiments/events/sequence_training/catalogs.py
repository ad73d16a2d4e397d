"""The catalogs that `sequence_net` learns from. docs/model-card.md credits their agencies."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import ReadOptions, read_events
from quakecast.catalog.times import to_days, to_time
from quakecast.pointprocess.sequences.past import BELOW_CUT
from quakecast.pointprocess.sphere import to_points

WORLD = "world/comcat"
# The file, the magnitude from which it is complete, and the period in which it is.
_CATALOGS = (
    (WORLD, 4.5, "1990", None),
    ("socal", 2.0, "1985", None),
    ("israel", 2.3, "1990", None),
    ("regions/alaska", 3.0, "2010", None),
    ("regions/campi_flegrei", 0.5, "2015", None),
    ("regions/costa_rica", 2.7, "2014", None),
    ("regions/greece", 4.6, "1964", None),
    ("regions/indonesia", 4.5, "2016-07", None),
    ("regions/italy", 2.5, "1990", None),
    ("regions/japan_inland", 2.5, "1990", "2011-03-09"),  # it lacks Tohoku's mainshock
    ("regions/japan_inland", 2.5, "2013", None),
    ("regions/new_madrid", 1.8, "2000", None),
    ("regions/new_zealand", 3.5, "1987", "2016-11-13"),  # it lacks Kaikōura's mainshock
    ("regions/oklahoma", 2.7, "2010", None),
    ("regions/peru", 4.5, "1995", None),
    ("regions/puerto_rico", 2.7, "2008", None),
    ("regions/sichuan_yunnan", 3.1, "1975", None),
    ("regions/switzerland", 1.3, "2005", None),
)


@dataclass(frozen=True, eq=False)
class Record:
    """A catalog that is complete from the magnitude `cut`."""

    name: str
    events: Catalog
    cut: float

    @cached_property
    def tree(self) -> KDTree:
        """Of the epicentres."""
        return KDTree(to_points(self.events.latitude, self.events.longitude))

    def around(self, event: int, km: float) -> Catalog:
        """The events of all years within a distance of one."""
        rows = self.tree.query_ball_point(self.tree.data[event], km, return_sorted=True)
        return self.events[np.array(rows)]


def read_records(folder: Path, last_year: int) -> list[Record]:
    """Up to the end of `last_year`. The world's comes first."""
    records, end_day = [], to_days(to_time(last_year + 1))
    for name, cut, start, end in _CATALOGS:
        events = read_events(folder / f"{name}.csv.gz", ReadOptions()).catalog.between(start, end)
        events = Catalog.joined([events[events.days < end_day].at_least(cut - BELOW_CUT)])
        if len(events) >= 200:
            records.append(Record(name, events, cut))
    return records
