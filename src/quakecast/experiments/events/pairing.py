"""A stored run's log-likelihoods under the bootstrap of scores.py, for `quakecast compare`."""

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray
from quakecast.catalog.times import to_days, to_time
from quakecast.experiments.events.scores import Gains
from quakecast.runs.pairing import FinishedRun, Resamples, Score, fingerprint

_SCORES = {
    "log_likelihood": Score("log-likelihood"),
    "temporal_ll": Score("temporal log-likelihood"),
    "spatial_ll": Score("spatial log-likelihood"),
}


def resample(run: FinishedRun) -> Resamples:
    """Resample stretches of the test period, with all their events."""
    by_model, cases = dict(list(run.predictions().groupby("model"))), run.metrics["cases"]
    events = by_model[run.metrics["model"]][["time", "latitude", "longitude", "magnitude"]]
    start, end = (float(to_days(to_time(cases[edge]))) for edge in ("test_start", "end"))
    times = pd.to_datetime(events["time"], format="ISO8601").dt.tz_localize(None)
    gains = Gains(to_days(times.to_numpy()), (start, end))
    steps = gains.weights.shape[1]
    too_few = np.isnan(gains(np.zeros(len(events)))[1])
    weights = np.vstack([np.ones(steps), gains.weights[:0] if too_few else gains.weights])

    def means(values: FloatArray) -> FloatArray:
        totals, counts = (weights @ np.bincount(gains.step, each, steps) for each in (values, None))
        with np.errstate(invalid="ignore", divide="ignore"):
            return totals / counts

    def of(model: str) -> dict[str, FloatArray]:
        parts = {name: means(by_model[model][name].to_numpy()) for name in list(_SCORES)[1:]}
        return {"log_likelihood": parts["temporal_ll"] + parts["spatial_ll"], **parts}

    shared = {
        "test periods": (start, end),
        "magnitude cuts": cases["min_magnitude"],
        "regions": cases["area_km2"],
        "test events": fingerprint(events),
    }
    return Resamples(shared, _SCORES, of)
