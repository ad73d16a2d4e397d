"""Trained runs, as Python sees them."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import Reading, ReadOptions, read_events
from quakecast.catalog.times import Instant
from quakecast.errors import QuakecastError
from quakecast.experiments.catalogs import catalog_settings
from quakecast.experiments.composition import compose_config
from quakecast.experiments.job import experiment_named
from quakecast.experiments.records import read_metrics
from quakecast.experiments.runner import run_job
from quakecast.experiments.schedule import Schedule
from quakecast.training.checkpoints import load_checkpoint
from quakecast.training.fitter import Fitter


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
        settings, schedule = catalog_settings(self.config), self._checkpoint["schedule"]
        events = Catalog.from_arrays([], [], [], [])
        times = events.time
        if schedule:
            if catalog is None:
                raise QuakecastError(
                    "This forecast needs the earthquakes up to its issue time: pass --catalog FILE."
                )
            events = (
                catalog
                if isinstance(catalog, Catalog)
                else read_like_training(self, catalog).catalog
            )
            events = settings.prepare(events)
            times = Schedule(**schedule).times(events, at, until, every)
        experiment = experiment_named(self.config["experiment"])
        result = experiment.forecast(
            self.config, self._checkpoint["state"], events, times, Fitter()
        )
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
