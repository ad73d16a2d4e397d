"""Training cases as tensors: what the network reads, the usual rates, and what followed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import torch
from torch import Tensor

from quakecast.aftershocks.sequence_net.encoder import SequenceBatch, padded
from quakecast.experiments.aftershocks.count_tables import TARGETS
from quakecast.experiments.aftershocks.places import PlaceBatch, cells_of


class CaseBatch(NamedTuple):
    """Cases on the first axis of every tensor.

    Attributes:
        sequences: What the network reads.
        background: The features of a case that counts what lies in no zone, and otherwise NaN.
        offspring: (PARTS, steps) usual direct offspring in the zone, between the `EDGES`.
        log_age: (steps,) and `incompleteness` likewise, as in `Timing`.
        above_cut: (TARGETS,) magnitudes, from which so many `counts` of events followed.
        scored: (TARGETS,) whether each count is known.
        magnitudes: A month's first events between the `MAGNITUDE_EDGES`, once none is hidden.
        is_lone: Whether the case's list is its mainshock alone.
    """

    sequences: SequenceBatch
    background: Tensor
    offspring: Tensor
    log_age: Tensor
    incompleteness: Tensor
    above_cut: Tensor
    counts: Tensor
    scored: Tensor
    magnitudes: Tensor
    is_lone: Tensor


_BY_CASE = [name for name in CaseBatch._fields if name not in ("sequences", "scored")]


class Batch(NamedTuple):
    """The `cases` of the counts, and any of the map: its `places`, in the sequences `mapped`."""

    cases: CaseBatch
    mapped: SequenceBatch | None
    places: PlaceBatch | None


@dataclass(frozen=True, eq=False)
class TrainingCases:
    """All cases, each issued on a `day`, from a catalog that lasts until `end_day`.

    `features` names the columns of `summary`. Each case has `event_count` rows of `events`. A count
    of -1 is not known. Each case that `has_places` has a row of every `place_` field, and of
    `place_cells` only if it has cells.
    """

    features: list[str]
    day: Tensor
    end_day: Tensor
    summary: Tensor
    events: Tensor
    event_count: Tensor
    background: Tensor
    offspring: Tensor
    log_age: Tensor
    incompleteness: Tensor
    above_cut: Tensor
    counts: Tensor
    magnitudes: Tensor
    is_lone: Tensor
    has_places: Tensor
    place_last_day: Tensor
    place_context: Tensor
    place_scatter_km: Tensor
    place_events: Tensor
    place_has_cells: Tensor
    place_cells: Tensor
    place_epicentres: Tensor
    place_offspring: Tensor

    def between(self, start_day: float, end_day: float) -> Tensor:
        """The rows of the cases that are issued in a period."""
        return ((self.day >= start_day) & (self.day < end_day)).nonzero()[:, 0]

    def with_places(self, rows: Tensor, until_day: float) -> Tensor:
        """Those of the rows that have epicentres to learn from, all before a day."""
        rows = rows[self.has_places[rows]]
        return rows[self.place_last_day[self._place_row[rows]] < until_day]

    def with_features(self, names: list[str]) -> Self:
        """With only these columns of the summary."""
        columns = [self.features.index(name) for name in names]
        return replace(self, features=names, summary=self.summary[:, columns])

    def batch(self, rows: Tensor, mapped: Tensor, until_day: float, with_events: bool) -> Batch:
        """These cases, and the places of those `mapped`. No window past `until_day` is scored."""
        days_left = self.end_day[rows].clamp(max=until_day) - self.day[rows]
        scored = (torch.tensor(TARGETS)[:, 0] <= days_left[:, None]) & (self.counts[rows] >= 0)
        stored = {name: getattr(self, name)[rows] for name in _BY_CASE}
        cases = CaseBatch(self.sequences(rows, with_events), scored=scored.float(), **stored)
        if not len(mapped):
            return Batch(cases, None, None)
        own = self._place_row[mapped]
        places = PlaceBatch(
            self.place_context[own],
            self.place_scatter_km[own],
            self.place_events[own].float(),
            cells_of(self.place_cells, self._cells_row[own], self.place_has_cells[own]),
            self.place_epicentres[own],
            self.place_offspring[own],
        )
        return Batch(cases, self.sequences(mapped, with_events), places)

    def sequences(self, rows: Tensor, with_events: bool) -> SequenceBatch:
        """What the network reads of these cases."""
        events, mask = self.events[:0].repeat(len(rows), 1, 1), torch.zeros(len(rows), 0).bool()
        if with_events:
            events, mask = padded(self.events, self._first_event[rows], self.event_count[rows])
        return SequenceBatch(self.summary[rows], events, mask)

    @cached_property
    def _first_event(self) -> Tensor:
        return self.event_count.cumsum(0) - self.event_count

    @cached_property
    def _place_row(self) -> Tensor:
        return self.has_places.cumsum(0) - 1

    @cached_property
    def _cells_row(self) -> Tensor:
        return self.place_has_cells.cumsum(0) - 1
