"""Scores a finished run's stored predictions again, under the bootstrap of its experiment.

An experiment takes part through a module `pairing.py`, whose `resample(run)` gives `Resamples`.
"""

import importlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from quakecast.arrays import FloatArray
from quakecast.errors import QuakecastError
from quakecast.runs.records import read_config, read_metrics


class UnpairedError(QuakecastError):
    """Why two models get no paired interval."""


class Score(NamedTuple):
    """A score that can be paired. `label` is its name in a run's own comparisons.

    A `shifted` one is resampled with a constant added, which cancels in a difference.
    """

    label: str
    higher_is_better: bool = True
    shifted: bool = False


@dataclass(frozen=True)
class Resamples:
    """A run's scores under a bootstrap that depends on nothing but the cases.

    Two runs can be paired if they agree in all of `cases`, whose keys are words for the user.
    `scores` go by their names in metrics.json, the main one first. `of(model)` gives for each score
    (1 + resamples,) values: on the cases as they are, and then on each resample.
    """

    cases: Mapping[str, object]
    scores: Mapping[str, Score]
    of: Callable[[str], Mapping[str, FloatArray]]


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """A run folder's records, and what follows from its predictions."""

    folder: Path
    config: dict[str, Any]
    metrics: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read the folder's config.yaml and metrics.json."""
        metrics = read_metrics(folder)
        return cls(folder, read_config(folder), metrics)

    @property
    def period(self) -> str:
        """`test`, or `validation` for a sweep's trial that has not been tested."""
        return str(self.metrics.get("period") or self.metrics["cases"].get("period", "test"))

    def predictions(self) -> pd.DataFrame:
        """predictions.csv, with its numbers exactly as they were scored."""
        return pd.read_csv(
            self.folder / "predictions.csv",
            dtype={"model": str, "catalog": str},
            keep_default_na=False,
            na_values=[""],
            converters={"probability": float},  # pandas 2 would round, which makes ties
        )

    @cached_property
    def resamples(self) -> Resamples:
        """Raises `UnpairedError` if the experiment or the folder does not allow them."""
        name, experiments = self.metrics["experiment"], Path(__file__).parents[1] / "experiments"
        if name not in {path.parent.name for path in experiments.glob("*/pairing.py")}:
            raise UnpairedError(f"The experiment {name} has no pairing.py to resample its runs.")
        with self._reading():
            return importlib.import_module(f"quakecast.experiments.{name}.pairing").resample(self)

    def resampled(self, model: str) -> Mapping[str, FloatArray]:
        """One model's scores under the bootstrap, once they are known to be those of the run."""
        if model not in self._resampled:
            with self._reading():
                scores = self.resamples.of(model)
            for name, values in scores.items():
                stored = self.metrics["models"][model].get(name)
                if stored is None or self.resamples.scores[name].shifted:
                    continue
                if not np.isclose(values[0], stored, rtol=1e-4, atol=1e-6):
                    raise UnpairedError(
                        f"The predictions in {self.folder} no longer give the {name} of its"
                        " metrics.json. Restore its files and its catalog, or train again."
                    )
            self._resampled[model] = scores
        return self._resampled[model]

    @cached_property
    def _resampled(self) -> dict[str, Mapping[str, FloatArray]]:
        return {}

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, LookupError, ValueError) as error:
            raise UnpairedError(
                f"The predictions in {self.folder} are missing or damaged ({error})."
            ) from error


def fingerprint(cases: pd.DataFrame) -> bytes:
    """Equal for tables with the same rows in the same order, to six decimals."""
    return pd.util.hash_pandas_object(cases.round(6), index=False).to_numpy().tobytes()
