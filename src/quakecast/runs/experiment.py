"""What an experiment is given, and what it gives back."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, cast

import pandas as pd
import xarray as xr

from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.errors import QuakecastError
from quakecast.evaluation.intervals import Comparison
from quakecast.experiments.schedule import Schedule
from quakecast.experiments.settings import Config
from quakecast.reporting.report import Section
from quakecast.reporting.tables import with_intervals
from quakecast.training.fitter import Fitter

EXPERIMENTS = ("location", "monthly", "yearly", "interevent", "sources")


@dataclass(frozen=True)
class Job:
    """`catalog` is already cut to the config's bounds and declustered as it asks."""

    config: Config
    catalog: Catalog
    fitter: Fitter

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

    @property
    def strict(self) -> bool:
        return bool(self.config["protocol"] == "strict")


@dataclass(frozen=True, eq=False)
class Outcome:
    """Everything that goes into a run folder.

    `validation_loss` is what sweeps minimise, and never depends on the test cases. `cases` says
    what was scored: runs that agree in it can be compared. `state` is all that `forecast` needs,
    and `schedule` is None if it needs no catalog.
    `study` is one of the paper's tables, with its name.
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

    def score_table(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict(dict(self.scores), orient="index").astype(float)
        table = table.reindex(index=list(self.scores), columns=self.headline)
        return with_intervals(table.rename_axis("model"))


class Experiment(Protocol):
    """The two functions of each experiment's module."""

    def train(self, job: Job) -> Outcome: ...

    def forecast(
        self,
        config: Config,
        state: dict[str, Any],
        catalog: Catalog,
        times: TimeArray,
        fitter: Fitter,
    ) -> xr.Dataset | pd.DataFrame:
        """At each of the ascending `times`, from the events before it."""


def experiment_named(name: str) -> Experiment:
    if name not in EXPERIMENTS:
        raise QuakecastError(f"Unknown experiment '{name}'. Choose from: {', '.join(EXPERIMENTS)}.")
    return cast(Experiment, importlib.import_module(f"quakecast.experiments.{name}"))
