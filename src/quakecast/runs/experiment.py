"""What an experiment is given, and what it gives back."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
import xarray as xr

from quakecast.aftershocks.interface import AftershockModel
from quakecast.arrays import TimeArray
from quakecast.catalog.events import Catalog
from quakecast.checking import check
from quakecast.errors import QuakecastError
from quakecast.evaluation.intervals import Comparison
from quakecast.forecast.options import ForecastOptions
from quakecast.reporting.report import TRAINING, Section
from quakecast.reporting.tables import with_intervals
from quakecast.runs.schedule import Schedule
from quakecast.runs.settings import Config
from quakecast.training.fitter import Fitter


@dataclass(frozen=True)
class Job:
    """What an experiment's `train` is given: the settings, the earthquakes and a way to fit.

    Attributes:
        config: Every setting of the run, as nested dicts with the content of config.yaml.
        catalog: The earthquakes of all periods, cut to the config's bounds and declustered as it
            asks. The experiment must keep the test period out of its fits.
        fitter: Trains a LightningModule with the run's device, loggers and checkpoints.
        trial: Whether the job is a trial of a search, which needs only the model's validation
            loss. `train` may then return `Outcome.of_trial` early. If it scores the test anyway,
            the run leaves those scores out.
        in_sweep: Whether the job is one of several that one command started, as with `-m`.
            The runs of `best_of` do not count as such.

    Examples:
        A job of your own making tests an experiment's `train` without a run folder.

        >>> import quakecast
        >>> from quakecast.experiments import Job
        >>> catalog = quakecast.Catalog.from_arrays(["2019-07-06"], [35.77], [-117.6], [7.1])
        >>> config = {"model": {"name": "recent_rate"}, "protocol": "strict"}
        >>> job = Job(config, catalog, fitter=None)
        >>> job.model, job.strict, job.trial
        ('recent_rate', True, False)
    """

    config: Config
    catalog: Catalog
    fitter: Fitter
    trial: bool = False
    in_sweep: bool = False

    @property
    def model(self) -> str:
        """The name of the run's model, as in `model=`."""
        return str(self.config["model"]["name"])

    @property
    def rivals(self) -> dict[str, Config]:
        """The models that a study compares. The job's own comes with its overrides."""
        return {
            name: self.config["model"] if name == self.model else spec
            for name, spec in self.config["rivals"].items()
        }

    def study(self, studies: Mapping[str, Any]) -> str | None:
        """Read the setting `study`, which asks for one of a paper's tables.

        Args:
            studies: The experiment's studies, by name.

        Returns:
            The name that the config asks for. None if it asks for none, and in a trial.

        Raises:
            QuakecastError: If the name is not among `studies`.
        """
        study: str | None = check(self.config["study"], Literal[tuple(studies)] | None, "study")
        return None if self.trial else study

    @property
    def strict(self) -> bool:
        """Whether the protocol is `strict`, which keeps test data out of training and tuning."""
        return bool(self.config["protocol"] == "strict")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an experiment's `train` returns. quakecast writes the run folder from it.

    Attributes:
        question: What is forecast, as one sentence for the report.
        scores: `{model: {score: value}}`, for the run's model and then its baselines. An undefined
            score is NaN.
        headline: The names of the scores that the terminal, the report and `compare` show.
        comparisons: The model's differences from its baselines, with their 95% intervals, as
            `compare_probabilities` gives them. The first one's score decides the verdict.
        validation_loss: What a search minimises. It must not depend on the test cases. None if the
            experiment has no validation period.
        cases: What was scored, such as the splits and thresholds, as plain values. Runs that agree
            in it can be compared.
        state: All that the experiment's `forecast` needs, as tensors and plain values.
        schedule: When forecasts can be issued, or None if they need no catalog.
        predictions: The scored forecasts. A DataFrame becomes predictions.csv, and a Dataset
            predictions.nc. None writes neither.
        sections: Further parts of the report, each with a title, and a table or a figure.
        score_notes: Text for the report, above the table of scores.
        cautions: Sentences for the top of the report, and for the `warnings` in metrics.json.
        details: Further plain values for metrics.json.
        files: Further DataFrames and Datasets to write, by file name.
        study: The name and the content of one of a paper's tables, if the run made one.
        period: The period that `scores`, `comparisons` and `predictions` are of.

    Examples:
        >>> import pandas as pd
        >>> from quakecast.experiments import Outcome
        >>> outcome = Outcome(
        ...     question="Will next week have an earthquake?",
        ...     scores={"mine": {"brier": 0.18}, "base_rate": {"brier": 0.25}},
        ...     headline=["brier"],
        ...     comparisons=[],
        ...     validation_loss=0.2,
        ...     cases={"test_start": "2015-01-01"},
        ...     state={"memory_days": 90},
        ...     schedule=None,
        ...     predictions=pd.DataFrame({"mine": [0.3, 0.6]}),
        ...     sections=[],
        ... )
        >>> list(outcome.score_table().index)
        ['mine', 'base_rate']
        >>> trial = outcome.without_test()
        >>> trial.validation_loss, trial.scores, trial.predictions
        (0.2, {}, None)
    """

    question: str
    scores: Mapping[str, Mapping[str, float]]
    headline: Sequence[str]
    comparisons: Sequence[Comparison]
    validation_loss: float | None
    cases: Mapping[str, Any]
    state: Mapping[str, Any]
    schedule: Schedule | None
    predictions: xr.Dataset | pd.DataFrame | None
    sections: Sequence[Section]
    score_notes: str = ""
    cautions: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, xr.Dataset | pd.DataFrame] = field(default_factory=dict)
    study: tuple[str, pd.DataFrame] | None = None
    period: Literal["test", "validation"] = "test"

    @classmethod
    def of_trial(
        cls,
        question: str,
        validation_loss: float | None,
        *,
        cases: Mapping[str, Any],
        state: Mapping[str, Any],
        schedule: Schedule | None = None,
        sections: Sequence[Section] = (),
    ) -> Self:
        """Make the outcome of a trial that stops once it has its validation loss.

        Args:
            question: What is forecast, as one sentence.
            validation_loss: What the search minimises.
            cases: The splits and targets, as plain values.
            state: All that the experiment's `forecast` needs.
            schedule: When forecasts can be issued, or None if they need no catalog.
            sections: Parts of the report that show nothing of the test period.

        Returns:
            An outcome without scores or predictions.
        """
        return cls(
            question,
            scores={},
            headline=(),
            comparisons=(),
            validation_loss=validation_loss,
            cases={**cases, "period": "validation"},
            state=state,
            schedule=schedule,
            predictions=None,
            sections=sections,
            period="validation",
        )

    def without_test(self) -> Self:
        """Leave out whatever might show the test period, as a run does for each trial.

        Returns:
            This outcome if its period is `validation`. Otherwise one with only the validation
            loss, the state, the training curves and the cautions.
        """
        if self.period == "validation":
            return self
        trial = self.of_trial(
            self.question,
            self.validation_loss,
            cases=self.cases,
            state=self.state,
            schedule=self.schedule,
            sections=[each for each in self.sections if each.title == TRAINING],
        )
        return replace(trial, cautions=self.cautions)

    def score_table(self) -> pd.DataFrame:
        """Tabulate the headline scores.

        Returns:
            A row for each model, with a score's `_low` and `_high` joined into one interval.
        """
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

    Attributes:
        train: `train(job)` fits and scores the model and its baselines, and returns an `Outcome`.
        forecast: `forecast(config, state, catalog, times)` returns a DataFrame or a Dataset with a
            forecast at each time, from the events before it. `state` is the outcome's, and `times`
            is an ascending (times,) array of `datetime64`, in UTC.
        evaluate: `evaluate(run, evaluation)` serves `quakecast evaluate`. It prints the scores of
            a `Run` on the catalog and dates that `evaluation` holds, and returns them as a dict.
        writers: Functions `write(forecast, path)` for further file formats, by suffix.
        model: In place of `forecast`, `model(config, state, options)` returns a model that
            simulates the catalogs of a `Forecast`.
        check: `check(config)` raises a `QuakecastError` for bad settings, before the catalog is
            read.

    Examples:
        >>> import quakecast
        >>> from quakecast.experiments import Experiment, Job, Outcome
        >>> def train(job):
        ...     error = abs(float(job.catalog.magnitude.mean()) - job.config["model"]["guess"])
        ...     return Outcome.of_trial("How large is the next one?", error, cases={}, state={})
        >>> EXPERIMENT = Experiment(train)
        >>> catalog = quakecast.Catalog.from_arrays(["2019-07-04"], [35.7], [-117.5], [6.5])
        >>> job = Job({"model": {"guess": 6.0}}, catalog, fitter=None, trial=True)
        >>> EXPERIMENT.train(job).validation_loss
        0.5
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
