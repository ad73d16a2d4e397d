"""The sources task: its settings, the crust, and the hypocentres that lie in it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import MinLen

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.events import Catalog, find_column
from quakecast.catalog.flat_maps import too_wide
from quakecast.catalog.splits import SPLITS, TimeSplits
from quakecast.catalog.times import from_days
from quakecast.checking import parse
from quakecast.errors import QuakecastError, warn
from quakecast.experiments.sources.crust.elasticity import all_properties
from quakecast.experiments.sources.crust.model import Crust
from quakecast.experiments.sources.crust.reading import DepthUnit, read_crust
from quakecast.experiments.sources.crust.simulation import simulate_crust
from quakecast.limits import Count
from quakecast.runs.catalogs import SplitSettings, data_folder
from quakecast.runs.memory import check_memory
from quakecast.runs.settings import Config
from quakecast.terminal import console, working
from quakecast.training.regression import OptimizerSettings

_FEWEST_EVENTS = 10
_NODE_BYTES, _EVENT_BYTES = 400, 3000  # benchmarks/memory.py compares these with whole runs


@dataclass(frozen=True)
class CrustSettings:
    """conf/experiment/sources.yaml explains the settings."""

    name: str | None
    path: str | list[str] | None
    columns: list[str] | list[list[str]] | None
    depth_unit: DepthUnit | None

    @property
    def simulated(self) -> bool:
        return self.name == "simulated" and not self.path

    def load(self, folder: Path, catalog: Catalog) -> Crust:
        if self.simulated:
            return simulate_crust(catalog)
        if not (self.path or self.name):
            raise QuakecastError(
                "experiment=sources needs a crust model for this catalog: set crust.path=YOUR_FILE."
            )
        path = folder / f"{self.name}.csv.gz"
        if not self.path and not path.exists():
            raise QuakecastError(
                f"{path} does not exist. It is the model of Fang et al. (2016), from the GitHub"
                " repository SCECcode/sjfz. Set data_dir to a folder that has it, or crust.path to"
                " another model."
            )
        with working("Reading the crust model"):
            crust = read_crust(self.path or path, self.columns, self.depth_unit)
        console.print(crust.account)
        if fault := too_wide(crust.bounds):
            warn(
                f"{fault} Resampling and the networks take it as flat. Cut the crust model to the"
                " region of your earthquakes."
            )
        return crust


@dataclass(frozen=True)
class SourcesSettings(SplitSettings):
    """The `data` section of the config, which conf/experiment/sources.yaml explains."""

    quality: list[str] | None
    proxies: Annotated[list[str], MinLen(1)] | Count
    interpolation: Literal["best", "neural", "linear"]
    interpolator_hidden: Annotated[list[Count], MinLen(1)]
    interpolator: OptimizerSettings
    basement_km: float | None = None


@dataclass(frozen=True, eq=False)
class SourcesTask:
    """A crust model, and the `events` in the part that it resolves.

    `positions` has each event's coordinates, and `nodes` its nearest node of the model's grid.
    """

    settings: SourcesSettings
    crust: Crust
    events: Catalog
    positions: FloatArray
    nodes: IntArray
    splits: TimeSplits
    strict: bool
    simulated: bool

    @classmethod
    def derive(cls, config: Config, catalog: Catalog, strict: bool) -> Self:
        """Load the crust, keep the hypocentres that lie in it, and split them in time."""
        settings = parse(SourcesSettings, config["data"], "data")
        if np.isnan(catalog.depth).all():
            raise QuakecastError(
                "experiment=sources needs hypocentres, and this catalog has no depths."
            )
        source = parse(CrustSettings, config["crust"], "crust")
        crust = source.load(data_folder(config), catalog)
        used = catalog
        if settings.basement_km is not None:
            crust = crust.below(settings.basement_km)
            used = catalog[catalog.depth >= settings.basement_km]
        column = find_column(catalog, "quality")
        is_preset = config["catalog"]["name"] == "socal" and not config["catalog"]["path"]
        if settings.quality and column is None and is_preset:
            warn(
                "This socal catalog has no column `quality`, which SCEDC's event service does not"
                " give, so poorly located hypocentres are used too. SCEDC's yearly .catalog files"
                " have the grades: set catalog.path to them."
            )
        elif settings.quality:
            if column is None:
                raise QuakecastError(
                    "data.quality needs a column `quality` in the catalog. Set data.quality=null."
                )
            used = used[np.isin(used.extra[column], settings.quality)]
        used = used[crust.node_of(crust.positions(used)) >= 0]
        if not len(used):
            depths = crust.axes[0]
            raise QuakecastError(
                f"No hypocentre lies in the resolved crust, which covers {crust.bounds} from"
                f" {depths[0]:g} to {depths[-1]:g} km."
            )
        splits = settings.splits(catalog, used)
        events = used.between(from_days(splits.train_start), from_days(splits.end))
        for split in SPLITS:
            if (count := (splits.of(events.time) == split).sum()) < _FEWEST_EVENTS:
                raise QuakecastError(
                    f"The {split} period has {count} hypocentres in the crust, and needs"
                    f" {_FEWEST_EVENTS}. Move the splits."
                )
        positions = crust.positions(events)
        nodes = crust.node_of(positions)
        return cls(settings, crust, events, positions, nodes, splits, strict, source.simulated)

    @cached_property
    def at_nodes(self) -> dict[str, FloatArray]:
        """Every property at the resolved nodes."""
        resolved = self.crust.resolved
        return all_properties({name: each[resolved] for name, each in self.crust.measured.items()})

    @cached_property
    def past(self) -> BoolArray:
        """Which events the domain and the networks may learn from. Under `paper`, all of them."""
        return (self.splits.of(self.events.time) != "test") | (not self.strict)

    @cached_property
    def held(self) -> BoolArray:
        """Which events are held out to stop the networks' training. Under `paper`, none."""
        return (self.splits.of(self.events.time) == "validation") & self.strict

    def check_memory(self) -> str:
        """Refuse a task that is too large, before any fit; else return a line with its estimate."""
        nodes, events = self.crust.resolved.size, len(self.events)
        return check_memory(
            nodes * _NODE_BYTES + events * _EVENT_BYTES,
            f"A run on {nodes:,} nodes and {events:,} hypocentres",
            "Cut or thin the crust model, or narrow catalog.bounds.",
        )

    def check_properties(self, *names: str) -> None:
        """Refuse any of these names, or of the user's proxies, that the crust does not have."""
        proxies = self.settings.proxies
        for name in (*names, *(proxies if isinstance(proxies, list) else ())):
            if name not in self.at_nodes:
                raise QuakecastError(
                    f"The crust has no property '{name}'. Choose from: {', '.join(self.at_nodes)}."
                )
