"""The public DataModule of the networks over seismicity indicators."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import pandas as pd
import torch

from quakecast.catalog.events import Catalog
from quakecast.catalog.indicators import as_inputs
from quakecast.checking import parse
from quakecast.experiments.monthly.models import nearest_start
from quakecast.experiments.monthly.task import MonthlySettings, MonthlyTask
from quakecast.runs.own_trainer import job_for
from quakecast.runs.settings import factory
from quakecast.training.indicator_networks import IndicatorNetwork
from quakecast.training.indicators import IndicatorModule, NetworkClassifier
from quakecast.training.table import TableDataModule


class MonthlyData(TableDataModule):
    """Each month's seismicity indicators, and whether it had an event of M ≥ `threshold`.

    `overrides` are those of `quakecast.train`. `indicators` is the number of inputs, and
    `threshold` is the lowest of `data.thresholds`. A batch is (inputs, labels, scored). It has the
    earlier months too, to warm up a recurrent network, and `scored` marks those of its own period.
    """

    def __init__(
        self, catalog: Catalog, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        job = job_for("monthly", catalog, overrides, config_dir)
        settings = parse(MonthlySettings, job.config["data"], "data")
        task = MonthlyTask.derive(settings, job.catalog, strict=True)
        self.threshold, self.indicators = task.thresholds[0], len(task.indicators)
        inputs, labels = task.table[list(task.indicators)], task.labels[:, 0]
        tested, start = task.rows("test"), job.fitter.start
        if start:
            start.warn_of_hindsight(task.splits.test_start)
        self._known = inputs[~tested], pd.DataFrame({"label": labels[~tested]})
        self._held_out = int(task.rows("validation").sum())
        self._fitter = replace(job.fitter, start=start and nearest_start(start, self.threshold))
        model = self._model = factory(job.config["model"], NetworkClassifier)()
        _, known = model.prepare(*self._known, held_out=self._held_out, fitter=self._fitter)
        columns = model.scaler(as_inputs(inputs)), labels
        rows = (torch.tensor(each, dtype=model.settings.dtype) for each in columns)
        super().__init__(
            known.train, known.validation, known.steps, test=(*rows, torch.tensor(tested))
        )

    def module(self, network: IndicatorNetwork | None = None) -> IndicatorModule:
        """A new, untrained module, around `network` or else the one that the overrides name."""
        model = copy(self._model)
        if network is not None:
            model.build = lambda _: network
        module, _ = model.prepare(*self._known, held_out=self._held_out, fitter=self._fitter)
        module.optimization = self._fitter.controls.optimization
        return module
