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
    """Moments in a catalog's sequences, for `sequence_net` or any other `SequenceEncoder`.

    A case is what was known at one moment after a mainshock, with the counts and places that
    followed. The cases are split in time, into periods to train, validate and test on.

    Args:
        catalog: The earthquakes of all periods, as `quakecast.read_catalog` gives them.
        *overrides: Settings as for `quakecast.train`, such as `"data.min_magnitude=3"`. Those of
            the Trainer, its loggers and its callbacks are not read.
        config_dir: A folder of your own config groups.

    Raises:
        QuakecastError: If a setting is unknown, or a period has too few events.

    Examples:
        >>> import quakecast
        >>> from quakecast.lightning import AftershocksData
        >>> catalog = quakecast.simulate_catalog(start=2010)
        >>> data = AftershocksData(catalog, "data.min_magnitude=3.5", "model.members=2")
        >>> len(data.module().network.heads)
        2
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
        """Build a new module, with the weights that a run would start from.

        Returns:
            The `AftershocksModule` of the model that the overrides name.
        """
        ready = self._module
        module = AftershocksModule(deepcopy(ready.network), ready.settings, ready.loss.weights)
        module.optimization = self._model.fitter.controls.optimization
        return module

    def test_dataloader(self) -> Any:
        cases = self._model.cases_of(*self._model.task.splits.span("test"))
        cases = cases.with_features(self.cases.features)
        return self.in_order(cases, cases.between(-np.inf, np.inf))
