"""What an experiment is given, and what it gives back."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import xarray as xr

from quakecast.aftershocks.interface import AftershockModel
from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.checking import check
from quakecast.errors import QuakecastError
from quakecast.evaluation.intervals import Comparison
from quakecast.forecast.options import ForecastOptions
from quakecast.reporting.report import Section
from quakecast.reporting.tables import with_intervals
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config
from quakecast.training.fitter import Fitter


@dataclass(frozen=True)
class Job:
    """`catalog` is already cut to the config's bounds and declustered as it asks.

    A `trial` is one job of a sweep.
    """

    config: Config
    catalog: Catalog
    fitter: Fitter
    trial: bool = False

    @property
    def model(self) -> str:
        return str(self.config["model"]["name"])

    @property
    def rivals(self) -> dict[str, Config]:
        """The models that a study compares. The job's own comes with its overrides."""
        return {
            name: self.config["model"] if name == self.model else spec
            for name, spec in self.config["rivals"].items()
        }

    def study(self, studies: Mapping[str, Any]) -> str | None:
        """The one of `studies` that the config asks for, if any."""
        return check(self.config["study"], Literal[tuple(studies)] | None, "study")

    @property
    def strict(self) -> bool:
        return bool(self.config["protocol"] == "strict")


@dataclass(frozen=True, eq=False)
class Outcome:
    """Everything that goes into a run folder.

    `validation_loss` is what sweeps minimise, and never depends on the test cases. `cases` says
    what was scored: runs that agree in it can be compared. `state` is all that `forecast` needs,
    and `schedule` is None if it needs no catalog.
    `study` is one of the paper's tables, with its name. `period` is the one that was scored.
    """

    question: str
    scores: Mapping[str, Mapping[str, float]]
    headline: Sequence[str]
    comparisons: Sequence[Comparison]
    validation_loss: float | None
    cases: Mapping[str, Any]
    state: Mapping[str, Any]
    schedule: Schedule | None
    predictions: xr.Dataset | pd.DataFrame
    sections: Sequence[Section]
    score_notes: str = ""
    cautions: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, xr.Dataset | pd.DataFrame] = field(default_factory=dict)
    study: tuple[str, pd.DataFrame] | None = None
    period: Literal["test", "validation"] = "test"

    def score_table(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict(dict(self.scores), orient="index").astype(float)
        table = table.reindex(index=list(self.scores), columns=self.headline)
        return with_intervals(table.rename_axis("model"))


@dataclass(frozen=True)
class Evaluation:
    """What `quakecast evaluate` was asked for. None stands for the run's own catalog or date."""

    catalog: Catalog | None = None
    start: str | None = None
    end: str | None = None
    csep: bool = False
    devices: int = 1
    days: float | None = None
    simulations: int | None = None
    model: str | None = None


@dataclass(frozen=True)
class Experiment:
    """What the commands need of an experiment. Its run.py holds one, named `EXPERIMENT`.

    `forecast(config, state, catalog, times)` forecasts at each of the ascending times, from the
    events before it. `evaluate(run, evaluation)` prints new scores and returns them. `writers`
    saves a forecast in further formats, by suffix. In place of `forecast`,
    `model(config, state, options)` gives a model that simulates a `Forecast`. `check(config)`
    refuses a job before its catalog is read.
    """

    train: Callable[[Job], Outcome]
    forecast: Callable[[Config, dict[str, Any], Catalog, TimeArray], Any] | None = None
    evaluate: Callable[[Any, Evaluation], dict[str, Any]] | None = None
    writers: Mapping[str, Callable[[Any, Path], None]] = field(default_factory=dict)
    model: Callable[[Config, dict[str, Any], ForecastOptions], AftershockModel] | None = None
    check: Callable[[Config], None] | None = None


def experiment_named(name: str) -> Experiment:
    """Find an experiment by its folder's name, so that no list of them has to be kept."""
    folder = Path(__file__).parents[1] / "experiments"
    names = sorted(path.parent.name for path in folder.glob("*/run.py"))
    if name not in names:
        raise QuakecastError(f"Unknown experiment '{name}'. Choose from: {', '.join(names)}.")
    return importlib.import_module(f"quakecast.experiments.{name}.run").EXPERIMENT
