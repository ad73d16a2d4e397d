"""The public DataModule of the perceptron that gives magnitudes from the shear modulus."""

from pathlib import Path

import numpy as np
import torch

from quakecast.catalog.events import Catalog
from quakecast.experiments.sources.models import SPLITS, MlpMagnitudeModel
from quakecast.experiments.sources.stages import DomainStage
from quakecast.experiments.sources.task import SourcesTask
from quakecast.runs.own_trainer import job_for
from quakecast.runs.settings import factory
from quakecast.training.regression import RegressionModule, Regressor
from quakecast.training.table import TableDataModule


class SourcesData(TableDataModule):
    """Each hypocentre's position and rock property, by default the shear modulus, and magnitude.

    A batch is (events, 4) inputs and (events, 1) magnitudes, both standardised by the training
    events, and (events, members) flags of which member of the ensemble learns from which event.

    Args:
        catalog: The earthquakes of all periods, as `quakecast.read_catalog` gives them.
        *overrides: Settings as for `quakecast.train`. They must name a crust model, as
            `"crust.path=FILE"` does. Those of the Trainer, its loggers and its callbacks are not
            read.
        config_dir: A folder of your own config groups.

    Raises:
        QuakecastError: If a setting is unknown, or a period has too few events.

    Examples:
        >>> import quakecast
        >>> from quakecast.lightning import SourcesData
        >>> catalog = quakecast.simulate_catalog(start=2015)
        >>> data = SourcesData(catalog, "crust.name=simulated", "data.interpolator.epochs=1")
        >>> ((inputs, magnitudes, used),) = data.test_dataloader()
        >>> inputs.shape[1], data.module()(inputs).shape == magnitudes.shape
        (4, True)
    """

    def __init__(
        self, catalog: Catalog, *overrides: str, config_dir: str | Path | None = None
    ) -> None:
        job = job_for("sources", catalog, overrides, config_dir)
        model = factory(job.config["model"], MlpMagnitudeModel)()
        task = SourcesTask.derive(job.config, job.catalog, strict=True)
        task.check_properties(model.property)
        rock = DomainStage.run(task, job.fitter).at_events[model.property]
        inputs, sizes = np.column_stack([task.positions, rock]), task.events.magnitude[:, None]
        past, ensemble = task.past, Regressor([[model.hidden]] * SPLITS, model.optimizer)
        known = ensemble.prepare(
            inputs[past], sizes[past], job.fitter.seed, validation=task.held[past]
        )
        everyone = torch.ones(int((~past).sum()), SPLITS)
        test = ensemble.inputs(inputs[~past]), ensemble.targets(sizes[~past]), everyone
        super().__init__(
            known.train, known.validation, known.steps, known.batch_size, known.seed, test=test
        )
        self._ensemble, self._optimization = ensemble, job.fitter.controls.optimization

    def module(self) -> RegressionModule:
        """Build a new module, with the weights that a run would start from.

        Returns:
            A `RegressionModule` of five perceptrons, whose mean is the forecast.
        """
        module = self._ensemble.module(self.seed)
        module.optimization = self._optimization
        return module
