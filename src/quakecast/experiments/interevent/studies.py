"""Table I of Alexandridis et al. (2014)."""

from dataclasses import replace

import pandas as pd

from quakecast.evaluation.regression import regression_scores
from quakecast.experiments.interevent.baselines import mean_interval
from quakecast.experiments.interevent.task import IntereventTask
from quakecast.runs.experiment import Job
from quakecast.terminal import console


def table1(job: Job, task: IntereventTask) -> pd.DataFrame:
    """Score each model on the raw catalog, the declustered one, and with main events 0.2 larger."""
    main = task.main_magnitude
    settings = replace(task.settings, main_magnitude=main, min_magnitude=task.intervals.edges[0])
    raw = IntereventTask.derive(replace(settings, decluster=None), job.catalog)
    raised = replace(settings, main_magnitude=round(main + 0.2, 6))
    larger = IntereventTask.derive(raised, job.catalog)
    rows = []
    for number, case in enumerate((raw, task, larger)):
        catalog = "declustered" if case.settings.decluster else "raw"
        for name, spec in job.rivals.items():
            console.print(f"Study: {name}, {catalog}, above M {case.main_magnitude:g}")
            label = f"study_{number}_{name}"
            model = case.fit(spec, job.fitter.quiet(), label)
            predicted = case.nested(spec, job.fitter, label) if job.strict else model.held_out
            scores = regression_scores(predicted, case.years)
            row = {
                "catalog": catalog,
                "above": case.main_magnitude,
                "main_events": len(case.intervals.main),
                "model": name,
                "r2": scores["r2"],
                "rmse": scores["rmse"],
                "mean_interval_rmse": regression_scores(mean_interval(case), case.years)["rmse"],
                "bands": case.bands(model),
                "periods": model.periods,
                "network": model.size,
            }
            rows.append(row)
    return pd.DataFrame(rows)


STUDIES = {"table1": table1}
