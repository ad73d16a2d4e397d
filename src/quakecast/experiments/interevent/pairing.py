"""A stored run's errors under the bootstrap, for `quakecast compare`."""

from quakecast.arrays import FloatArray
from quakecast.evaluation.paired import resampled_rmse
from quakecast.runs.pairing import FinishedRun, Resamples, Score, fingerprint

_SCORES = {"forward_rmse": Score("forward RMSE", False), "rmse": Score("RMSE", False)}
_SUFFIXES = {"forward_rmse": "_forward", "rmse": ""}


def resample(run: FinishedRun) -> Resamples:
    """Resample single intervals. Only `protocol=strict` has forward forecasts, of later ones."""
    rows, own = run.predictions(), run.metrics["model"]
    scored = {
        name: rows.dropna(subset=own + suffix)
        for name, suffix in _SUFFIXES.items()
        if own + suffix in rows
    }

    def of(model: str) -> dict[str, FloatArray]:
        return {
            name: resampled_rmse(
                (each[model + _SUFFIXES[name]] - each["observed_years"]).to_numpy()
            )
            for name, each in scored.items()
        }

    intervals = [fingerprint(each[["time", "observed_years"]]) for each in scored.values()]
    return Resamples({"scored intervals": intervals}, {name: _SCORES[name] for name in scored}, of)
