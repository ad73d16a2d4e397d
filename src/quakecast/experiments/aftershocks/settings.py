"""The `data` settings, which conf/experiment/aftershocks.yaml explains, and the files they name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from quakecast.aftershocks.reasenberg_jones import REGIMES
from quakecast.catalog.presets import missing_world
from quakecast.catalog.splits import Date
from quakecast.checking import parse
from quakecast.errors import QuakecastError
from quakecast.experiments.aftershocks.degradations import Degradations
from quakecast.limits import Count, NonNegative, Positive, Whole
from quakecast.runs.catalogs import SplitSettings, data_folder
from quakecast.runs.settings import Config


@dataclass(frozen=True)
class CatalogFile:
    """A further catalog to learn from, which is complete from `min_magnitude` in a period."""

    file: str
    min_magnitude: float
    start: Date = None
    end: Date = None


@dataclass(frozen=True)
class FeedFiles:
    """A live feed's stored `versions` of each event, and the `times` at which it was seen."""

    versions: str
    times: str
    start: Date = None
    min_mainshock: float = 6.0
    hours: Sequence[Positive] = (1, 18)


@dataclass(frozen=True)
class TectonicFiles:
    """Tables of the plate `boundaries` and of the `slabs`."""

    boundaries: str
    slabs: str


@dataclass(frozen=True)
class Scoring:
    """Which forecasts are scored."""

    period: Literal["test", "validation"] | None = None
    days: Positive = 7.0
    magnitudes: tuple[float, float] | None = None
    min_mainshock: float | None = None
    max_depth_km: Positive = 70.0
    alone_minutes: Sequence[Positive] = (10,)
    archive_hours: Sequence[Positive] = (1, 24, 168)
    feed: FeedFiles | None = None
    regimes: str | None = None
    catalogs: Sequence[str] = ()
    catalogs_min_mainshock: float = 5.8
    simulations: Count = 300


@dataclass(frozen=True)
class AftershockSettings(SplitSettings):
    """The `data` section."""

    min_magnitude: float | None = None
    worldwide: bool = False
    catalogs: Sequence[CatalogFile] = ()
    tectonics: TectonicFiles | None = None
    density: Positive = 1.0
    swarms: NonNegative = 0.4
    seed: Whole = 0
    workers: Count | None = None
    degradations: Degradations = field(default_factory=Degradations)
    scoring: Scoring = field(default_factory=Scoring)

    def files(self) -> Iterator[tuple[str, str]]:
        """Each file that the settings name, after the override that does without it."""
        scoring = self.scoring
        yield from (("data.catalogs=[]", each.file) for each in self.catalogs)
        yield from (("data.scoring.catalogs=[]", each) for each in scoring.catalogs)
        if tables := self.tectonics:
            yield from (("data.tectonics=null", each) for each in (tables.boundaries, tables.slabs))
        if feed := scoring.feed:
            yield from (("data.scoring.feed=null", each) for each in (feed.versions, feed.times))
        if scoring.regimes and scoring.regimes.upper() not in REGIMES:
            yield "data.scoring.regimes=null", scoring.regimes


def check_files(config: Config) -> None:
    """Name every missing file at once, with the overrides that do without them."""
    if config["protocol"] != "strict":
        raise QuakecastError("experiment=aftershocks follows no paper. Leave out protocol=paper.")
    folder, settings = data_folder(config), parse(AftershockSettings, config["data"], "data")
    missing = [(cure, file) for cure, file in settings.files() if not Path(folder, file).is_file()]
    faults = []
    if config["catalog"]["name"] == "world" and not config["catalog"]["path"]:
        faults.append(missing_world(folder))
    if missing:
        cures, files = (dict.fromkeys(each) for each in zip(*missing, strict=True))
        overrides = " ".join(f"'{each}'" for each in cures)
        faults.append(
            f"{folder} lacks {', '.join(files)}. Set data_dir to a folder that has them, or go"
            f" without them: {overrides}"
        )
    if any(faults):
        raise QuakecastError("\n".join(filter(None, faults)))
