"""Scoring a trained location model again: on other years, other files, or by CSEP's tests."""

from typing import Any

import pandas as pd

from quakecast.errors import QuakecastError
from quakecast.experiments.location.csep import CsepTests
from quakecast.experiments.location.guards import check_causal
from quakecast.experiments.location.memory import check_evaluation
from quakecast.experiments.location.scores import HEADLINE, compare_forecasts, score_forecasts
from quakecast.experiments.location.trained import check_history, predict_all, restore
from quakecast.reporting.tables import print_table, with_intervals
from quakecast.runs.experiment import Evaluation
from quakecast.runs.trained import Run, scored_period
from quakecast.terminal import console, progress
from quakecast.training.fitter import Fitter


def evaluate(run: Run, asked: Evaluation) -> dict[str, Any]:
    """Print and return the scores of the run's model and baselines."""
    if asked.days or asked.simulations or asked.model:
        raise QuakecastError("--days, --simulations and --model are for events runs.")
    state = run._checkpoint["state"]
    task, forecasters = restore(run.config, state, Fitter({"devices": asked.devices}))
    tests = CsepTests(task.grid, task.target_magnitude, state["b_value"]) if asked.csep else None
    catalog, span = scored_period(run, asked, task.splits)
    events, issue_days = task.grid.place(catalog).before(span[1]), task.issue_days_between(*span)
    if not task.positive_windows(events, issue_days).any():
        raise QuakecastError(
            "No whole forecast window between --start and --end has a target event. Widen them."
        )
    check_history(forecasters, state, events, span[0])
    check_evaluation(task, forecasters, events, issue_days)

    forecasts = predict_all(forecasters, events, issue_days)
    if run.config["protocol"] == "strict":
        check_causal(forecasters, events, issue_days)
    scored = score_forecasts(task, forecasts, task.labels(events, issue_days))
    results = {"models": {name: each.scores for name, each in scored.items()}}
    console.print(f"Scores on {run.config['catalog']['title']}", style="bold")
    scores = pd.DataFrame(results["models"]).T[list(HEADLINE)].rename_axis("model")
    print_table(with_intervals(scores))
    for comparison in compare_forecasts(scored, next(iter(scored))):
        console.print(str(comparison))
    if tests is None:
        return results

    issue_days = task.issue_days_between(*span, every=task.window_days[1] - task.window_days[0])
    counts = {
        name: each.expected_counts(events, issue_days, each.predict(events, issue_days))
        for name, each in progress(forecasters.items(), "Expected counts of each model")
    }
    targets = events.at_least(task.target_magnitude)
    results["csep"] = tests(counts, [task.following(targets, day) for day in issue_days])
    table = pd.DataFrame.from_dict(results["csep"], orient="index").rename_axis("model")
    console.print("\nCSEP tests: the share of windows that pass each at the 5% level", style="bold")
    print_table(table.loc[:, ~table.columns.str.startswith("t_")])
    console.print(
        f"Paired T test of {table.index[0]} against each, in nats per earthquake", style="bold"
    )
    print_table(table.filter(regex="^t_").iloc[1:])
    return results
