"""What a model is told at the issue time, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from quakecast.aftershocks.rupture import Rupture
from quakecast.catalog.events import Catalog
from quakecast.catalog.regions import Region
from quakecast.catalog.times import to_days
from quakecast.pointprocess.catalogs import SimulatedCatalogs

MAX_MAGNITUDE = 9.5
"""That of Chile in 1960, the largest on record. No catalog is long enough to show a lower limit."""

Circle = tuple[float, float, float]
"""A latitude, a longitude and a radius in km."""


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """All that is known at the issue `time`. Days count from 1970.

    Attributes:
        listed: The catalog's events in the region, also those below the cut.
        events: The same, with any outage filled at the usual rate. Models forecast from these.
        start_day: When the catalog begins.
        end_day: Nothing is known from then on, so a model simulates from there.
        lag: How far the list lacks the events just before `end_day`, as in `reported_share`. It is
            0 unless the list is live.
        cut: The smallest magnitude to simulate.
        completeness: From here up, magnitudes can be trusted. It is the cut, or above it.
        region: Where earthquakes are simulated.
        area: Where they are counted, if not in the whole region. `circle` is it, if it is round.
        mainshock: The event that the forecast is about. In a `scenario`, the catalog lacked it.
        rupture: The mainshock's, if it is known.
        last: The last event of the whole catalog, which `source` names.
    """

    time: np.datetime64
    listed: Catalog
    events: Catalog
    start_day: float
    end_day: float
    lag: float = 0.0
    cut: float
    completeness: float
    region: Region
    area: Region | None = None
    circle: Circle | None = None
    mainshock: Catalog | None = None
    scenario: bool = False
    rupture: Rupture | None = None
    last: Catalog
    source: str = ""

    @property
    def day(self) -> float:
        """The issue time."""
        return float(to_days(self.time))


@dataclass(frozen=True)
class TrackRecord:
    """How a set of weights scored on years that it had not seen.

    Attributes:
        catalog: The title of the catalog that it was tested on, from `first_year` to `last_year`.
        forecasts: The number of forecasts, each for the next `days`, after so many `mainshocks`
            of at least `min_mainshock` and no deeper than `max_depth_km`.
        magnitudes: The two magnitudes from which earthquakes were counted.
        in_range: The share of counts, from the lower magnitude, that fell in their 95% range.
        ratio: The error over that of Reasenberg-Jones.
    """

    catalog: str
    first_year: int
    last_year: int
    forecasts: int
    days: float
    mainshocks: int
    min_mainshock: float
    max_depth_km: float
    magnitudes: tuple[float, float]
    in_range: float
    ratio: float


class AftershockModel(ABC):
    """Continues a history many times over.

    Attributes:
        title: What a forecast calls the model.
        weights: The SHA-256 of what it has learned, if anything, and `track_record` their scores.
        cut: The smallest magnitude that it must simulate, and `region` where. With None, these
            come from the catalog.
        needs_mainshock: Whether it forecasts only one earthquake's aftershocks.
        allows_for_delays: Whether it knows that a live list lacks some recent events.
        takes_rupture: Whether it puts the aftershocks along a known rupture.
    """

    title: str
    weights: str | None = None
    track_record: TrackRecord | None = None
    cut: float | None = None
    region: Region | None = None
    max_magnitude: float = MAX_MAGNITUDE
    needs_mainshock = False
    allows_for_delays = False
    takes_rupture = False

    @abstractmethod
    def simulate(
        self,
        history: History,
        *,
        start_day: float,
        days: float,
        count: int,
        seed: int = 0,
        max_magnitude: float = MAX_MAGNITUDE,
        b_value: float | None = None,
    ) -> SimulatedCatalogs:
        """Simulate `count` catalogs from `history.end_day`, and keep the `days` from `start_day`.

        A `b_value` takes the place of the model's own.
        """

    def describe(self, history: History) -> str:
        """The title, with anything that the model has estimated from this history."""
        return self.title

    def check(self, history: History, days: float) -> None:  # noqa: B027
        """Warn of a history or a window that the model does not suit, or refuse it."""
