"""A stored run's maps under the block bootstrap of scores.py, for `quakecast compare`."""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from quakecast.arrays import FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.times import to_days, to_time
from quakecast.errors import QuakecastError
from quakecast.experiments.location.scores import REFERENCE, score_forecasts
from quakecast.experiments.location.task import LocationTask
from quakecast.runs.catalogs import catalog_settings, data_folder, load_catalog
from quakecast.runs.pairing import FinishedRun, Resamples, Score, UnpairedError

_SCORES = {
    "information_gain": Score("information gain", shifted=True),
    "pr_auc": Score("PR AUC"),
    "roc_auc": Score("ROC AUC"),
}


def resample(run: FinishedRun) -> Resamples:
    """Resample blocks of forecast dates. The outcomes come from the run's catalog, read again."""
    cases, file = run.metrics["cases"], run.folder / "predictions.nc"
    task = _task(cases)
    with xr.open_dataset(file, engine="netcdf4") as maps:
        issue_days = to_days(maps["time"].to_numpy())
    source = json.dumps({key: run.config[key] for key in ("catalog", "data_dir", "protocol")})
    try:
        events = task.grid.place(_catalog(source))
    except QuakecastError as error:
        raise UnpairedError(f"The outcomes of {run.folder} are in its catalog. {error}") from error
    positives = np.flatnonzero(task.labels(events, issue_days))
    if len(positives) != cases["positives"]:
        raise UnpairedError(f"The catalog has changed since {run.folder} was made. Restore it.")

    def of(model: str) -> dict[str, FloatArray]:
        with xr.open_dataset(file, engine="netcdf4") as maps:
            forecast = maps["probability"].sel(model=model).to_numpy()
        labels = np.zeros(forecast.shape, bool)
        labels.flat[positives] = True
        # Runs may differ in `smoothed`, so all gains are taken over the same even map.
        forecasts = {REFERENCE: np.full_like(forecast, labels.mean()), "stored": forecast}
        scored = score_forecasts(task, forecasts, labels)["stored"]
        return {name: np.append(scored.scores[name], scored.draws[name]) for name in _SCORES}

    shared = {
        "grids": task.grid,
        "forecast dates": issue_days.tolist(),
        "targets": (task.target_magnitude, task.window_days),
        "outcomes": positives.tolist(),
    }
    return Resamples(shared, _SCORES, of)


def _task(cases: dict[str, Any]) -> LocationTask:
    splits = {name: float(to_days(to_time(date))) for name, date in cases["splits"].items()}
    stored = {name: value for name, value in cases.items() if name not in ("issues", "positives")}
    return LocationTask.from_dict(stored | {"splits": splits})


@lru_cache(maxsize=1)
def _catalog(source: str) -> Catalog:
    """Read once for all the runs of a sweep. A new download would be another catalog."""
    config = json.loads(source)
    settings = catalog_settings(config)
    preset = data_folder(config) / f"{settings.name}.csv.gz"
    if not (settings.path or settings.simulated or preset.exists()):
        raise QuakecastError(f"Put it back as {preset}.")
    return settings.prepare(load_catalog(config), look_ahead=config["protocol"] == "paper")
