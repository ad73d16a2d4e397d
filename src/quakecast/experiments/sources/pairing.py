"""A stored run's errors in magnitude under the bootstrap, for `quakecast compare`."""

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray
from quakecast.catalog.times import to_days
from quakecast.evaluation.paired import resampled_rmse
from quakecast.runs.pairing import FinishedRun, Resamples, Score, fingerprint

BLOCK_DAYS = 91


def resample(run: FinishedRun) -> Resamples:
    """Resample quarters of a year. The baselines' maps are not stored, so no domain is paired."""
    rows = run.predictions()
    times = pd.to_datetime(rows["time"], format="ISO8601").dt.tz_localize(None)
    quarters = (to_days(times.to_numpy()) // BLOCK_DAYS).astype(np.int64)

    def of(model: str) -> dict[str, FloatArray]:
        if "rmse" not in run.metrics["models"][model]:
            return {}
        return {"rmse": resampled_rmse((rows[model] - rows["magnitude"]).to_numpy(), quarters)}

    events = fingerprint(rows[["time", "latitude", "longitude", "magnitude"]])
    return Resamples({"scored events": events}, {"rmse": Score("RMSE", False)}, of)
