"""Scores of forecasts that are issued every day, from their simulated catalogs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import from_days
from quakecast.evaluation.intervals import (
    Comparison,
    enough_cases,
    percentile_interval,
    resample_counts,
)
from quakecast.evaluation.regression import crps
from quakecast.experiments.events.csep import CatalogTests
from quakecast.pointprocess.maps import CellMaps, aligned_grid
from quakecast.pointprocess.simulation import Continuations, Simulator
from quakecast.reporting.tables import format_value
from quakecast.terminal import progress
from quakecast.training.cache import cached_fit

BUSY_EVENTS = 10
"""A forecast date is busy if the day before it had at least so many events."""

CELL_DEGREES = 0.1
DATES_PER_PART = 20
_BLOCK_DATES = 30
_LABELS = {
    "dates": "forecast dates",
    "busy_dates": f"of them busy (after {BUSY_EVENTS} or more events in a day)",
    "expected": "events expected",
    "observed": "events observed",
    "map_ll": "log score of the map, per event",
    "map_shape_ll": "the same for its shape alone",
    "crps_quiet": "CRPS of log(1 + count), quiet dates",
    "crps_busy": "CRPS of log(1 + count), busy dates",
    "in_range_quiet": "share within the 95% range, quiet dates",
    "in_range_busy": "share within the 95% range, busy dates",
    "capped": "catalogs that ran away",
    "number": "share that passes CSEP's number test",
    "spatial": "share that passes CSEP's spatial test",
    "magnitude": "share that passes CSEP's magnitude test",
    "pseudo_likelihood": "share that passes CSEP's pseudo-likelihood test",
}


def score_dates(
    simulator: Simulator,
    dates: FloatArray,
    *,
    days: float,
    simulations: int,
    csep: bool,
    label: str,
) -> pd.DataFrame:
    """A row per forecast date. Finished parts are cached, so a second call goes on from there."""
    intensity, history = simulator.intensity, simulator.intensity.history
    task, targets = history.task, history.catalog[history.is_target]
    maps = CellMaps(aligned_grid(task.region.bounds, CELL_DEGREES), task.region)
    tests = CatalogTests(maps.grid, task) if csep else None
    # The model is known by what it does: its kernels and its modulation.
    fingerprint = [
        float(each.double().sum())
        for each in (intensity.amplitude, intensity.kernels, *intensity.modulation)
    ]
    parts, rows = np.array_split(dates, -(-len(dates) // DATES_PER_PART)), []
    for part in progress(parts, f"Forecasting with {label}"):
        key = (task.to_dict(), simulator.law, fingerprint, part.tolist(), days, simulations, csep)
        with cached_fit("daily", key, history.events, model=intensity.model) as kept:
            if not kept:
                found = simulator(part, days, simulations)
                kept["rows"] = [
                    _score(simulator, found, start, targets, maps, tests)
                    for start in range(len(part))
                ]
        rows += kept["rows"]
    return pd.DataFrame(rows, pd.Index(from_days(dates), name="time"))


def _score(
    simulator: Simulator,
    found: Continuations,
    start: int,
    targets: Catalog,
    maps: CellMaps,
    tests: CatalogTests | None,
) -> dict[str, float]:
    day, counts = found.start_days[start], found.counts[start]
    observed = targets.between(from_days(day), from_days(day + found.days))
    low, high = np.quantile(counts, [0.025, 0.975], method="inverted_cdf")
    expected = simulator.expected(maps, found, start, draws=40_000).ravel()
    cell = maps.grid.cells_of(observed.latitude, observed.longitude)
    at_events = np.log(expected[cell[cell >= 0]].clip(min=1e-12))
    row = {
        "before": len(targets.between(from_days(day - 1), from_days(day))),
        "observed": len(observed),
        "expected": counts.mean(),
        "low": low,
        "high": high,
        "crps": crps(np.log1p(counts), np.log1p(len(observed))),
        "map_ll": at_events.sum() - expected.sum(),
        "map_shape_ll": (at_events - np.log(expected.sum())).sum(),
        "capped": found.capped.reshape(-1, found.count)[start].sum(),
        **(tests(found, start, observed) if tests else {}),
    }
    return {name: float(value) for name, value in row.items()}


def summarise_dates(table: pd.DataFrame) -> dict[str, float]:
    """Means over the dates, and apart for the quiet and the busy ones."""
    busy, events = table["before"] >= BUSY_EVENTS, table["observed"].sum()
    inside = table["observed"].between(table["low"], table["high"])
    passed = {
        name.removeprefix("passed_"): column.mean()
        for name, column in table.filter(like="passed_").items()
    }
    return {
        "dates": len(table),
        "busy_dates": int(busy.sum()),
        "expected": table["expected"].sum(),
        "observed": int(events),
        "map_ll": table["map_ll"].sum() / events,
        "map_shape_ll": table["map_shape_ll"].sum() / events,
        "crps_quiet": table["crps"][~busy].mean(),
        "crps_busy": table["crps"][busy].mean(),
        "in_range_quiet": inside[~busy].mean(),
        "in_range_busy": inside[busy].mean(),
        "capped": int(table["capped"].sum()),
        **passed,
    }


def scores_table(summaries: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """The models' summaries side by side, in words."""
    columns = {
        model: {_LABELS[name]: format_value(value) for name, value in summary.items()}
        for model, summary in summaries.items()
    }
    return pd.DataFrame(columns).rename_axis("score")


def compare_dates(tables: Mapping[str, pd.DataFrame]) -> list[Comparison]:
    """The first model against each other, with intervals from a block bootstrap over the dates."""
    model, *others = tables
    ours, comparisons = tables[model], []
    busy, weights = (
        (ours["before"] >= BUSY_EVENTS).to_numpy(),
        resample_counts(len(ours), _BLOCK_DATES),
    )
    weights, events = np.vstack([np.ones(len(ours)), weights]), ours["observed"].to_numpy()
    scores = (
        ("the map's log score", "map_ll", 1, events),
        ("the log score of the map's shape", "map_shape_ll", 1, events),
        ("CRPS after quiet days", "crps", ~busy, ~busy),
        ("CRPS after busy days", "crps", busy, busy),
    )
    for name in others:
        for label, column, chosen, cases in scores:
            difference = (ours[column] - tables[name][column]).to_numpy() * chosen
            with np.errstate(invalid="ignore", divide="ignore"):
                whole, *draws = weights @ difference / (weights @ cases)
            interval = percentile_interval(
                np.array(draws if enough_cases(cases, _BLOCK_DATES) else [])
            )
            comparisons.append(
                Comparison(model, name, label, float(whole), *interval, column != "crps")
            )
    return comparisons
