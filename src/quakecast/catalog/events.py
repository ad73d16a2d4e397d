"""The catalog type that every other part takes."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from quakecast.arrays import BoolArray, FloatArray, IntArray, TimeArray
from quakecast.catalog.geography import Bounds, distance_km
from quakecast.catalog.times import Instant, day_of, to_days, to_time

COLUMNS = ("time", "latitude", "longitude", "depth", "magnitude")

# A threshold of 3.5 must admit a magnitude that single precision stored as 3.4999999.
MAGNITUDE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Catalog:
    """Earthquakes in time order, as arrays with one value for each event.

    Get one from `read_catalog`, `simulate_catalog` or `Catalog.from_arrays`. The constructor itself
    neither sorts nor checks. `len` counts the events, and a slice, a mask or rising indices choose
    some.

    Attributes:
        time: (events,) origin times in UTC, as `datetime64[us]`.
        latitude: (events,) degrees north.
        longitude: (events,) degrees east, from -180 to 180.
        depth: (events,) km, positive downward, and NaN if unknown.
        magnitude: (events,) magnitudes, on the source's own scale.
        extra: Further (events,) columns by name, such as an id or a location's quality.

    Examples:
        >>> from quakecast import Catalog
        >>> catalog = Catalog.from_arrays(
        ...     time=["2019-07-06T03:19:53", "2019-07-04T17:33:49"],
        ...     latitude=[35.77, 35.71],
        ...     longitude=[-117.60, -117.50],
        ...     magnitude=[7.1, 6.4],
        ... )
        >>> catalog
        Catalog(2 events, 2019-07-04 to 2019-07-06, M 6.4 to 7.1)
        >>> catalog.before("2019-07-05").magnitude
        array([6.4])
        >>> catalog.km_to(catalog.at_least(7)).round()
        array([11.,  0.])
    """

    time: TimeArray
    latitude: FloatArray
    longitude: FloatArray
    depth: FloatArray
    magnitude: FloatArray
    extra: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        latitude: ArrayLike,
        longitude: ArrayLike,
        magnitude: ArrayLike,
        depth: ArrayLike | None = None,
        extra: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Build a catalog from clean values, which may come in any order of time.

        Nothing is checked or dropped. For a table that may have faults, use `read_catalog`.

        Args:
            time: (events,) times in UTC, as `datetime64` or ISO 8601 text.
            latitude: (events,) degrees north.
            longitude: (events,) degrees east. Those beyond ±180 are wrapped.
            magnitude: (events,) magnitudes.
            depth: (events,) km, positive downward. None leaves them unknown.
            extra: Further (events,) columns by name.

        Returns:
            The events, sorted by time.
        """
        times = np.asarray(time, "datetime64[us]")
        east = np.asarray(longitude, float)
        unsorted = cls(
            times,
            np.asarray(latitude, float),
            np.where((east >= -180) & (east < 180), east, ((east + 180) % 360 - 180).round(10)),
            np.full(len(times), np.nan) if depth is None else np.asarray(depth, float),
            np.asarray(magnitude, float),
            {name: np.asarray(values) for name, values in (extra or {}).items()},
        )
        return unsorted[np.argsort(times, kind="stable")]

    @classmethod
    def joined(cls, catalogs: Sequence["Catalog"]) -> Self:
        """Put several catalogs together. Unlike `read_catalog`, this keeps duplicates.

        Args:
            catalogs: One or more, in any order.

        Returns:
            All their events in time order, without the extra columns.
        """
        columns: Any = {
            name: np.concatenate([getattr(each, name) for each in catalogs]) for name in COLUMNS
        }
        return cls.from_arrays(**columns)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | BoolArray | IntArray) -> Self:
        """The chosen events. Indices must keep the time order."""
        extra = {name: values[rows] for name, values in self.extra.items()}
        return type(self)(**{name: getattr(self, name)[rows] for name in COLUMNS}, extra=extra)

    def __repr__(self) -> str:
        if not len(self):
            return "Catalog(no events)"
        return (
            f"Catalog({len(self):,} events, {day_of(self.time[0])} to {day_of(self.time[-1])}, "
            f"M {self.magnitude.min():.1f} to {self.magnitude.max():.1f})"
        )

    @cached_property
    def days(self) -> FloatArray:
        """(events,) times as days since 1970."""
        return to_days(self.time)

    def between(self, start: Instant | None, end: Instant | None) -> Self:
        """Select a period.

        Args:
            start: A time in UTC: ISO 8601 text, a date, a `datetime64` or a year, as in 2019. None
                leaves this side open.
            end: Likewise.

        Returns:
            The events from `start` up to, but not at, `end`.
        """
        first = None if start is None else np.searchsorted(self.time, to_time(start))
        last = None if end is None else np.searchsorted(self.time, to_time(end))
        return self[first:last]

    def before(self, time: Instant) -> Self:
        """Select all that a forecast issued at `time` may know.

        Args:
            time: In UTC, written as for `between`.

        Returns:
            The events strictly before it.
        """
        return self.between(None, time)

    def at_least(self, magnitude: float) -> Self:
        """Select by magnitude.

        Args:
            magnitude: The smallest to keep. A value up to 1e-6 below it counts as equal.

        Returns:
            The events of this magnitude or more.
        """
        return self[self.magnitude >= magnitude - MAGNITUDE_TOLERANCE]

    def within(self, bounds: Bounds) -> Self:
        """Select by epicentre.

        Args:
            bounds: A `quakecast.catalog.geography.Bounds(south, north, west, east)` in degrees,
                such as a forecast's `region.bounds`.

        Returns:
            The events inside it, or on its south or west edge.
        """
        return self[bounds.contains(self.latitude, self.longitude)]

    def km_to(self, other: "Catalog") -> FloatArray:
        """Measure great-circle distances between epicentres.

        Args:
            other: One event, or as many as this catalog has, which are then paired row by row.

        Returns:
            (events,) distances in km.
        """
        return distance_km(self.latitude, self.longitude, other.latitude, other.longitude)

    def to_frame(self) -> pd.DataFrame:
        """Give the events as a table.

        Returns:
            A row for each event: `time`, `latitude`, `longitude`, `depth` and `magnitude`, and then
            the extra columns.
        """
        return pd.DataFrame({**{name: getattr(self, name) for name in COLUMNS}, **self.extra})

    def fingerprint(self) -> str:
        """Identify the events, whatever file they came from.

        Returns:
            The SHA-256 of the five main columns, in hexadecimal.
        """
        digest = hashlib.sha256()
        for name in COLUMNS:
            digest.update(np.ascontiguousarray(getattr(self, name)).tobytes())
        return digest.hexdigest()


def find_column(catalog: Catalog, name: str) -> str | None:
    """The name of an extra column as the catalog spells it, in whatever case; else None."""
    return next((column for column in catalog.extra if column.casefold() == name.casefold()), None)


def rows_with_id(catalog: Catalog, event_id: str) -> IntArray:
    """The rows whose `id` this is, in any case; else those that list it in `ids` or wrap it.

    QuakeML wraps an id in an address, such as smi:nz.org.geonet/2016p858000.
    """
    wanted = re.escape(event_id.strip())
    among = rf"(?:^|[,;/=\s]){wanted}(?:$|[,;&\s])"
    for name, pattern in (("id", f"^{wanted}$"), ("ids", among), ("id", among)):
        if wanted and (title := find_column(catalog, name)):
            found = pd.Series(catalog.extra[title]).astype(str).str.contains(pattern, case=False)
            if found.any():
                return np.flatnonzero(found)
    return np.empty(0, np.int64)
