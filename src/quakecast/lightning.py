"""The DataModules and LightningModules of the networks, for a plain `lightning.Trainer`.

Each DataModule takes a catalog and the overrides of `quakecast.train`. Its `module()` gives the
untrained LightningModule that goes with it.
"""

from quakecast.experiments.aftershocks.catalog_data import AftershocksData
from quakecast.experiments.aftershocks.module import AftershocksModule
from quakecast.experiments.events.catalog_data import EventsData
from quakecast.experiments.location.catalog_data import LocationData
from quakecast.experiments.location.models.network_module import LocationModule
from quakecast.experiments.monthly.catalog_data import MonthlyData
from quakecast.experiments.sources.catalog_data import SourcesData
from quakecast.pointprocess.models.module import EventsModule
from quakecast.training.indicators import IndicatorModule
from quakecast.training.regression import RegressionModule

__all__ = [
    "AftershocksData",
    "AftershocksModule",
    "EventsData",
    "EventsModule",
    "IndicatorModule",
    "LocationData",
    "LocationModule",
    "MonthlyData",
    "RegressionModule",
    "SourcesData",
]
