"""The interevent task: its settings, its cases, and the ways to validate a model on them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from annotated_types import Ge, Interval, MinLen

from quakecast.arrays import FloatArray, IntArray
from quakecast.catalog.declustering import Method, decluster
from quakecast.catalog.events import Catalog
from quakecast.catalog.splits import Date, steady_start
from quakecast.catalog.statistics import trusted_magnitude
from quakecast.catalog.times import from_days, to_time
from quakecast.errors import QuakecastError
from quakecast.experiments.interevent.features import Intervals
from quakecast.experiments.interevent.models import IntervalModel, issued
from quakecast.experiments.interevent.search import Search, Selection, ShuffledControl
from quakecast.limits import Count, Positive, Whole
from quakecast.runs.settings import Config, factory
from quakecast.terminal import progress
from quakecast.training.fitter import Fitter

FEWEST_CASES, MOST_CASES = 6, 60
_USUAL_MAIN_EVENTS = 16
Periods = Annotated[int, Interval(ge=1, le=3)]


@dataclass(frozen=True)
class IntereventSettings:
    """The `data` section of the config, which conf/experiment/interevent.yaml explains."""

    start: Date
    end: Date
    decluster: Method | None
    decluster_options: dict[str, Any]
    main_magnitude: float | None
    min_magnitude: float | None
    magnitude_step: Positive
    bands: Count
    edges: Annotated[list[float], MinLen(2)] | None
    periods: Periods | tuple[Periods, Periods]
    partitions: tuple[Annotated[int, Ge(2)], Annotated[int, Ge(2)]]
    shuffles: Whole

    @property
    def period_range(self) -> tuple[int, int]:
        """The fewest and most past intervals whose rates are inputs."""
        periods = (self.periods,) if isinstance(self.periods, int) else self.periods
        return min(periods), max(periods)

    def mainshocks(self, catalog: Catalog) -> Catalog:
        """The catalog, declustered as the settings ask."""
        options = self.decluster_options if self.decluster == "reasenberg" else {}
        return decluster(catalog, self.decluster, **options) if self.decluster else catalog


@dataclass(frozen=True, eq=False)
class IntereventTask:
    """The intervals between main events, each a case to predict, and ways to validate on them."""

    settings: IntereventSettings
    catalog: Catalog
    main_magnitude: float
    intervals: Intervals

    @classmethod
    def derive(cls, settings: IntereventSettings, catalog: Catalog) -> Self:
        """Build the task, deriving from the catalog what the settings leave open."""
        if settings.start is None:
            start = from_days(steady_start(catalog.days))
        else:
            start = to_time(settings.start, "data.start")
        end = None if settings.end is None else to_time(settings.end, "data.end")
        catalog = catalog.between(start, end)
        if not len(catalog):
            raise QuakecastError("No event lies between data.start and data.end.")
        catalog = settings.mainshocks(catalog)
        main = settings.main_magnitude
        if main is None:
            descending = np.sort(catalog.magnitude)[::-1]
            main = round(float(descending[min(_USUAL_MAIN_EVENTS, len(catalog) - 1)]), 2)
        lowest = settings.min_magnitude
        if lowest is None:  # the rates must mean the same in the first years as in the last
            first_fifth = catalog.days <= 0.8 * catalog.days[0] + 0.2 * catalog.days[-1]
            lowest = trusted_magnitude(catalog.magnitude[first_fifth])
        step = settings.magnitude_step
        steps = np.arange(lowest, main + 1.5 * step, step).round(6)
        edges = np.unique(settings.edges) if settings.edges else steps
        if len(edges) < 2 or settings.partitions[0] > settings.partitions[1]:
            raise QuakecastError(
                "data.min_magnitude must lie below data.main_magnitude, and data.partitions be"
                " [fewest,most]."
            )
        task = cls(settings, catalog, main, Intervals.of(catalog, main, edges))
        if not FEWEST_CASES <= len(task.years) <= MOST_CASES:
            raise QuakecastError(
                f"{len(task.intervals.main)} main events above M {main:g} make {len(task.years)}"
                f" cases, and the method takes {FEWEST_CASES} to {MOST_CASES}."
                f" {'Lower' if len(task.years) < FEWEST_CASES else 'Raise'} data.main_magnitude."
            )
        return task

    @property
    def years(self) -> FloatArray:
        """The intervals to predict: all but the first few, which only supply rates."""
        return self.intervals.years[self.settings.period_range[0] :]

    @property
    def early(self) -> int:
        """How many of the first cases give the validation loss. The rest give `forward_rmse`."""
        return max(FEWEST_CASES - 1, len(self.years) // 2)

    @cached_property
    def lagged(self) -> FloatArray:
        """The rates before each case that has an outcome: (cases, periods, edges)."""
        return self.intervals.lagged(*self.settings.period_range)[:-1]

    @property
    def search(self) -> Search:
        """The search over bands, periods and partitions that the settings ask for."""
        settings = self.settings
        spans = settings.period_range, settings.partitions
        periods, partitions = (range(fewest, most + 1) for fewest, most in spans)
        return Search(settings.bands, periods, partitions, fixed=bool(settings.edges))

    @cached_property
    def _selections(self) -> dict[bytes, Selection]:
        return {}

    def fit(
        self, spec: Config, fitter: Fitter, name: str, rows: IntArray | None = None
    ) -> IntervalModel:
        """Search for bands and fit a model on the cases in `rows`, so that no other enters either.

        As in the paper, every model takes the bands that are best for the RBF network.
        """
        rows = np.arange(len(self.years)) if rows is None else rows
        lagged, years = self.lagged[rows], self.years[rows]
        if rows.tobytes() not in self._selections:
            self._selections[rows.tobytes()] = self.search(lagged, years[:, None])
        selection = self._selections[rows.tobytes()]
        model = factory(spec, IntervalModel)()
        model.edges, model.periods = selection.edges, selection.periods
        rates = model.inputs(lagged)
        model.fit(rates, years, partitions=selection.partitions, fitter=fitter, name=name)
        model.held_out = issued(model.held_out)
        return model

    def nested(self, spec: Config, fitter: Fitter, name: str, forward: bool = False) -> FloatArray:
        """Predict each case by a whole search without it; if `forward`, without later ones too."""
        cases = np.arange(len(self.years))
        predicted = np.full(len(self.years), np.nan)
        wanted = cases[self.early :] if forward else cases
        for case in progress(wanted, "Searching without each case"):
            rows = cases[:case] if forward else np.delete(cases, case)
            model = self.fit(spec, fitter.quiet(), f"{name}_{forward:d}_{case}", rows)
            predicted[case] = model(self.lagged[[case]])[0]
        return predicted

    def shuffled_control(self, seed: int) -> ShuffledControl:
        """Repeat the search on shuffled intervals, to show what it finds in noise."""
        rng = np.random.default_rng(seed)
        shuffles = [rng.permutation(self.years) for _ in range(self.settings.shuffles)]
        targets = np.column_stack([self.years, *shuffles])
        r2 = 1 - self.search(self.lagged, targets).errors ** 2 / self.years.var()
        return ShuffledControl(float(r2[0]), r2[1:])

    def bands(self, model: IntervalModel) -> str:
        """The model's magnitude bands as text, such as `3.2–3.5, 3.5–4`."""
        edges = self.intervals.edges[model.edges]
        return ", ".join(f"{low:g}–{high:g}" for low, high in pairwise(edges))
