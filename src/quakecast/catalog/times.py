"""Instants are UTC `datetime64[us]`, which reaches far before 1677; spans are days."""

from datetime import date, datetime
from typing import overload

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray, TimeArray
from quakecast.errors import QuakecastError

Instant = str | int | date | datetime | np.datetime64

DAYS_PER_YEAR = 365.25
_MICROSECONDS_PER_DAY = 86_400_000_000


def to_time(value: Instant, setting: str = "time") -> np.datetime64:
    """Read an ISO 8601 date or time, or a bare year, as UTC. `setting` names it in an error."""
    try:
        stamp = pd.to_datetime(str(value), format="ISO8601", utc=True)
    except ValueError:
        stamp = None
    if stamp is None or pd.isna(stamp):
        raise QuakecastError(
            f"{setting}={value} is not a date. Write it as 2009, 2009-01-31 or 2009-01-31T13:20."
        )
    return np.datetime64(stamp.tz_localize(None).as_unit("us").to_datetime64(), "us")


def to_days(time: TimeArray | np.datetime64) -> FloatArray:
    """Turn instants into days since 1970, in which models count time.

    Args:
        time: One `datetime64` in UTC, or an array of any shape.

    Returns:
        Days since 1970-01-01T00:00, with their fractions, in the same shape.

    Examples:
        >>> import numpy as np
        >>> from quakecast.experiments import to_days
        >>> to_days(np.array(["1969-12-31", "1970-01-02T12:00"], "datetime64[us]"))
        array([-1. ,  1.5])
    """
    return np.asarray(time, "datetime64[us]").astype(np.int64) / _MICROSECONDS_PER_DAY


@overload
def from_days(days: float) -> np.datetime64: ...
@overload
def from_days(days: FloatArray) -> TimeArray: ...
def from_days(days: FloatArray | float) -> TimeArray | np.datetime64:
    """Turn days since 1970 back into instants.

    Args:
        days: One number, or an array of any shape.

    Returns:
        Times in UTC as `datetime64[us]`, in the same shape.

    Examples:
        >>> from quakecast.experiments import from_days
        >>> print(from_days(365.25))
        1971-01-01T06:00:00.000000
    """
    microseconds = np.round(np.asarray(days) * _MICROSECONDS_PER_DAY)
    return microseconds.astype(np.int64).astype("datetime64[us]")


def day_of(time: np.datetime64 | TimeArray) -> str:
    """The date alone, for messages."""
    return str(np.datetime_as_string(time, unit="D"))
