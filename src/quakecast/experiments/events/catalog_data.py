"""The public DataModule of `event_net`, `gru` and any other `NeuralPointProcess`."""

from copy import deepcopy
from functools import cached_property
from pathlib import Path

import torch

from quakecast.catalog.events import Catalog
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.experiments.events.task import EventsSettings
from quakecast.pointprocess.datamodule import Batch, EventsDataModule
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.models.interface import EventsModel
from quakecast.pointprocess.models.module import EventsModule, weighted_events
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.pointprocess.periods import Period
from quakecast.runs.catalogs import catalog_settings
from quakecast.runs.own_trainer import job_for
from quakecast.runs.settings import factory
from quakecast.training.precision import require_float64
from quakecast.training.table import OneBatch


class EventsData(EventsDataModule):
    """A catalog's events with their features, for `event_net` or any other `NeuralPointProcess`.

    A batch is a whole period, to train, validate or test on, with the history before it. On a Mac,
    give the Trainer `accelerator="cpu"`, since point processes need float64.

    Args:
        catalog: The earthquakes of all periods, as `quakecast.read_catalog` gives them.
        *overrides: Settings as for `quakecast.train`, such as `"model=gru"`. Those of the Trainer,
            its loggers and its callbacks are not read.
        config_dir: A folder of your own config groups.

    Raises:
        QuakecastError: If a setting is unknown, a period has too few events, or the model is not a
            network.

    Examples:
        >>> import quakecast
        >>> from lightning import Trainer
        >>> from quakecast.lightning import EventsData
        >>> catalog = quakecast.simulate_catalog(start=2015)
        >>> data = EventsData(catalog, "model=gru", "data.min_magnitude=3")
        >>> trainer = Trainer(accelerator="cpu", logger=False, enable_progress_bar=False)
        >>> (scores,) = trainer.test(data.module(), data, verbose=False)
        >>> sorted(scores)
        ['test/log_likelihood', 'test/spatial_ll', 'test/temporal_ll']
    """

    def __init__(
        self, catalog: Catalog, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        job = job_for("events", catalog, overrides, config_dir)
        settings = parse(EventsSettings, job.config["data"], "data")
        task = settings.task(job.catalog, catalog_settings(job.config).outline)
        if job.fitter.start:
            job.fitter.start.warn_of_hindsight(task.splits.test_start)
        model = factory(job.config["model"], EventsModel)(task, job.fitter)
        if not (isinstance(model, TrainedProcess) and model.fine_tunes):
            raise QuakecastError(
                f"model={job.model} is not trained by an EventsModule. Use model=event_net or a"
                " NeuralPointProcess, or call quakecast.train."
            )
        ready = model.prepare(HistoryCache(job.catalog, task.splits.test_start).history(model))
        super().__init__(
            ready.train,
            ready.validation,
            steps=ready.settings.steps_per_epoch,
            places=ready.settings.places,
            smaller_weight=ready.settings.smaller_weight,
            seed=job.fitter.seed,
        )
        self._catalog, self._model = job.catalog, model
        self._settings, self._prior = ready.settings, ready.prior

    def module(self) -> EventsModule:
        """Build a new module, with the weights that a run would start from.

        Returns:
            The `EventsModule` of the model that the overrides name.
        """
        network, prior = deepcopy((self._model.network, self._prior))
        events = weighted_events(self.train, self.smaller_weight)
        module = EventsModule(network, self._settings, events, prior)
        module.optimization = self._model.fitter.controls.optimization
        return module

    def setup(self, stage: str) -> None:
        if self.trainer:  # on a GPU, the sums over earlier events are taken in float64
            require_float64(self.trainer.strategy.root_device, "A point process")

    def test_dataloader(self) -> OneBatch[Batch]:
        return OneBatch(Batch.of_all(self._test))

    def transfer_batch_to_device(
        self, batch: Batch, device: torch.device, dataloader_idx: int
    ) -> Batch:
        moved = super().transfer_batch_to_device(batch, device, dataloader_idx)
        there = moved.period.weight.device == device
        return moved if there else moved._replace(period=moved.period.to(device))

    @cached_property
    def _test(self) -> Period:
        splits = self._model.task.splits
        history = HistoryCache(self._catalog, splits.end).history(self._model)
        return Period.of(history, *splits.span("test"))
