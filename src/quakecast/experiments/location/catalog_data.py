"""The public DataModule of the networks over heat maps."""

from copy import copy, deepcopy
from functools import cached_property
from pathlib import Path

from quakecast.catalog.events import Catalog
from quakecast.checking import parse
from quakecast.experiments.location.chunks import Chunk
from quakecast.experiments.location.datamodule import LocationDataModule
from quakecast.experiments.location.features.frames import FrameSource
from quakecast.experiments.location.forecast_chunks import ForecastChunks
from quakecast.experiments.location.models.frame_network import FrameNetwork
from quakecast.experiments.location.models.network import NetworkForecaster
from quakecast.experiments.location.models.network_module import LocationModule
from quakecast.experiments.location.task import LocationSettings
from quakecast.runs.catalogs import catalog_settings
from quakecast.runs.own_trainer import job_for
from quakecast.runs.settings import factory
from quakecast.training.loading import PlannedLoader


class LocationData(LocationDataModule):
    """Heat maps of a catalog, for `cnn_lstm` or any other `FrameNetwork`.

    The constructor fits the prior and the input scales, to the events before the test. Training
    draws random tiles. `test` and `predict` cover whole maps, on the test period's forecast dates.

    Args:
        catalog: The earthquakes of all periods, as `quakecast.read_catalog` gives them.
        *overrides: Settings as for `quakecast.train`, such as `"model=unet"`. Those of the Trainer,
            its loggers and its callbacks are not read.
        config_dir: A folder of your own config groups.

    Attributes:
        channels: The number of inputs that the network must take.
        issue_days: (dates,) the test period's forecast dates, in days since 1970.

    Raises:
        QuakecastError: If a setting is unknown, or a period has too few events.

    Examples:
        >>> import quakecast
        >>> from quakecast.lightning import LocationData
        >>> catalog = quakecast.simulate_catalog(start=2010)
        >>> data = LocationData(catalog, "model=cnn", "model.prior=smoothed")
        >>> chunk = next(iter(data.train_dataloader()))
        >>> chunk.frames.shape[-1] == data.channels
        True
    """

    def __init__(
        self, catalog: Catalog, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        job = job_for("location", catalog, overrides, config_dir)
        settings = parse(LocationSettings, job.config["data"], "data")
        task = settings.task(job.catalog, catalog_settings(job.config).region)
        events = task.grid.place(job.catalog).before(task.splits.end)
        task.check(events)
        if job.fitter.start:
            job.fitter.start.warn_of_hindsight(task.splits.test_start)
        model = factory(job.config["model"], NetworkForecaster)(task, job.fitter)
        known, self._positives = model.prepare(events.before(task.splits.test_start))
        super().__init__(
            known.source,
            known.targets,
            known.sampling,
            known.seed,
            lower_magnitudes=known.lower_magnitudes,
            surprise_cap=known.surprise_cap,
        )
        self._model, self._events = model, events
        self.channels = len(model.heat_maps.channels) + len(model.lasting) + model.sees_prior

    def module(self, network: FrameNetwork | None = None) -> LocationModule:
        """Build a new module, with the weights that a run would start from.

        Args:
            network: Your own, which takes `channels` inputs. By default, the one that the
                overrides name.

        Returns:
            A `LocationModule` around the network, with the fitted input scales.
        """
        model = copy(self._model)
        model.network = deepcopy(model.network) if network is None else network
        model.linear, model.standardiser = deepcopy((model.linear, model.standardiser))
        module = model.module(self._positives)
        module.optimization = model.fitter.controls.optimization
        return module

    def test_dataloader(self) -> PlannedLoader[Chunk]:
        source, days = self._test_source, self.issue_days
        return self._loader(ForecastChunks(source, days, self.sampling, self._share, self._events))

    def predict_dataloader(self) -> PlannedLoader[Chunk]:
        return self.test_dataloader()

    @cached_property
    def _test_source(self) -> FrameSource:
        return self._model.source(self._events, self._model.frame_ends(self.issue_days))
