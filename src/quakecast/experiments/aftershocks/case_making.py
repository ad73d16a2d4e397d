"""Makes training cases: a past sequence as a user's file would show it, and what followed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import torch
from numpy.random import Generator

from quakecast.aftershocks.sequence_net.atlas import Atlas
from quakecast.aftershocks.sequence_net.background import BACKGROUND_FEATURES, background_of
from quakecast.aftershocks.sequence_net.encoder import event_rows
from quakecast.aftershocks.sequence_net.features import features_of, thin_years
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.sites import context_of
from quakecast.aftershocks.sequence_net.timing import EDGES_DAYS, steady_timing, timing_of
from quakecast.arrays import BoolArray, IntArray
from quakecast.catalog.aftershocks import WORLD_CUT, incompleteness_days, is_mainshock, zone_km
from quakecast.catalog.events import MAGNITUDE_TOLERANCE, Catalog
from quakecast.catalog.geography import Bounds
from quakecast.catalog.regions import Region
from quakecast.catalog.times import DAYS_PER_YEAR
from quakecast.errors import QuakecastError
from quakecast.experiments.aftershocks.cases import TrainingCases
from quakecast.experiments.aftershocks.catalogs import TrainingCatalog
from quakecast.experiments.aftershocks.count_tables import LARGER, SMALLER, TARGETS
from quakecast.experiments.aftershocks.degradations import MINUTE, Degradations, View
from quakecast.experiments.aftershocks.places import Later, chosen_epicentres, place_case
from quakecast.experiments.aftershocks.settings import AftershockSettings
from quakecast.pointprocess.sphere import to_points
from quakecast.processes import in_processes

EDGES = EDGES_DAYS[EDGES_DAYS < 366]
MAGNITUDE_EDGES = np.array([0.0, 0.2, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 10.0])
MAGNITUDE_DAYS = 30.0
SURROUNDINGS_KM = 250.0
_AGES_DAYS, _AGE_ODDS = [(MINUTE, 0.03), (0.03, 10.0), (10.0, 3000.0)], [0.08, 0.68, 0.24]
_BELOW_CUT = (0.3, 1.5)  # how far a count below the cut reaches, at least and at most
_BACKGROUND_KM, _BACKGROUND_DAYS, _BACKGROUND_CHANCE = 100.0, 100.0, 0.2
_MOST_MAGNITUDES = 20  # the first ones, so that a few great sequences do not decide b
_EVENTS_PER_PART = 400

AtlasFor = Callable[[int], Atlas]
"""Gives the atlas that a case of some year may see."""

Arrays = dict[str, Any]
"""The fields of `TrainingCases`, for some cases."""


def make_cases(
    catalogs: Sequence[TrainingCatalog],
    atlas_for: AtlasFor,
    settings: AftershockSettings,
    first_day: float,
) -> Arrays:
    """For the events from a day on. Any number of workers agree."""
    parts = []
    for number, catalog in enumerate(catalogs):
        rng = np.random.default_rng([settings.seed, number])
        events = catalog.draw_events(settings.density, settings.swarms, rng)
        events = events[catalog.events.days[events] >= first_day]
        starts = range(0, len(events), _EVENTS_PER_PART)
        parts += [(catalog, events[start : start + _EVENTS_PER_PART]) for start in starts]

    def cases_of(part: int) -> Arrays:
        (catalog, events), rng = parts[part], np.random.default_rng([settings.seed, 0, part + 1])
        degrade = settings.degradations
        return joined(_cases_after(catalog, each, degrade, atlas_for, rng) for each in events)

    found = joined(in_processes(cases_of, len(parts), settings.workers, "Making training cases"))
    if not found:
        raise QuakecastError(
            f"The catalog gives no training case from M {catalogs[0].cut:g}. Lower"
            " data.min_magnitude, or move the splits."
        )
    return as_tensors(found)


def joined(parts: Iterable[Arrays]) -> Arrays:
    """All their cases in turn. It empties the parts, to save memory."""
    if not (found := list(filter(None, parts))):
        return {}
    names = {name for part in found for name in part} - {"features"}
    arrays = {
        n: np.concatenate([part.pop(n) for part in found if n in part]) for n in sorted(names)
    }
    return {"features": found[0]["features"], **arrays}


def as_tensors(arrays: Arrays) -> Arrays:
    """Those of the map are empty where no case has places."""
    names = [each.name for each in fields(TrainingCases)[1:]]
    tensors = {name: torch.from_numpy(arrays.get(name, np.zeros(0))) for name in names}
    return {"features": arrays["features"], **tensors}


def _cases_after(
    catalog: TrainingCatalog, row: int, degrade: Degradations, atlas_for: AtlasFor, rng: Generator
) -> Arrays:
    """One moment after an event: its sequence, and at times another nearby, or the background."""
    event, (first_day, end_day) = catalog.events[row : row + 1], catalog.events.days[[0, -1]]
    day = event.days[0] + np.exp(rng.uniform(*np.log(_AGES_DAYS[rng.choice(3, p=_AGE_ODDS)])))
    near = catalog.around(row, zone_km(event.magnitude[0]) + SURROUNDINGS_KM, day + EDGES[-1])
    listed, cuts = near[near.days < day], (catalog.cut, catalog.cut)
    leads = is_mainshock(catalog.events, row)
    view = degrade(View(event, listed, first_day, day, *cuts, catalog.worldwide, leads), rng)
    known = Sequences(view.events, view.cut, view.start_day, view.day, view.lag)
    if end_day - known.day < 1 or not len(known.events):
        return {}
    centre = catalog.points[row]
    chosen = known.sequence_at(centre[None])
    others = np.flatnonzero(np.linalg.norm(known.points[known.mainshocks] - centre, axis=1) < 120)
    if len(others) and rng.random() < 0.4:
        chosen = np.union1d(chosen, rng.choice(others, 1))
    if not len(chosen := chosen[chosen >= 0]):
        return {}
    moment = Moment(catalog, near, known, atlas_for(int(1970 + known.day / DAYS_PER_YEAR)))
    parts = moment.cases(chosen)
    for number, part in zip(chosen, parts, strict=True):
        rows = chosen_epicentres(known, number, moment.later, rng)
        part.update(moment.places(number, part, rows, rng))
    if view.day - event.days[0] > _BACKGROUND_DAYS and rng.random() < _BACKGROUND_CHANCE:
        parts.append(moment.background(parts[0], event))
    return joined(parts)


class Moment:
    """What is `known` at one issue time, and what followed among a `catalog`'s events `near` by."""

    def __init__(
        self, catalog: TrainingCatalog, near: Catalog, known: Sequences, atlas: Atlas
    ) -> None:
        self.catalog, self.known, self.atlas = catalog, known, atlas
        self.below_cut = min(known.cut - catalog.cut, _BELOW_CUT[1])
        year = (near.days >= known.day) & (near.days < known.day + EDGES[-1])
        self.followed = near[year].at_least(known.cut - max(self.below_cut, 0))
        self.above_cut = self.followed.magnitude - known.cut + MAGNITUDE_TOLERANCE
        points = to_points(self.followed.latitude, self.followed.longitude)
        self.all = Later(points, self.followed.days - known.day, known.sequence_at(points))
        self.later = Later._make(each[self.above_cut >= 0] for each in self.all)

    def cases(self, chosen: IntArray) -> list[Arrays]:
        """One for each of these sequences, without its places."""
        known, year = self.known, 1970 + self.known.day / DAYS_PER_YEAR
        features, timing = features_of(known, self.atlas, chosen), timing_of(known, EDGES)
        if self.catalog.worldwide:
            features |= {name: each[chosen] for name, each in thin_years(known, year).items()}
        summary, parts = np.column_stack(list(features.values())), []
        events, event_count = event_rows(known, chosen)
        for row, number in enumerate(chosen):
            mainshock, last = known.mainshocks[number], event_count[: row + 1].sum()
            clear_days = incompleteness_days(known.above_cut[mainshock]) - known.age[mainshock]
            values = {
                "summary": summary[row],
                "background": np.full(BACKGROUND_FEATURES, np.nan),
                **{name: each[number] for name, each in timing._asdict().items()},
                **self._outcome(
                    self.all.sequence == number, known.above_cut[mainshock], clear_days
                ),
            }
            exact = {
                "features": list(features),
                "day": np.array([known.day]),
                "end_day": self.catalog.events.days[-1:],
                "events": events[last - event_count[row] : last],
                "event_count": event_count[[row]],
                "is_lone": np.array([known.is_lone]),
                "has_places": np.array([False]),
            }
            parts.append(exact | _single(values))
        return parts

    def places(self, sequence: int, case: Arrays, rows: IntArray, rng: Generator) -> Arrays:
        """What a sequence's `case` needs to teach the map these `rows` of the later events."""
        if not len(rows):
            return {}
        later = Later._make(each[rows] for each in self.later)
        return place_case(self.known, self.atlas, sequence, case["offspring"][0], later, rng) | {
            "has_places": np.array([True]),
            "place_last_day": np.array([self.known.day + later.delay_days.max()]),
            "place_context": context_of(
                dict(zip(case["features"], case["summary"].T, strict=True))
            ),
        }

    def background(self, like: Arrays, event: Catalog) -> Arrays:
        """The case of what falls in no zone around an event. Its sequence is only a stand-in."""
        north, east = event.latitude[0], event.longitude[0]
        bounds = Bounds(north, north, east, east).widened(_BACKGROUND_KM)
        found = background_of(self.known, self.atlas, Region.of_bounds(bounds))
        inside = bounds.contains(self.followed.latitude, self.followed.longitude)
        timing = steady_timing(found.per_day.sum(), EDGES)
        values = {
            "background": found.features,
            **{name: each[0] for name, each in timing._asdict().items()},
            **self._outcome(inside & (self.all.sequence < 0), 0, 0),
        }
        kept = {name: each for name, each in like.items() if not name.startswith("place_")}
        return kept | _single(values) | {"has_places": np.array([False])}

    def _outcome(self, own: BoolArray, mainshock_above_cut: float, clear_days: float) -> Arrays:
        delay, magnitude = self.all.delay_days[own], self.above_cut[own]
        days, least = np.array(TARGETS).T
        least[LARGER], least[SMALLER] = max(mainshock_above_cut - 1e-5, 0), -max(self.below_cut, 0)
        counts = ((delay < days[:, None]) & (magnitude >= least[:, None])).sum(axis=1)
        if mainshock_above_cut < 0.5:
            counts[LARGER] = -1
        if self.below_cut < _BELOW_CUT[0]:
            counts[SMALLER] = -1
        clear = magnitude[(delay > clear_days) & (delay < MAGNITUDE_DAYS)][:_MOST_MAGNITUDES]
        magnitudes = np.histogram(clear, MAGNITUDE_EDGES)[0]
        if self.known.is_lone and self.catalog.beside_world and self.known.cut >= WORLD_CUT:
            # One row cannot tell whose magnitudes will count, so ComCat's alone are learned.
            counts[:SMALLER], magnitudes[:] = -1, 0
        return {"above_cut": least, "counts": counts, "magnitudes": magnitudes}


def _single(values: Arrays) -> Arrays:
    return {name: np.asarray(each, np.float32)[None] for name, each in values.items()}
