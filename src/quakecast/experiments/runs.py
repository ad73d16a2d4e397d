"""Trained runs, as Python sees them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import Reading, ReadOptions, read_events
from quakecast.catalog.times import Instant, from_days, to_days, to_time
from quakecast.errors import QuakecastError
from quakecast.experiments.catalogs import catalog_settings
from quakecast.experiments.composition import compose_config
from quakecast.experiments.job import experiment_named
from quakecast.experiments.records import read_metrics
from quakecast.experiments.runner import run_job
from quakecast.training.checkpoints import load_checkpoint
from quakecast.training.fitter import Fitter

MOST_ISSUES = 20_000


@dataclass(frozen=True)
class Run:
    """A trained model and its results. Get one from `train` or `load_run`."""

    folder: Path
    _checkpoint: dict[str, Any]

    def __repr__(self) -> str:
        config = self.config
        return (
            f"Run({config['experiment']}: {config['model']['name']} on"
            f" {config['catalog']['title']})"
        )

    @property
    def config(self) -> dict[str, Any]:
        """The settings that the model was trained with."""
        return self._checkpoint["config"]

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The content of metrics.json."""
        return read_metrics(self.folder)

    @property
    def scores(self) -> pd.DataFrame:
        """The headline test scores of the model and its baselines."""
        table = pd.DataFrame(self.metrics["models"], dtype=float).T
        return table.reindex(columns=self.metrics["headline"]).rename_axis("model")

    def forecast(
        self,
        catalog: Any = None,
        at: Instant | None = None,
        until: Instant | None = None,
        every: float | None = None,
    ) -> xr.Dataset | pd.DataFrame:
        """A forecast from the events before `at`, which defaults to the catalog's end.

        `catalog` is anything that `read_catalog` takes. With `until`, forecasts repeat `every` so
        many days, or at the run's own step. `location` and `sources` give a Dataset, the other
        experiments a DataFrame.
        """
        config, settings = self.config, catalog_settings(self.config)
        experiment = experiment_named(config["experiment"])
        if (
            config["experiment"] == "sources"
        ):  # its forecast rests on the crust, not on recent events
            events = Catalog.from_arrays([], [], [], [])
        elif catalog is None:
            raise QuakecastError(
                "This forecast needs the earthquakes up to its issue time: pass --catalog FILE."
            )
        else:
            events = settings.prepare(
                catalog
                if isinstance(catalog, Catalog)
                else read_like_training(self, catalog).catalog
            )
        times = _issue_times(at, until, every, self._checkpoint["state"])
        result = experiment.forecast(config, self._checkpoint["state"], events, times, Fitter())
        if isinstance(result, xr.Dataset):
            result.attrs["trained_on"] = settings.title
        return result


def train(*overrides: str, config_dir: str | Path | None = None) -> Run:
    """Train as `quakecast train` does: `train("catalog=socal", "model=etas", "seed=1")`."""
    return load_run(run_job(compose_config(overrides, config_dir), overrides))


def load_run(path: str | Path) -> Run:
    """Open a run folder, or a model.ckpt on its own."""
    path = Path(path).expanduser()
    file = path if path.is_file() else path / "model.ckpt"
    if not file.exists():
        unfinished = (
            f" It is unfinished: go on with resume={path}."
            if (path / "config.yaml").exists()
            else ""
        )
        raise QuakecastError(f"{path} is not a trained run: there is no {file}.{unfinished}")
    checkpoint = load_checkpoint(file)
    if not {"config", "state"} <= checkpoint.keys():
        raise QuakecastError(
            f"{file} is a point to resume from, not a trained model. Give the run's folder."
        )
    return Run(file.parent, checkpoint)


def read_like_training(run: Run, source: Any) -> Reading:
    """With the run's reading options, unless the file is plainly of another kind."""
    options = catalog_settings(run.config).read
    if options != ReadOptions():
        with suppress(QuakecastError):
            reading = read_events(source, options)
            reading.notes.append("read with the run's catalog.read options")
            return reading
    return read_events(source, ReadOptions())


def _issue_times(
    at: Instant | None, until: Instant | None, every: float | None, state: dict[str, Any]
) -> TimeArray | None:
    if at is None:
        if until is not None:
            raise QuakecastError("--until needs --at.")
        return None
    first = to_time(at, "--at")
    span = float(to_days(first if until is None else to_time(until, "--until")) - to_days(first))
    step = state.get("step_days", 28 * state.get("step_months", 1)) if every is None else every
    if span < 0 or not 0 < step < np.inf:
        raise QuakecastError("--until must not come before --at, and --every must be above zero.")
    if (count := int(span / step + 1e-9) + 1) > MOST_ISSUES:
        raise QuakecastError(f"That makes more than {MOST_ISSUES:,} issue times. Raise --every.")
    if every is None and "step_months" in state:
        months = [
            pd.Timestamp(first) + pd.DateOffset(months=n * state["step_months"])
            for n in range(count)
        ]
        times = np.array(months, "datetime64[us]")
        return times[to_days(times) - to_days(first) <= span]
    return from_days(to_days(first) + step * np.arange(count))
