"""`quakecast evaluate` for an events run: its log-likelihoods again, and its daily forecasts."""

from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
import pandas as pd
from annotated_types import Interval

from quakecast.aftershocks.interface import MAX_MAGNITUDE
from quakecast.aftershocks.point_process import simulator_for
from quakecast.checking import check
from quakecast.errors import QuakecastError, import_extra
from quakecast.experiments.events.daily import (
    DATES_PER_PART,
    compare_dates,
    score_dates,
    scores_table,
    summarise_dates,
)
from quakecast.experiments.events.scores import (
    HEADLINE,
    REFERENCE,
    Gains,
    compare_models,
    summarise,
)
from quakecast.pointprocess.catalogs import MOST_EVENTS
from quakecast.pointprocess.history_cache import HistoryCache, as_process
from quakecast.pointprocess.intensity import Intensity
from quakecast.reporting.tables import print_table, with_intervals
from quakecast.runs.experiment import Evaluation
from quakecast.runs.point_processes import restore_models
from quakecast.runs.trained import Run, scored_period
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

SIMULATIONS = 1000
_Simulations = Annotated[int, Interval(ge=10, le=100_000)]


def evaluate(run: Run, asked: Evaluation) -> dict[str, Any]:
    """Print and return the scores. Daily forecasts are scored with `asked.csep` or `asked.days`."""
    days = check(asked.days, Annotated[float, Interval(gt=0, le=366)] | None, "--days")
    simulations = check(asked.simulations, _Simulations | None, "--simulations")
    if asked.csep:
        import_extra("csep", "csep", "--csep")
    models = restore_models(run.config, run._checkpoint["state"], Fitter(), only=asked.model)
    model = next(iter(models))
    catalog, span = scored_period(run, asked, models[model].task.splits)
    catalogs = HistoryCache(catalog, span[1])
    if not (targets := len(catalogs.history(models[model]).targets(*span))):
        raise QuakecastError("No event to score lies between --start and --end. Widen them.")
    daily = bool(asked.csep or days or simulations)
    days, simulations = days or 1.0, simulations or SIMULATIONS
    dates = np.arange(np.ceil(span[0]), span[1] - days + 1e-9)
    if daily:
        as_process(models[model])
        _check_size(len(dates), days, simulations, targets / (span[1] - span[0]))
    events, scored = catalogs.score(models, span)
    gains = Gains(events.days, span)
    results: dict[str, Any] = {"models": summarise(scored, gains)}
    counted = "1 event" if len(events) == 1 else f"{len(events):,} events"
    console.print(f"Log-likelihoods of {counted}", style="bold")
    print_table(
        with_intervals(pd.DataFrame(results["models"]).T[list(HEADLINE)].rename_axis("model"))
    )
    for comparison in compare_models(scored, gains)[::3]:
        console.print(str(comparison))
    if not daily:
        return results

    largest = run.config["data"].get("max_magnitude") or MAX_MAGNITUDE
    tables = {
        name: score_dates(
            simulator_for(
                Intensity(as_process(models[name]), catalogs.history(models[name])),
                dates[0],
                largest,
            ),
            dates,
            days=days,
            simulations=simulations,
            csep=asked.csep,
            label=name,
        )
        for name in dict.fromkeys([model, REFERENCE, "etas_adaptive"])
        if name in models
    }
    comparisons = compare_dates(tables)
    results["forecasts"] = {name: summarise_dates(table) for name, table in tables.items()}
    results["comparisons"] = [{**asdict(each), "verdict": each.verdict} for each in comparisons]
    console.print(f"\n{days:g}-day forecasts, each of {simulations:,} catalogs", style="bold")
    print_table(scores_table(results["forecasts"]))
    for comparison in comparisons:
        console.print(str(comparison))
    return results


def _check_size(dates: int, days: float, simulations: int, events_per_day: float) -> None:
    if not dates:
        raise QuakecastError(f"No forecast of {days:g} days fits between --start and --end.")
    if (events := min(dates, DATES_PER_PART) * simulations * days * events_per_day) > MOST_EVENTS:
        raise QuakecastError(
            f"{simulations:,} catalogs of {days:g} days would hold some {events:,.0f} events at"
            f" once, above the limit of {MOST_EVENTS:,}. Lower --simulations or --days."
        )
