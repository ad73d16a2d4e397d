"""Continues a catalog many times over, under any `PointProcess`.

All catalogs take their next event together, so the model runs once per step, on its device, for
the whole batch. An event outside the region is dropped and triggers nothing, as in a real catalog.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from quakecast.arrays import BoolArray, Float32Array, FloatArray, IntArray
from quakecast.catalog.grid import Grid
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents
from quakecast.pointprocess.features import context
from quakecast.pointprocess.features.running import (
    FeatureState,
    continuations,
    observe_next,
    with_rows,
)
from quakecast.pointprocess.guards import check_catalogs_apart, check_memory
from quakecast.pointprocess.intensity import Intensity
from quakecast.pointprocess.magnitudes import MagnitudeLaw, masking_within
from quakecast.pointprocess.maps import DRAWS, CellMaps, Kernels
from quakecast.pointprocess.next_event import (
    FINISHED,
    INSIDE,
    Cursors,
    Draws,
    Sources,
    draw_next,
)
from quakecast.pointprocess.sphere import to_points
from quakecast.pointprocess.terms import Events
from quakecast.terminal import Step, working
from quakecast.training.transfers import moved_together

MOST_EVENTS = 30_000
"""A catalog that reaches so many events has run away, and is stopped and reported."""

_SLOTS = 600_000  # events that a batch has room for, at about 400 bytes each
_FIRST_CAPACITY = 15  # no power of two, which would put every catalog in the same cache lines
_KERNELS_KEPT = 32  # beyond so many events, a catalog's kernels are only sampled for the map


class Offspring(NamedTuple):
    """The kernels from which simulated events had offspring, each standing for `weight` events."""

    catalog: IntArray
    points: Float32Array
    kernels: Float32Array
    weight: Float32Array


@dataclass(frozen=True, eq=False)
class Continuations:
    """`count` catalogs from each of the `start_days`, numbered in that order.

    `events` are sorted by catalog and time. `exposure` is (starts, rates + 1): the mean number of
    events per unit of each fading sum at the last real event, and then from the background.
    """

    start_days: FloatArray
    days: float
    count: int
    events: SimulatedEvents
    offspring: Offspring
    exposure: FloatArray
    capped: BoolArray

    @cached_property
    def counts(self) -> IntArray:
        """(starts, count): each catalog's number of events."""
        return np.bincount(self.events.catalog, minlength=len(self.capped)).reshape(-1, self.count)


class _Batch(NamedTuple):
    cursors: Cursors
    state: FeatureState
    sums: Float32Array
    amplitude: Float32Array
    kernels: Float32Array
    memory: Float32Array  # (catalogs, size), which the model carries from event to event

    @property
    def sources(self) -> Sources:
        return Sources(self.state.events, self.sums, self.amplitude, self.kernels)

    def resized(self, kept: IntArray, capacity: int) -> Self:
        sums, amplitude, kernels = (with_rows(old, kept, capacity) for old in self[2:-1])
        cursors = Cursors._make(each[kept] for each in self.cursors)
        state = self.state.resized(kept, capacity)
        return type(self)(cursors, state, sums, amplitude, kernels, self.memory[kept])


class Simulator:
    """Simulates from any time after the first event of `intensity`'s history.

    Only the events strictly before a start are used, so one history serves many forecast dates.
    The magnitudes' `law` defaults to the one that the model was fitted with.
    """

    def __init__(
        self, intensity: Intensity, law: MagnitudeLaw | None = None, most_events: int = MOST_EVENTS
    ) -> None:
        check_catalogs_apart(intensity)
        check_memory(intensity)
        self.intensity, self.most_events = intensity, most_events
        history = intensity.history
        self.task, self.law = history.task, law or MagnitudeLaw.of(history.task)
        self.rates = intensity.rates.double().cpu().numpy()
        parts = (
            each.cpu().numpy()[None]
            for each in (intensity.sums, intensity.amplitude, intensity.kernels)
        )
        self.past = Sources(history.events[None], *parts)
        self.modulation = [each.cpu().numpy() for each in intensity.modulation]
        self._record_so_far = history.observed[1]
        self.anywhere = to_points(*self.task.region.draw(100_000, np.random.default_rng(0)))

    @torch.no_grad()
    def __call__(
        self,
        start_days: FloatArray,
        days: float,
        count: int,
        seed: int = 0,
        step: Step | None = None,
    ) -> Continuations:
        """Simulate `count` catalogs of `days` from each start. `step` counts the finished ones."""
        known, total = self.intensity.latest(start_days) + 1, len(start_days) * count
        history = self.intensity.history
        if self._record_so_far.length[0] > known.min():
            self._record_so_far = FeatureState.empty(1, len(history))
        self._states = continuations(history.events, known, self.task.unit_km, self._record_so_far)
        self._memories = self._memories_after(known)
        self._found: list[SimulatedEvents] = []
        self._offspring: list[Offspring] = []
        self._exposure, self._capped = np.zeros((total, len(self.rates) + 1)), np.zeros(total, bool)
        self._smaller = self._smaller_magnitudes(int(known.min()))
        self._step = step or Step("")
        # A stream depends on the seed, the start and the catalog's place, and on nothing else.
        keys = [[seed, *np.array([day]).view(np.uint32)] for day in start_days]
        streams = np.concatenate(
            [np.random.SeedSequence(key).generate_state(count, np.uint64) for key in keys]
        )
        self._b_values = np.concatenate(
            [self.law.b_values(count, np.random.default_rng(key)) for key in keys]
        )
        size = _SLOTS // _FIRST_CAPACITY // 2
        for first in range(0, total, size):
            number = np.arange(first, min(first + size, total))
            batch = self._start(number, number // count, known, start_days, days, streams[number])
            waiting = [(batch, np.arange(len(number)))]
            while waiting:
                waiting += self._fill(*waiting.pop())
        events, offspring = (
            _joined(self._found, SimulatedEvents),
            _joined(self._offspring, Offspring),
        )
        exposure = self._exposure.reshape(len(start_days), count, -1).mean(axis=1)
        return Continuations(start_days, days, count, events, offspring, exposure, self._capped)

    def catalogs(self, day: float, days: float, count: int, seed: int = 0) -> SimulatedCatalogs:
        """`count` catalogs from one start, for a forecast."""
        with working("Simulating catalogs", count) as step:
            found = self(np.array([day]), days, count, seed, step)
        cut, law = self.task.min_magnitude, self.law
        return SimulatedCatalogs(
            found.events,
            count,
            self.task.region,
            cut,
            round(cut + law.highest, 6),
            law.b_value,
            law.b_spread,
            expected_on=partial(self._expected_on, found),
            capped=int(found.capped.sum()),
        )

    def expected(
        self, maps: CellMaps, found: Continuations, start: int = 0, draws: int = DRAWS
    ) -> FloatArray:
        """(rows, columns) expected events, for the catalogs from one of the starts."""
        known = self.intensity.latest(found.start_days[start : start + 1])[0] + 1
        events, exposure = self.past.events[0, :known], found.exposure[start]
        ages = (events[-1, 3] - events[:, 3]).astype(np.float32)
        weight = np.zeros(self.past.amplitude[0, :known].shape[:2])
        for term, rate in enumerate(self.rates):
            first = int(np.searchsorted(-ages, -30 / rate))
            fading = np.exp(ages[first:] * np.float32(-rate)) * exposure[term]
            weight[first:] += self.past.amplitude[0, first:known, :, term] * fading[:, None]
        offspring, count = found.offspring, found.count
        later = slice(*np.searchsorted(offspring.catalog, [start * count, (start + 1) * count]))
        real = Kernels(events[:, :3], self.past.kernels[0, :known], weight)
        simulated = Kernels(
            offspring.points[later],
            offspring.kernels[later, None],
            offspring.weight[later, None] / count,
        )
        return maps.spread(real, simulated, draws=draws) + exposure[-1] * maps.uniform

    def _expected_on(self, found: Continuations, grid: Grid) -> FloatArray:
        return self.expected(CellMaps(grid, self.task.region), found)

    def _memories_after(self, known: IntArray) -> Float32Array:
        counts, which = np.unique(known, return_inverse=True)
        events = Events.of(self.intensity.history, self.intensity.rates.device)
        return self.intensity.model.memories_after(events, counts).float().cpu().numpy()[which]

    def _smaller_magnitudes(self, known: int) -> FloatArray:
        """Those of the latest events below the cut, from which simulated ones take theirs."""
        sizes = self.past.events[0, :known, context.MAGNITUDE]
        return sizes[~self.intensity.history.is_target[:known]][-2000:]

    def _start(
        self,
        number: IntArray,
        start: IntArray,
        known: IntArray,
        start_days: FloatArray,
        days: float,
        streams: Any,
    ) -> _Batch:
        last, size, terms = known[start] - 1, len(number), len(self.rates)
        share = np.exp(self.intensity.history.features["log_target_share"][last].astype(float))
        cursors = Cursors(
            number,
            streams,
            known[start],
            start_days[start],
            start_days[start] + days,
            self.past.events[0, last, context.DAY],
            self.past.sums[0, last].astype(float),
            self.modulation[0][last],
            self.modulation[1][last],
            self.modulation[2][last],
            masking_within(self.modulation[3][last], self.modulation[2][last]),
            share if len(self._smaller) else np.ones(size),
            np.ones((size, terms)),
            np.zeros((size, terms + 1)),
        )
        stores = (np.empty((size, 0, *each.shape[2:]), np.float32) for each in self.past[1:])
        state = FeatureState._make(each[start] for each in self._states)
        return _Batch._make([cursors, state, *stores, self._memories[start]])

    def _fill(self, batch: _Batch, kept: IntArray) -> list[tuple[_Batch, IntArray]]:
        """Give the `kept` catalogs more room, and run them. Returns those that are full again."""
        capacity = min(max(_FIRST_CAPACITY, 2 * batch.sums.shape[1]), self.most_events)
        if len(kept) * capacity > _SLOTS and len(kept) > 1:
            return [(batch, half) for half in np.array_split(kept, 2)]
        batch, live = batch.resized(kept, capacity), np.arange(len(kept))
        cursors, counts, edges = batch.cursors, batch.state.length, self.task.region.edges
        while len(live):
            draws = draw_next(
                self.past, batch.sources, counts, cursors, live, self.rates, edges, self.anywhere
            )
            going = draws.outcome != FINISHED
            if not going.all():
                self._step.done += int((~going).sum())
                live, draws = live[going], Draws._make(each[going] for each in draws)
            if len(live):
                self._record(batch, live, draws)
            live = live[counts[live] < capacity]
        self._exposure[cursors.number] = cursors.exposure
        full = np.flatnonzero(counts == capacity)
        if capacity == self.most_events:
            self._capped[cursors.number[full]] = True
            self._step.done += len(full)
            return []
        return [(batch, full)] if len(full) else []

    def _record(self, batch: _Batch, live: IntArray, draws: Draws) -> None:
        """Give the drawn events their magnitudes, keep them, and let them trigger."""
        cursors, counts = batch.cursors, batch.state.length
        sizes = self.law.draw(
            draws.masking, draws.uniform[:, 0], self._b_values[cursors.number[live]]
        )
        reached = draws.uniform[:, 1] < cursors.share[live]
        if len(self._smaller):
            sizes = np.where(
                reached,
                sizes,
                self._smaller[(draws.uniform[:, 0] * len(self._smaller)).astype(int)],
            )
        # A model's branching ratio holds only up to the largest magnitude that it was fitted for.
        largest = self.task.max_magnitude - self.task.min_magnitude
        draws.events[:, context.MAGNITUDE] = sizes.clip(max=largest)

        weight = np.maximum(counts[live] / _KERNELS_KEPT, 1)
        rows = np.flatnonzero(reached & (draws.parent >= 0) & (draws.uniform[:, 2] * weight < 1))
        source = live[rows], draws.parent[rows]
        points = batch.state.events[(*source, slice(3))].astype(np.float32)
        kernels = batch.kernels[(*source, draws.kernel[rows])]
        self._offspring.append(
            Offspring(
                cursors.number[live[rows]].astype(np.int32),
                points,
                kernels,
                weight[rows].astype(np.float32),
            )
        )

        inside = draws.outcome == INSIDE
        rows = np.flatnonzero(inside & reached)
        columns = np.c_[
            draws.degrees[rows],
            sizes[rows] + self.task.min_magnitude,
            draws.events[rows, context.DEPTH],
        ]
        self._found.append(
            SimulatedEvents(
                cursors.number[live[rows]].astype(np.int32),
                draws.events[rows, context.DAY],
                *columns.astype(np.float32).T,
            )
        )
        if inside.any():
            self._trigger(batch, live[inside], draws.events[inside])

    def _trigger(self, batch: _Batch, live: IntArray, events: FloatArray) -> None:
        cursors, model, device = batch.cursors, self.intensity.model, self.intensity.rates.device
        place, past = (live, batch.state.length[live]), self.intensity.history.observed[1]
        features = observe_next(past, batch.state, cursors.known, live, events, self.task.unit_km)
        gaps = events[:, context.DAY] - cursors.last_day[live]
        fading = np.exp(-(gaps[:, None] * self.rates).clip(max=200))
        sent = (
            *features,
            events,
            gaps.astype(np.float32),
            cursors.sums[live] * fading,
            batch.memory[live],
        )
        *listed, faded, memory = moved_together([*map(torch.from_numpy, sent)], device)
        (triggering, total, modulation), memory = model.terms_onward(Events(*listed), faded, memory)
        received = moved_together([memory, *triggering[:2], total, *modulation], "cpu")
        batch.memory[live], amplitude, kernels, sums, *modulating = (
            each.numpy() for each in received
        )
        batch.amplitude[place], batch.kernels[place], batch.sums[place] = amplitude, kernels, sums
        cursors.sums[live], cursors.last_day[live] = sums, events[:, context.DAY]
        cursors.carried[live] = (cursors.carried[live] * fading).clip(min=1e-200)
        for name, value in zip(modulation._fields, modulating, strict=True):
            getattr(cursors, name)[live] = value
        cursors.masking[live] = masking_within(cursors.masking[live], cursors.detection[live])


def _joined(parts: list[Any], kind: Any) -> Any:
    """One table, sorted by catalog. It empties `parts` column by column, to save memory."""
    columns = [list(each) for each in zip(*parts, strict=True)]
    parts.clear()
    if not columns:
        shapes = [(0,), (0, 3), (0, 6), (0,)] if kind is Offspring else [(0,)] * 6
        return kind(np.empty(0, np.int32), *map(np.empty, shapes[1:]))
    order = np.argsort(np.concatenate(columns[0]), kind="stable")
    return kind(*(np.concatenate(columns.pop(0))[order] for _ in range(len(columns))))
