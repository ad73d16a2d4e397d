"""Training cases: a sequence at a past moment, as a user's file shows it, and what followed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.encoder import SequenceBatch, event_rows, padded
from quakecast.aftershocks.sequence_net.features import EARLY_YEARS, features_of
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.sources import (
    EDGES_DAYS,
    share_in_zones,
    sources_of,
    timing_of,
)
from quakecast.arrays import IntArray
from quakecast.catalog.aftershocks import incompleteness_days, zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.times import DAYS_PER_YEAR
from quakecast.errors import QuakecastError
from quakecast.experiments.aftershocks.catalogs import TrainingCatalog
from quakecast.experiments.aftershocks.count_tables import TARGETS
from quakecast.experiments.aftershocks.degradations import MINUTE, Degradations, View
from quakecast.experiments.aftershocks.settings import AftershockSettings
from quakecast.pointprocess.sphere import to_points
from quakecast.processes import in_processes

EDGES = EDGES_DAYS[EDGES_DAYS < 366]
MAGNITUDE_EDGES = np.array([0.0, 0.2, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 10.0])
MAGNITUDE_DAYS = 30.0
_SURROUNDINGS_KM = 250.0
_AGES_DAYS, _AGE_ODDS = [(MINUTE, 0.03), (0.03, 10.0), (10.0, 3000.0)], [0.08, 0.68, 0.24]
_FULL_FROM, _SMALL_EVENTS_FROM = 2013, 2004.2  # in ComCat
_EVENTS_PER_PART = 400

AtlasFor = Callable[[int], Atlas]
"""Gives the atlas that a case of some year may see."""


class CaseBatch(NamedTuple):
    """Cases on the first axis of every tensor.

    Attributes:
        sequences: What the network reads.
        offspring: (PARTS, steps) usual direct offspring in the zone, between the `EDGES`.
        log_age: (steps,) and `incompleteness` likewise, as in `Timing`.
        counts: (TARGETS,) events that followed, and `scored` whether each window has ended.
        magnitudes: A month's events between the `MAGNITUDE_EDGES`, once none is hidden.
    """

    sequences: SequenceBatch
    offspring: Tensor
    log_age: Tensor
    incompleteness: Tensor
    counts: Tensor
    scored: Tensor
    magnitudes: Tensor


@dataclass(frozen=True, eq=False)
class TrainingCases:
    """All cases, each issued on a `day`, from a catalog that lasts until `end_day`.

    `features` names the columns of `summary`. Each case has `event_count` rows of `events`.
    """

    features: list[str]
    day: Tensor
    end_day: Tensor
    summary: Tensor
    events: Tensor
    event_count: Tensor
    offspring: Tensor
    log_age: Tensor
    incompleteness: Tensor
    counts: Tensor
    magnitudes: Tensor

    def between(self, start_day: float, end_day: float) -> Tensor:
        """The rows of the cases that are issued in a period."""
        return ((self.day >= start_day) & (self.day < end_day)).nonzero()[:, 0]

    def batch(self, rows: Tensor, until_day: float, with_events: bool) -> CaseBatch:
        """These cases. A window that passes `until_day` is not scored."""
        events, mask = self.events[:0].repeat(len(rows), 1, 1), torch.zeros(len(rows), 0).bool()
        if with_events:
            events, mask = padded(self.events, self._first_event[rows], self.event_count[rows])
        days_left = self.end_day[rows].clamp(max=until_day) - self.day[rows]
        return CaseBatch(
            SequenceBatch(self.summary[rows], events, mask),
            self.offspring[rows],
            self.log_age[rows],
            self.incompleteness[rows],
            self.counts[rows],
            (torch.tensor(TARGETS)[:, 0] <= days_left[:, None]).float(),
            self.magnitudes[rows],
        )

    @cached_property
    def _first_event(self) -> Tensor:
        return self.event_count.cumsum(0) - self.event_count


def make_cases(
    catalogs: Sequence[TrainingCatalog],
    atlas_for: AtlasFor,
    settings: AftershockSettings,
    first_day: float,
) -> dict[str, Any]:
    """The fields of `TrainingCases`, for events from a day on. Any number of workers agree."""
    parts = []
    for number, catalog in enumerate(catalogs):
        events = catalog.draw_events(
            settings.density, np.random.default_rng([settings.seed, number])
        )
        events = events[catalog.events.days[events] >= first_day]
        starts = range(0, len(events), _EVENTS_PER_PART)
        parts += [(catalog, events[start : start + _EVENTS_PER_PART]) for start in starts]

    def cases_of(part: int) -> dict[str, Any] | None:
        (catalog, events), rng = parts[part], np.random.default_rng([settings.seed, 0, part + 1])
        degrade = settings.degradations
        return _joined(_cases_after(catalog, each, degrade, atlas_for, rng) for each in events)

    found = _joined(in_processes(cases_of, len(parts), settings.workers, "Making training cases"))
    if found is None:
        raise QuakecastError(
            f"The catalog gives no training case from M {catalogs[0].cut:g}. Lower"
            " data.min_magnitude, or move the splits."
        )
    return {
        name: each if name == "features" else torch.from_numpy(each) for name, each in found.items()
    }


def _cases_after(
    catalog: TrainingCatalog,
    row: int,
    degrade: Degradations,
    atlas_for: AtlasFor,
    rng: np.random.Generator,
) -> dict[str, Any] | None:
    """One moment after an event: its sequence, and at times another nearby."""
    event, (first_day, end_day) = catalog.events[row : row + 1], catalog.events.days[[0, -1]]
    near = catalog.around(row, zone_km(event.magnitude[0]) + _SURROUNDINGS_KM)
    day = event.days[0] + np.exp(rng.uniform(*np.log(_AGES_DAYS[rng.choice(3, p=_AGE_ODDS)])))
    listed, cut = near[near.days < day], catalog.cut
    view = degrade(View(event, listed, first_day, day, cut, cut, catalog.worldwide), rng)
    known = Sequences(view.events, view.cut, view.start_day, view.day, view.real_time)
    if end_day - known.day < 1 or not len(known.events):
        return None
    centre = catalog.tree.data[row]
    chosen = known.sequence_at(centre[None])
    others = np.flatnonzero(np.linalg.norm(known.points[known.mainshocks] - centre, axis=1) < 120)
    if len(others) and rng.random() < 0.4:
        chosen = np.union1d(chosen, rng.choice(others, 1))
    if not len(chosen := chosen[chosen >= 0]):
        return None
    year, same = 1970 + known.day / DAYS_PER_YEAR, np.ones(len(chosen))
    features = features_of(known, atlas := atlas_for(int(year)), chosen)
    if catalog.worldwide:
        early = max(_FULL_FROM - year, 0) * same, (year < _SMALL_EVENTS_FROM) * same
        features |= zip(EARLY_YEARS, early, strict=True)
    timing, inside = timing_of(known, EDGES), share_in_zones(known, sources_of(known, atlas))
    events, event_count = event_rows(known, chosen)
    values = {
        "summary": np.column_stack(list(features.values())),
        "events": events,
        "offspring": (timing.offspring * inside[..., None])[chosen],
        "log_age": timing.log_age[chosen],
        "incompleteness": timing.incompleteness[chosen],
        **_followed(known, chosen, near),
    }
    exact = {"day": known.day * same, "end_day": end_day * same, "event_count": event_count}
    single = {name: np.asarray(each, np.float32) for name, each in values.items()}
    return {"features": list(features), **exact, **single}


def _followed(known: Sequences, chosen: IntArray, near: Catalog) -> dict[str, Any]:
    later = near[(near.days >= known.day) & (near.days < known.day + EDGES[-1])].at_least(known.cut)
    sequence = known.sequence_at(to_points(later.latitude, later.longitude))
    delay, above_cut = later.days - known.day, later.magnitude - known.cut + MAGNITUDE_TOLERANCE
    counts, magnitudes = [], []
    for number in chosen:
        own, mainshock = sequence == number, known.mainshocks[number]
        counts.append([(own & (delay < days) & (above_cut >= m)).sum() for days, m in TARGETS])
        own &= delay + known.age[mainshock] > incompleteness_days(known.above_cut[mainshock])
        magnitudes.append(
            np.histogram(above_cut[own & (delay < MAGNITUDE_DAYS)], MAGNITUDE_EDGES)[0]
        )
    return {"counts": counts, "magnitudes": magnitudes}


def _joined(parts: Iterable[dict[str, Any] | None]) -> dict[str, Any] | None:
    if not (found := list(filter(None, parts))):
        return None
    names = [each.name for each in fields(TrainingCases)[1:]]
    arrays = {name: np.concatenate([part.pop(name) for part in found]) for name in names}
    return {"features": found[0]["features"], **arrays}
