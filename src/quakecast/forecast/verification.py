"""Sets a saved forecast beside the earthquakes that followed it."""

import json
from pathlib import Path
from typing import Annotated, Any, NotRequired

import numpy as np
import pandas as pd
from annotated_types import Len
from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from quakecast.catalog.completeness import completeness_magnitude
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import holes, outages, usual_silence_days
from quakecast.catalog.geography import Bounds
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days, to_time
from quakecast.checking import check
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.screening import screened
from quakecast.forecast.output.files import FORMAT_VERSION
from quakecast.forecast.words import range_in_words, span
from quakecast.limits import Positive, Whole
from quakecast.tables.files import read_bytes

JUDGED = ("below", "within", "above")
_FARTHEST_KM = 500.0


class _Row(TypedDict):
    days: Positive
    magnitude: float
    low: Whole
    high: Whole
    percentiles: NotRequired[Annotated[list[Whole], Len(99, 99)]]


@with_config(ConfigDict(allow_inf_nan=False))
class _Saved(TypedDict):
    """What `verify` reads of a forecast's .json."""

    model: str
    time: str
    min_magnitude: float
    table: Annotated[list[_Row], Len(1)]
    area: dict[str, Any]


def read_forecast(path: Path) -> dict[str, Any]:
    """The content of a forecast's .json."""
    try:
        saved = json.loads(read_bytes(path))
    except (ValueError, RecursionError):
        saved = None
    if not isinstance(saved, dict) or not saved.keys() >= {"format_version", "table", "area"}:
        raise QuakecastError(
            f"{path} is not a forecast's table. Give the file of `quakecast forecast -o NAME.json`,"
            " not an .oaf.json or a .geojson."
        )
    try:
        if check(saved["format_version"], Whole, "format_version") <= FORMAT_VERSION:
            checked = TypeAdapter(_Saved).validate_python(saved)
            table = [row | new for row, new in zip(saved["table"], checked["table"], strict=True)]
            return {**saved, **checked, "table": table}
    except ValidationError as error:
        fault = error.errors()[0]
        raise QuakecastError(
            f"{path} was changed or damaged, at {'.'.join(map(str, fault['loc']))}: {fault['msg']}."
            " Give the file as it was saved."
        ) from None
    raise QuakecastError(f"{path} is from a later quakecast. Upgrade to read it.")


def verify(saved: dict[str, Any], catalog: Catalog, until: np.datetime64 | None) -> pd.DataFrame:
    """The saved rows, each with the count that `came`, its `percentile` and a `verdict`.

    The catalog is complete `until` that time, or else to its last event. The first files
    of this format have no percentiles, and get the verdict alone.
    """
    time, catalog = to_time(saved["time"]), screened(catalog, None)
    start, usual = float(to_days(time)), usual_silence_days(catalog)
    end = float(catalog.days[-1]) if until is None else float(to_days(until))
    if end <= start:
        raise QuakecastError(
            f"The catalog ends before the forecast begins, at {saved['time']}. Give a later one, or"
            " --complete-until if nothing has happened since."
        )
    area = Region.parse(saved["area"], "The forecast's area")
    if not len(catalog.within(area.bounds.widened(_FARTHEST_KM))):
        raise QuakecastError(
            f"The catalog has no event within {_FARTHEST_KM:g} km of the forecast's area,"
            f" {area.bounds}. Give one that covers it."
        )
    events, later = area.select(catalog), catalog[catalog.days >= start]
    if until is None and (not len(events) or _lies_elsewhere(later, area)):
        raise QuakecastError(
            f"The catalog has no event in the forecast's area, {area.bounds}, so it may not cover"
            " it. Give one that does. If it does, and nothing happened there, give"
            " --complete-until."
        )
    first_gap = start if _is_cropped(later, area) else _first_gap(catalog, start, min(usual, 1.0))
    events = events[events.days >= start]
    # From the forecast's own cut up, a catalog that has such events at all is taken as complete.
    complete = completeness_magnitude((events if len(events) >= 50 else catalog).magnitude)
    if catalog.magnitude.min() <= saved["min_magnitude"] + 0.25 or len(catalog) < 20:
        complete = min(complete, saved["min_magnitude"])
    rows = []
    for row in saved["table"]:
        came = int(
            (events.at_least(row["magnitude"]).days < min(start + row["days"], end + 1e-9)).sum()
        )
        verdict = "below" if came < row["low"] else "above" if came > row["high"] else "within"
        if start + row["days"] > end and verdict != "above":
            verdict = "not over yet"
        elif first_gap < start + row["days"] and verdict != "above":
            verdict = "gap in the catalog"
        elif row["magnitude"] < complete - 0.15 and verdict != "above":
            verdict = "catalog incomplete"
        judged = verdict in JUDGED and "percentiles" in row
        place = _percentile(row["percentiles"], came) if judged else np.nan
        rows.append({**row, "came": came, "percentile": place, "verdict": verdict})
    return pd.DataFrame(rows).drop(columns="percentiles", errors="ignore")


def _lies_elsewhere(later: Catalog, area: Region) -> bool:
    """Whether the many events since the forecast all lie to one side of its area."""
    if len(later) < 50 or len(area.select(later)):
        return False
    box, heard = area.bounds, Bounds.around(later.latitude, later.longitude)
    middle = np.array([(box.south + box.north) / 2]), np.array([(box.west + box.east) / 2])
    return not heard.contains(*middle)[0]


def _is_cropped(later: Catalog, area: Region) -> bool:
    """Whether the events end at a sharp edge well within the area, with a warning."""
    box, east = area.bounds, area.bounds.unwrap(later.longitude)
    inside = box.contains(later.latitude, later.longitude)
    sides = ((later.latitude, box.south, box.north), (east, box.west, box.east))
    for values, low, high in sides if inside.sum() >= 100 else ():
        first, last = np.quantile(values[inside], [0.05, 0.95])
        for edge, most in ((values.min(), first), (values.max(), last)):
            if abs(edge - most) < 0.12 * (last - first) and 0.1 < (edge - low) / (high - low) < 0.9:
                warn(f"The catalog stops at {edge:g}°, within the forecast's area, {box}.")
                return True
    return False


def _first_gap(catalog: Catalog, start: float, grace_days: float) -> float:
    """The first day from `start` on that the catalog plainly does not cover, with a warning."""
    days, waits = catalog.days, np.diff(catalog.days)
    # Seen backward, a late start is a hole too. One within the list shows from both sides.
    ends = len(days) - holes(-np.r_[min(start, days[0]), days][::-1])
    late = days[0] - start > max(grace_days, 5 * np.median(waits) if len(waits) else np.inf)
    if late or 1 in ends:
        warn(f"The catalog begins at {catalog.time[0].astype('M8[m]')}, after the forecast.")
        return start
    rows = np.union1d(np.flatnonzero(outages(days, 1.0)), np.intersect1d(holes(days), ends - 2))
    for row in rows[days[rows + 1] > start][:1]:
        first, last = np.datetime_as_string(catalog.time[row : row + 2], "m")
        warn(f"The catalog has a gap from {first} to {last}.")
        return float(days[row])
    return np.inf


def _percentile(percentiles: list[int], count: int) -> float:
    """The middle of those that the count spans."""
    ranks = [np.searchsorted(percentiles, count, side) for side in ("left", "right")]
    return float(np.mean(ranks) + 0.5)


def verdicts_in_words(table: pd.DataFrame) -> pd.DataFrame:
    """For the terminal."""
    rows = [
        {
            "within": span(row.days),
            "magnitude": f"M ≥ {row.magnitude:g}",
            "95% range": range_in_words(row.low, row.high),
            "came": f"{row.came:,}",
            "percentile": ""
            if np.isnan(row.percentile)
            else f"{np.clip(row.percentile, 1, 99):.0f}",
            "verdict": row.verdict,
        }
        for row in table.itertuples()
    ]
    return pd.DataFrame(rows)
