"""A stored run's error ratios under the bootstrap of tables.py, for `quakecast compare`."""

from quakecast.experiments.aftershocks.baselines import REFERENCES
from quakecast.experiments.aftershocks.tables import Summary
from quakecast.runs.pairing import FinishedRun, Resamples, Score, fingerprint


def resample(run: FinishedRun) -> Resamples:
    """Resample whole mainshocks, of the run's main catalog."""
    rows = run.predictions()
    summary = Summary(rows[rows["catalog"] == run.metrics["catalog"]])
    forecasts = summary.of(run.metrics["model"])[["mainshock", "row", "time", "count"]]
    shared = {
        "scored forecasts": fingerprint(forecasts),
        "reference models": [fingerprint(summary.of(name)[["crps"]]) for name in REFERENCES],
    }
    scores = {"ratio": Score("ratio", higher_is_better=False)}
    return Resamples(shared, scores, lambda model: {"ratio": summary.ratio(model).mean(axis=1)})
