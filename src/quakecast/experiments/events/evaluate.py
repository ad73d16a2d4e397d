"""`quakecast evaluate` for an events run: its log-likelihoods again, and its daily forecasts."""

from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
import pandas as pd
from annotated_types import Ge, Interval

from quakecast.checking import check
from quakecast.errors import QuakecastError, import_extra
from quakecast.experiments.events.daily import (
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
from quakecast.forecast.fitted import simulator_for
from quakecast.forecast.options import ForecastOptions
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.intensity import Intensity
from quakecast.reporting.tables import print_table, with_intervals
from quakecast.runs.experiment import Evaluation
from quakecast.runs.point_processes import restore_models, with_run_limit
from quakecast.runs.trained import Run, scored_period
from quakecast.terminal import console
from quakecast.training.fitter import Fitter

SIMULATIONS = 1000


def evaluate(run: Run, asked: Evaluation) -> dict[str, Any]:
    """Print and return the scores. Daily forecasts are scored with `asked.csep` or `asked.days`."""
    days = check(asked.days, Annotated[float, Interval(gt=0, le=366)] | None, "--days")
    simulations = check(asked.simulations, Annotated[int, Ge(10)] | None, "--simulations")
    if asked.csep:
        import_extra("csep", "csep", "--csep")
    models = restore_models(run.config, run._checkpoint["state"], Fitter(), only=asked.model)
    model = next(iter(models))
    catalog, span = scored_period(run, asked, models[model].task.splits)
    catalogs = HistoryCache(catalog, span[1])
    if not len(catalogs.history(models[model]).targets(*span)):
        raise QuakecastError("No event to score lies between --start and --end. Widen them.")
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
    if not (asked.csep or days or simulations):
        return results

    days, simulations = days or 1.0, simulations or SIMULATIONS
    dates = np.arange(np.ceil(span[0]), span[1] - days + 1e-9)
    if not len(dates):
        raise QuakecastError(f"No forecast of {days:g} days fits between --start and --end.")
    options = with_run_limit(run.config, ForecastOptions())
    tables = {
        name: score_dates(
            simulator_for(
                Intensity(models[name], catalogs.history(models[name])), dates[0], options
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
