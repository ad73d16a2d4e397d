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
    """Earthquakes in time order: UTC, degrees (longitude -180 to 180), and km, NaN if unknown.

    `extra` holds further columns, such as an area's name or a location's quality.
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
        """Build a catalog from clean values, which may come in any order of time."""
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
        """The events of all the catalogs, without their extra columns."""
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
        """Times as days since 1970."""
        return to_days(self.time)

    def between(self, start: Instant | None, end: Instant | None) -> Self:
        """Events from `start` up to, but not at, `end`. None leaves that side open."""
        first = None if start is None else np.searchsorted(self.time, to_time(start))
        last = None if end is None else np.searchsorted(self.time, to_time(end))
        return self[first:last]

    def before(self, time: Instant) -> Self:
        """All that a forecast issued at `time` may know."""
        return self.between(None, time)

    def at_least(self, magnitude: float) -> Self:
        """The events of this magnitude or more."""
        return self[self.magnitude >= magnitude - MAGNITUDE_TOLERANCE]

    def within(self, bounds: Bounds) -> Self:
        """The events whose epicentres lie in a region."""
        return self[bounds.contains(self.latitude, self.longitude)]

    def km_to(self, other: "Catalog") -> FloatArray:
        """From each epicentre to that of one event, or of the same row in an `other` as long."""
        return distance_km(self.latitude, self.longitude, other.latitude, other.longitude)

    def to_frame(self) -> pd.DataFrame:
        """The events as a table: the five main columns, then the extra ones."""
        return pd.DataFrame({**{name: getattr(self, name) for name in COLUMNS}, **self.extra})

    def fingerprint(self) -> str:
        """A SHA-256 of the five main columns, whatever file they came from."""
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
