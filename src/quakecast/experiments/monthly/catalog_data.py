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

    A batch is (months, indicators) scaled inputs, (months,) labels and (months,) flags. It has the
    earlier months too, to warm up a recurrent network, and the flags mark those of its own period.

    Args:
        catalog: The earthquakes of all periods, as `quakecast.read_catalog` gives them.
        *overrides: Settings as for `quakecast.train`, such as `"model=rbf"`. Those of the Trainer,
            its loggers and its callbacks are not read.
        config_dir: A folder of your own config groups.

    Attributes:
        indicators: The number of inputs that the network must take.
        threshold: The magnitude that is forecast, which is the lowest of `data.thresholds`.

    Raises:
        QuakecastError: If a setting is unknown, or a period has too few events.

    Examples:
        >>> import quakecast
        >>> from quakecast.lightning import MonthlyData
        >>> catalog = quakecast.simulate_catalog(start=2005)
        >>> data = MonthlyData(catalog, "model=rbf", "data.thresholds=[4.5]")
        >>> ((inputs, labels, scored),) = data.test_dataloader()
        >>> data.threshold, inputs.shape[1] == data.indicators
        (4.5, True)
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
        """Build a new module, with the weights that a run would start from.

        Args:
            network: Your own, which takes `indicators` inputs. By default, the one that the
                overrides name.

        Returns:
            An `IndicatorModule` around the network.
        """
        model = copy(self._model)
        if network is not None:
            model.build = lambda _: network
        module, _ = model.prepare(*self._known, held_out=self._held_out, fitter=self._fitter)
        module.optimization = self._fitter.controls.optimization
        return module
