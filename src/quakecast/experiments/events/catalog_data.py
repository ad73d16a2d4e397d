"""The public DataModule of `event_net`, `gru` and any other `NeuralPointProcess`."""

from copy import deepcopy
from functools import cached_property
from pathlib import Path

import torch

from quakecast.catalog.events import Catalog
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.experiments.events.task import EventsSettings
from quakecast.pointprocess.datamodule import Batch, EventsDataModule, Period
from quakecast.pointprocess.history_cache import HistoryCache
from quakecast.pointprocess.models.module import EventsModule, weighted_events
from quakecast.pointprocess.models.trained import TrainedProcess
from quakecast.runs.catalogs import catalog_settings
from quakecast.runs.own_trainer import job_for
from quakecast.runs.settings import factory
from quakecast.training.table import OneBatch


class EventsData(EventsDataModule):
    """A catalog's events with their features, in one period each to train, validate and test on.

    `overrides` are those of `quakecast.train`.
    """

    def __init__(
        self, catalog: Catalog, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        job = job_for("events", catalog, overrides, config_dir)
        settings = parse(EventsSettings, job.config["data"], "data")
        task = settings.task(job.catalog, catalog_settings(job.config).outline)
        if job.fitter.start:
            job.fitter.start.warn_of_hindsight(task.splits.test_start)
        model = factory(job.config["model"], TrainedProcess)(task, job.fitter)
        if not model.fine_tunes:
            raise QuakecastError(f"model={job.model} is not trained. Use model=event_net.")
        ready = model.prepare(HistoryCache(job.catalog, task.splits.test_start).history(model))
        super().__init__(
            [ready.train],
            [ready.validation],
            steps=ready.settings.steps_per_epoch,
            places=ready.settings.places,
            smaller_weight=ready.settings.smaller_weight,
            seed=job.fitter.seed,
        )
        self._catalog, self._model = job.catalog, model
        self._settings, self._prior = ready.settings, ready.prior

    def module(self) -> EventsModule:
        """A new module, with the weights that a run would start from."""
        network, prior = deepcopy((self._model.network, self._prior))
        events = weighted_events(self.train, self.smaller_weight)
        module = EventsModule(network, self._settings, events, prior)
        module.optimization = self._model.fitter.controls.optimization
        return module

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
