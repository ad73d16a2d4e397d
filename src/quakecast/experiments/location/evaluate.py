"""Scoring a trained location model again: on other years, other files, or by CSEP's tests."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.catalog.times import day_of
from quakecast.errors import QuakecastError, warn
from quakecast.evaluation.csep import CsepTests
from quakecast.evaluation.intervals import Comparison
from quakecast.evaluation.location import compare_forecasts, score_forecasts
from quakecast.experiments import location
from quakecast.experiments.catalogs import catalog_settings, data_end, load_catalog
from quakecast.experiments.records import read_config
from quakecast.experiments.runs import Run
from quakecast.features.grid import GridEvents
from quakecast.features.location_task import LocationTask
from quakecast.features.splits import day_or_none
from quakecast.forecasters.interface import Forecaster
from quakecast.training.fitter import Fitter


@dataclass(frozen=True, eq=False)
class Reevaluation:
    task: LocationTask
    forecasters: dict[str, Forecaster]
    events: GridEvents
    span: tuple[float, float]
    b_value: float

    @classmethod
    def of(
        cls, run: Run, catalog: Catalog | None, start: str | None, end: str | None, devices: int = 1
    ) -> Self:
        if run.config["experiment"] != "location":
            raise QuakecastError(
                f"evaluate takes location runs, and {run.folder} is {run.config['experiment']}."
            )
        state = run._checkpoint["state"]
        task, forecasters = location.restore(run.config, state, Fitter({"devices": devices}))
        last = day_or_none(end, "--end") if end or catalog is not None else task.splits.end
        catalog = load_catalog(read_config(run.folder)) if catalog is None else catalog
        catalog = catalog_settings(run.config).prepare(
            catalog, look_ahead=run.config["protocol"] == "paper"
        )
        first = day_or_none(start, "--start")
        first = task.splits.test_start if first is None else first
        if catalog.days[0] > first:  # the years before the catalog are unknown, not quiet
            first = float(np.floor(catalog.days[0]) + 1)
            warn(f"The catalog begins on {day_of(catalog.time[0])}, so scoring starts there.")
        span = first, data_end(catalog, last)
        if span[0] < task.splits.test_start:
            warn(
                f"The model was fitted on data up to {task.splits.dates()['test_start']}, so"
                " earlier scores are hindsight."
            )
        events = task.grid.place(catalog).before(span[1])
        if not task.positive_windows(events, task.issues_between(*span)).any():
            raise QuakecastError(
                "No whole forecast window between --start and --end has a target event. Widen them."
            )
        location.check_history(forecasters, state, events, first)
        return cls(task, forecasters, events, span, state["b_value"])

    def scores(self) -> tuple[dict[str, dict[str, float]], list[Comparison]]:
        issues = self.task.issues_between(*self.span)
        forecasts = {
            name: each.predict(self.events, issues) for name, each in self.forecasters.items()
        }
        scored = score_forecasts(self.task, forecasts, self.task.labels(self.events, issues))
        return {name: each.scores for name, each in scored.items()}, compare_forecasts(
            scored, next(iter(scored))
        )

    def csep(self) -> dict[str, dict[str, float]]:
        task, (opens, closes) = self.task, self.task.window_days
        tests = CsepTests(task.grid, task.target_magnitude, self.b_value)
        issues = task.issues_between(*self.span, every=closes - opens)
        counts = {
            name: each.expected_counts(self.events, issues, each.predict(self.events, issues))
            for name, each in self.forecasters.items()
        }
        return tests(
            counts,
            [
                task.following(self.events, issue).at_least(task.target_magnitude)
                for issue in issues
            ],
        )
