"""Sets a saved forecast beside the earthquakes that followed it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quakecast.catalog.completeness import completeness_magnitude
from quakecast.catalog.events import Catalog
from quakecast.catalog.gaps import usual_silence_days
from quakecast.catalog.regions import Region
from quakecast.catalog.times import day_of, to_days, to_time
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.inputs.screening import screened
from quakecast.forecast.output.files import FORMAT_VERSION
from quakecast.forecast.words import range_in_words, span
from quakecast.tables.files import read_bytes

_KEYS = {"format_version", "time", "table", "area"}
_FARTHEST_KM = 500.0


def read_forecast(path: Path) -> dict[str, Any]:
    """The content of a forecast's .json."""
    try:
        saved = json.loads(read_bytes(path))
    except (ValueError, RecursionError):
        saved = None
    if not isinstance(saved, dict) or not saved.keys() >= _KEYS:
        raise QuakecastError(
            f"{path} is not a forecast's table. Give the file of `quakecast forecast -o NAME.json`,"
            " not an .oaf.json or a .geojson."
        )
    if saved["format_version"] > FORMAT_VERSION:
        raise QuakecastError(f"{path} is from a later quakecast. Upgrade to read it.")
    return saved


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
    if catalog.days[0] > start + min(usual, 1.0):
        warn(
            f"The catalog begins on {day_of(catalog.time[0])}, after the forecast. Any earlier"
            " earthquake is not counted."
        )
    area = Region.parse(saved["area"], "The forecast's area")
    if not len(catalog.within(area.bounds.widened(_FARTHEST_KM))):
        raise QuakecastError(
            f"The catalog has no event within {_FARTHEST_KM:g} km of the forecast's area,"
            f" {area.bounds}. Give one that covers it."
        )
    events = area.select(catalog)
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
        elif row["magnitude"] < complete - 0.15 and verdict != "above":
            verdict = "catalog incomplete"
        judged = verdict in ("below", "within", "above") and "percentiles" in row
        place = _percentile(row["percentiles"], came) if judged else np.nan
        rows.append({**row, "came": came, "percentile": place, "verdict": verdict})
    return pd.DataFrame(rows).drop(columns="percentiles", errors="ignore")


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
