"""The public DataModule of `sequence_net` and any other `SequenceEncoder`."""

from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from quakecast.catalog.events import Catalog
from quakecast.experiments.aftershocks.datamodule import CaseDataModule
from quakecast.experiments.aftershocks.module import AftershocksModule
from quakecast.experiments.aftershocks.sequence_net import SequenceNetForecaster
from quakecast.experiments.aftershocks.task import AftershockTask
from quakecast.runs.own_trainer import job_for
from quakecast.runs.settings import factory


class AftershocksData(CaseDataModule):
    """Moments in a catalog's sequences, in one period each to train, validate and test on.

    `overrides` are those of `quakecast.train`.
    """

    def __init__(
        self, catalog: Catalog, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        job = job_for("aftershocks", catalog, overrides, config_dir)
        task = AftershockTask.of(job)
        if job.fitter.start:
            job.fitter.start.warn_of_hindsight(task.splits.test_start)
        self._model = model = factory(job.config["model"], SequenceNetForecaster)(task, job.fitter)
        self._module, data = model.prepare(task.splits.validation_start)
        vars(self).update(vars(data))

    def module(self) -> AftershocksModule:
        """A new module, with the weights that a run would start from."""
        ready = self._module
        module = AftershocksModule(deepcopy(ready.network), ready.settings, ready.loss.weights)
        module.optimization = self._model.fitter.controls.optimization
        return module

    def test_dataloader(self) -> Any:
        cases = self._model.cases_of(*self._model.task.splits.span("test"))
        cases = cases.with_features(self.cases.features)
        return self.in_order(cases, cases.between(-np.inf, np.inf))
