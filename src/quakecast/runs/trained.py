"""Trained runs, as Python sees them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from quakecast.arrays import FloatArray
from quakecast.catalog.events import Catalog
from quakecast.catalog.reading import Reading, ReadOptions, read_events
from quakecast.catalog.splits import TimeSplits, day_or_none
from quakecast.catalog.times import Instant, day_of
from quakecast.errors import QuakecastError, warn
from quakecast.forecast.api import simulate_by
from quakecast.forecast.inputs.screening import without_stray_dates
from quakecast.forecast.options import ForecastOptions
from quakecast.forecast.result import Forecast
from quakecast.forecast.updates import issue_times
from quakecast.runs.catalogs import catalog_settings, data_end, load_catalog
from quakecast.runs.composition import compose_config
from quakecast.runs.experiment import Evaluation, Experiment, experiment_named
from quakecast.runs.point_processes import run_intensity
from quakecast.runs.records import read_config, read_metrics
from quakecast.runs.runner import run_job
from quakecast.runs.schedule import Schedule
from quakecast.runs.stored import load_stored_run
from quakecast.runs.trust import check_imports


@dataclass(frozen=True)
class Run:
    """A trained model and its results. Get one from `train` or `load_run`.

    Attributes:
        folder: Where the run's files are, such as report.html, metrics.json and model.ckpt.

    Examples:
        >>> import quakecast
        >>> run = quakecast.train("catalog=demo", "model=frequency", "baselines=[]")
        >>> run.config["data"]["target_magnitude"]
        3.5
        >>> maps = run.forecast(quakecast.simulate_catalog(), at="2019-01-01")
        >>> dict(maps["probability"].sizes)
        {'model': 2, 'time': 1, 'latitude': 40, 'longitude': 50}
    """

    folder: Path
    _checkpoint: dict[str, Any]
    _trusted: bool = False

    def __repr__(self) -> str:
        config = self.config
        return (
            f"Run({config['experiment']}: {config['model']['name']} on"
            f" {config['catalog']['title']})"
        )

    @property
    def config(self) -> dict[str, Any]:
        """The settings that the model was trained with, as nested dicts."""
        return self._checkpoint["config"]

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The content of metrics.json. `metrics["models"]` has every score, by model and name."""
        return read_metrics(self.folder)

    @property
    def scores(self) -> pd.DataFrame:
        """The headline test scores: a row for the model, and one for each baseline."""
        table = pd.DataFrame(self.metrics["models"], dtype=float).T
        return table.reindex(columns=self.metrics["headline"]).rename_axis("model")

    def forecast(
        self,
        catalog: Any = None,
        at: Instant | None = None,
        until: Instant | None = None,
        every: float | None = None,
        complete_until: Instant | None = None,
    ) -> xr.Dataset | pd.DataFrame:
        """Forecast from the events before an issue time, with a run of any experiment.

        Times are in UTC: ISO 8601 text, a date, a `datetime64` or a year.

        Args:
            catalog: Anything that `read_catalog` takes. A file is read with the run's own options.
                `sources` needs none.
            at: The issue time. The default is the run's first after the catalog's end, or the one
                before if that is far off. For `aftershocks` and `events`, it is that of `simulate`.
            until: Repeat the forecast up to this time.
            every: The days between those forecasts. The default is the run's own step.
            complete_until: The time up to which the catalog lists all events, if that is after its
                last one.

        Returns:
            For `location`, a Dataset with `probability` as (model, time, latitude, longitude). For
            `sources`, a Dataset on the crust's nodes. For the others, a DataFrame, which for
            `aftershocks` and `events` is `Forecast.table` at each `time`.

        Raises:
            QuakecastError: If the catalog ends long before an issue time, and is not
                `complete_until` then.
        """
        if self._experiment.forecast is None:
            return self._tables(catalog, at, until, every, complete_until)
        events = Catalog.from_arrays([], [], [], [])
        times = events.time
        if schedule := self._checkpoint["schedule"]:
            events = self._events(catalog)
            events = without_stray_dates(events) if at is None else events
            times = Schedule(**schedule).times(events, at, until, every, complete_until)
        result = self._experiment.forecast(self.config, self._checkpoint["state"], events, times)
        if isinstance(result, xr.Dataset):
            result.attrs["trained_on"] = self.config["catalog"]["title"]
        return result

    def intensity(
        self,
        catalog: Any,
        time: ArrayLike,
        latitude: ArrayLike | None = None,
        longitude: ArrayLike | None = None,
        model: str | None = None,
    ) -> FloatArray:
        """Compute an `events` run's rate of earthquakes at or above its cut.

        `time`, `latitude` and `longitude` broadcast against each other.

        Args:
            catalog: Anything that `read_catalog` takes. Each rate uses only the events strictly
                before its time.
            time: In UTC, as `datetime64` or ISO 8601 text.
            latitude: Degrees north. Leave out both positions for the rate in the whole region.
            longitude: Degrees east.
            model: A baseline's name, in place of the run's own model.

        Returns:
            λ(t) in events per day, or with positions λ(t, x) in events per day and km², in the
            broadcast shape.

        Raises:
            QuakecastError: If the run is of another experiment.
        """
        if (experiment := self.config["experiment"]) != "events":
            raise QuakecastError(
                f"An intensity needs a run of experiment=events, and this is {experiment}."
            )
        check_imports(self.config, self.folder, self._trusted)
        if (latitude is None) != (longitude is None):
            raise QuakecastError("Give both latitude and longitude, or neither.")
        try:
            places = [np.asarray(each, float) for each in (latitude, longitude) if each is not None]
            times, *places = np.broadcast_arrays(np.asarray(time, "datetime64[us]"), *places)
        except (TypeError, ValueError) as error:
            raise QuakecastError(f"The times and positions do not fit: {error}") from error
        if (
            np.isnat(times).any()
            or not np.isfinite(places).all()
            or (np.abs(places[:1]) > 90).any()
        ):
            raise QuakecastError("A time or position is missing, or a latitude is beyond ±90°.")
        if not times.size:
            return np.empty(times.shape)
        where = tuple(each.ravel() for each in places) or None
        state, name = self._checkpoint["state"], model or self.config["model"]["name"]
        return run_intensity(
            self.config, state, self._events(catalog), times.ravel(), where, name
        ).reshape(times.shape)

    def simulate(self, catalog: Any = None, at: Instant | None = None, **options: Any) -> Forecast:
        """Simulate what follows a catalog, by the model of an `aftershocks` or `events` run.

        Args:
            catalog: As in `quakecast.simulate`.
            at: As in `quakecast.simulate`.
            **options: Those of `quakecast.simulate`, but `model` names one of the run's baselines.
                An events run keeps its own region and cut.

        Returns:
            The forecast, with its table, map and catalogs.

        Raises:
            QuakecastError: If the run is of another experiment.
        """
        if self._experiment.model is None:
            raise QuakecastError(
                "Simulating needs a run of experiment=aftershocks or events, and this is"
                f" {self.config['experiment']}."
            )
        asked = ForecastOptions.parse(options)
        model = self._experiment.model(self.config, self._checkpoint["state"], asked)
        reading = None if catalog is None else self._reading(catalog)
        if reading and model.region:
            reading = replace(reading, catalog=self._events(reading))
        return simulate_by(model, reading, at, asked)

    def _tables(
        self, catalog: Any, at: Any, until: Any, every: float | None, complete_until: Any
    ) -> pd.DataFrame:
        """The table of `simulate` at each time."""
        reading = self._reading(catalog)
        times = [at] if until is None and every is None else issue_times(at, until, every)
        forecasts = (self.simulate(reading, each, complete_until=complete_until) for each in times)
        tables = pd.concat({each.time: each.table for each in forecasts}, names=["time"])
        return tables.reset_index("time").reset_index(drop=True)

    def _events(self, catalog: Any) -> Catalog:
        return catalog_settings(self.config).prepare(self._reading(catalog).catalog)

    def _reading(self, catalog: Any) -> Reading:
        if catalog is None:
            raise QuakecastError(
                "This forecast needs the earthquakes up to its issue time: pass --catalog FILE."
            )
        if isinstance(catalog, Catalog):
            return Reading(catalog, len(catalog))
        return catalog if isinstance(catalog, Reading) else read_like_training(self, catalog)

    @cached_property
    def _experiment(self) -> Experiment:
        """The run's experiment, once the code that its model would import has been checked."""
        check_imports(self.config, self.folder, self._trusted)
        return experiment_named(self.config["experiment"])


def train(*overrides: str, config_dir: str | Path | None = None) -> Run:
    """Train a model, score it beside its baselines and write a run folder, as the command does.

    Args:
        *overrides: Hydra overrides, one in each string, as in "experiment=events" or "seed=1". The
            folder is a new one under runs/, unless "output_dir=..." names it.
        config_dir: A folder of your own configs, laid out like conf/, such as one with
            model/my_gru.yaml.

    Returns:
        The finished run.

    Raises:
        QuakecastError: If a setting or the catalog is unfit, or the model sees the future.

    Examples:
        >>> import quakecast
        >>> run = quakecast.train("catalog=demo", "model=frequency", "baselines=[]")
        >>> run.scores["roc_auc"].round(1).to_dict()
        {'frequency': 0.9, 'smoothed': 0.9}
        >>> (run.folder / "report.html").exists()
        True
    """
    return load_run(run_job(compose_config(overrides, config_dir), overrides))


def load_run(path: str | Path, trust_code: bool = False) -> Run:
    """Open a finished run, also one that an earlier release stored.

    Args:
        path: A run folder, or a model.ckpt on its own, which is enough to forecast.
        trust_code: Let the run import model code that you have not installed, imported or trained
            with. Importing runs that code, so read it first.

    Returns:
        The run. Its model's code is not imported until it forecasts.

    Raises:
        QuakecastError: If the path holds no run, or one in a later release's format.

    Examples:
        >>> import quakecast
        >>> _ = quakecast.train("catalog=demo", "model=frequency", "baselines=[]", "output_dir=a")
        >>> quakecast.load_run("a")
        Run(location: frequency on a simulated catalog)
    """
    return Run(*load_stored_run(Path(path).expanduser()), trust_code)


def read_like_training(run: Run, source: Any) -> Reading:
    """With the run's reading options, unless the file is plainly of another kind."""
    options = catalog_settings(run.config).read
    if options != ReadOptions():
        with suppress(QuakecastError):
            reading = read_events(source, options)
            reading.notes.append("read with the run's catalog.read options")
            return reading
    return read_events(source, ReadOptions())


def scored_period(
    run: Run, asked: Evaluation, splits: TimeSplits
) -> tuple[Catalog, tuple[float, float]]:
    """The catalog that `quakecast evaluate` scores on, and the first and last day to score."""
    own = asked.catalog is None and not asked.end
    last = splits.end if own else day_or_none(asked.end, "--end")
    catalog = load_catalog(read_config(run.folder)) if asked.catalog is None else asked.catalog
    catalog = catalog_settings(run.config).prepare(catalog, run.config["protocol"] == "paper")
    first = day_or_none(asked.start, "--start")
    first = splits.test_start if first is None else first
    if catalog.days[0] > first:  # the years before the catalog are unknown, not quiet
        first = float(np.floor(catalog.days[0]) + 1)
        warn(f"The catalog begins on {day_of(catalog.time[0])}, so scoring starts there.")
    if first < splits.test_start:
        warn(
            f"The model was fitted on data up to {splits.dates()['test_start']}, so earlier scores"
            " are hindsight."
        )
    return catalog, (first, data_end(catalog, last))
