"""Simulates catalogs under `sequence_net`, a generation at a time for all catalogs at once.

Each catalog draws the productivity, the decay, b and the branching ratio from what the network
leaves open. Every event triggers, also one that is hidden or falls outside the region.
"""

from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.pointprocess.ensemble import Ensemble, SimulatedEvents
from quakecast.pointprocess.maps import CellMaps, Kernels
from quakecast.pointprocess.sequences import cascade
from quakecast.pointprocess.sequences.background import background_of
from quakecast.pointprocess.sequences.laws import kernel_km
from quakecast.pointprocess.sequences.model import SequenceNet
from quakecast.pointprocess.sequences.network import FARTHEST, KNEES, Laws, log_rarity
from quakecast.pointprocess.sequences.past import Past
from quakecast.pointprocess.sequences.smaller import due_by
from quakecast.pointprocess.sequences.sources import (
    EDGES_DAYS,
    PARTS,
    Sources,
    sources_of,
    timing_of,
)
from quakecast.pointprocess.sphere import displaced, to_degrees
from quakecast.terminal import working

_TILTS = ndtri((np.arange(7) + 0.5) / 7) / 0.912  # seven equal shares of a standard normal
_SHARED = 0.08  # of the variance of the rates, which a whole region rises and falls by
_AT_ONCE = 150_000  # direct offspring and draws of a productivity
_KERNELS_KEPT = 200_000  # of simulated parents, for the map
_BACKGROUND = Laws(
    log_level=[0.0] * PARTS,
    spread_below=[0.5, 0.5],
    spread_above=[0.5, 0.5],
    tilt=[0.0],
    tilt_spread=[0.0],
    b_values=[1.05] * len(KNEES),
    b_spread=[0.1],
    shadow=[0.0],
    branching_chances=[0.3, 0.4, 0.2, 0.1],
)


class _Draws(NamedTuple):
    """Of each catalog: (catalogs, sequences, PARTS) factors on the rates, and one of the rest."""

    factor: FloatArray
    tilt: IntArray
    b_normal: FloatArray
    branching_uniform: FloatArray


class _Generation(NamedTuple):
    """Events, with their parents' kernels. `days` count from the last moment that is known."""

    catalog: IntArray
    sequence: IntArray
    days: FloatArray
    parent_points: FloatArray
    parent_depth: FloatArray
    width_km: FloatArray


class SequenceSimulator:
    """Simulates from the end of the `past`, and keeps the `days` from `start_day` on.

    A `b_value` takes the place of the network's. Counts below the cut are those of the `area`.
    """

    def __init__(
        self,
        model: SequenceNet,
        past: Past,
        *,
        start_day: float,
        days: float,
        region: Region,
        area: Region | None,
        max_magnitude: float,
        b_value: float | None = None,
    ) -> None:
        self.past, self.region, self.area, self.max_magnitude = past, region, area, max_magnitude
        self.lag = start_day - past.day
        self.end = self.lag + days
        self.edges = np.union1d(EDGES_DAYS[self.end > EDGES_DAYS], [self.lag, self.end])
        laws = Laws._make(map(np.vstack, zip(model.laws(past), _BACKGROUND, strict=True)))
        if b_value is not None:
            fixed = np.full_like(laws.b_values, b_value)
            laws = laws._replace(b_values=fixed, b_spread=0 * laws.b_spread)
        self.laws = laws

        background, rate = background_of(past, model.atlas, region)
        self.sources = Sources._make(
            map(np.concatenate, zip(sources_of(past, model.atlas), background, strict=True))
        )
        offspring, log_age, shadow = (
            np.concatenate([each, np.zeros((1, *each.shape[1:]))])
            for each in timing_of(past, self.edges)
        )
        offspring[-1, -1] = rate * np.diff(self.edges)
        self.shadow = shadow + laws.shadow
        tilt = laws.tilt + laws.tilt_spread * _TILTS[:, None, None]
        tilted = np.exp(-tilt * log_age)[:, :, None] ** np.array([1, 1, 0])[:, None]
        # (tilts, groups, steps), where a group is a part of a sequence.
        self.offspring = (offspring * np.exp(laws.log_level)[..., None] * tilted).reshape(
            len(_TILTS), -1, len(self.edges) - 1
        )
        self._totals = self.offspring.sum(axis=-1)
        steps = self.offspring / self._totals[..., None].clip(min=1e-300)
        self._steps = _Choices(np.arange(steps.size) // steps.shape[-1], steps.ravel())
        self._kernels = _Choices(self.sources.group, self.sources.share)

    def __call__(self, count: int, seed: int = 0) -> Ensemble:
        """`count` catalogs."""
        rng = np.random.default_rng(seed)
        each = 2 * self._totals.sum(axis=1).mean() + self._totals.shape[1]
        firsts = [*range(0, count, max(1, int(_AT_ONCE / each))), count]
        events: list[list[Any]] = []
        parents: list[Kernels] = []
        factors, due = [], []
        with working("Simulating catalogs", count) as step:
            for first, last in pairwise(firsts):
                draws = self._draws(last - first, rng)
                found, kernels = self._catalogs(draws, rng)
                events.append([found[0] + np.int32(first), *found[1:]])
                parents.append(_sample(kernels, _KERNELS_KEPT // (len(firsts) - 1) + 1, count, rng))
                factors.append(draws.factor.sum(axis=0).ravel() / count)
                due.append(self._direct_due(draws))
                step.done = last
        *columns, productivity = map(np.concatenate, zip(*events, strict=True))
        simulated = SimulatedEvents(*columns)
        direct = self._listed_offspring() * np.sum(factors, axis=0)
        weight = direct.reshape(-1, PARTS).sum(axis=1) + 1e-300
        b_value = np.average(log_rarity(self.laws.b_values, np.array(2.0)) / 2, weights=weight)
        kernels = Kernels._make(map(np.concatenate, zip(*parents, strict=True)))
        return Ensemble(
            simulated,
            count,
            self.region,
            self.past.cut,
            self.max_magnitude,
            round(float(b_value), 3),
            round(float(b_value * np.average(self.laws.b_spread[:, 0], weights=weight)), 3),
            expected_on=partial(self._expected_on, direct, kernels),
            b_large=float(np.average(self.laws.b_values[:, -1], weights=weight)),
            due_by=due_by(
                simulated, productivity, np.concatenate(due), self.past.day + self.edges, self.area
            ),
        )

    def _draws(self, count: int, rng: np.random.Generator) -> _Draws:
        """Stratified over the catalogs, so that few of them already give steady figures."""
        sequences = len(self.shadow)
        ranks = rng.permuted(np.tile(np.arange(count), (2 * sequences + 4, 1)), axis=1).T
        uniform = (ranks + rng.random(ranks.shape)) / count
        normal = ndtri(uniform[:, 2:]).clip(-FARTHEST, FARTHEST)
        own, shared = normal[:, 2:].reshape(count, sequences, 2), normal[:, 1, None, None]
        mixed = (1 - _SHARED) ** 0.5 * own + _SHARED**0.5 * shared
        factor = np.exp(self.laws.log_factor(mixed.clip(-FARTHEST, FARTHEST)))
        tilt = (uniform[:, 0] * len(_TILTS)).astype(np.int64)
        return _Draws(factor[..., [0, 0, 1]], tilt, normal[:, 0], uniform[:, 1])

    def _direct(self, draws: _Draws, rng: np.random.Generator) -> _Generation:
        """The offspring of the listed events, and the steady rates' events."""
        groups, steps = self.offspring.shape[1:]
        counts = rng.poisson(draws.factor.reshape(-1, groups) * self._totals[draws.tilt]).ravel()
        catalog, group = np.divmod(np.repeat(np.arange(len(counts)), counts), groups)
        step = self._steps.draw(draws.tilt[catalog] * groups + group, rng) % steps
        days = self.edges[step] + np.diff(self.edges)[step] * rng.random(len(step))
        row, sources = self._kernels.draw(group, rng), self.sources
        kernels = sources.points[row], sources.depth[row], sources.width_km[row]
        return _Generation(catalog, group // PARTS, days, *kernels)

    def _catalogs(self, draws: _Draws, rng: np.random.Generator) -> tuple[list[Any], Kernels]:
        """The columns of the listed events with their productivity, and their simulated parents."""
        cut, born = self.past.cut, self._direct(draws, rng)
        found, kernels, parent_size = [], [], None
        delay = np.zeros(0)
        while True:
            size, rarity = self._sizes(born, draws, rng)
            points, depth = _places(born, rng)
            step = np.searchsorted(self.edges[1:-1], born.days)
            listed = (size >= self.shadow[born.sequence, step]) & (born.days >= self.lag)
            if parent_size is not None:
                listed &= cascade.escapes_shadow(size, parent_size, delay)
            kept = listed & (parent_size is not None)
            kernels.append((born.parent_points[kept], born.width_km[kept]))
            chances = self.laws.branching_chances.cumsum(axis=1)[born.sequence, :-1]
            ratio = (draws.branching_uniform[born.catalog, None] > chances).sum(axis=1)
            productivity = cascade.productivity(rarity, cascade.BRANCHING_RATIOS[ratio])
            columns = born.catalog, born.days, points, cut + size, depth, productivity
            found.append([each[listed] for each in columns])
            parent, delay = cascade.draw_offspring(productivity, self.end - born.days, rng)
            if not len(parent):
                break
            parent_size = size[parent]
            born = _Generation(
                born.catalog[parent],
                born.sequence[parent],
                born.days[parent] + delay,
                points[parent],
                depth[parent],
                kernel_km(cut + parent_size, cut),
            )
        centres, widths = map(np.concatenate, zip(*kernels, strict=True))
        return self._in_order(found), _kernels(centres, widths, np.ones(len(widths)))

    def _sizes(
        self, born: _Generation, draws: _Draws, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Sizes and rarities, from each sequence's bent Gutenberg-Richter law."""
        laws, sequence = self.laws, born.sequence
        factor = np.exp(laws.b_spread[sequence, 0] * draws.b_normal[born.catalog])
        highest = log_rarity(laws.b_values, np.array(self.max_magnitude - self.past.cut))
        rarity = 1 - rng.random(len(factor)) * (1 - 10 ** (-factor * highest[sequence]))
        level = -np.log10(rarity) / factor
        knees = log_rarity(laws.b_values[:, None], KNEES)
        part = (level[:, None] >= knees[sequence, 1:]).sum(axis=1)
        return KNEES[part] + (level - knees[sequence, part]) / laws.b_values[sequence, part], rarity

    def _in_order(self, found: list[list[Any]]) -> list[Any]:
        """The events in the region, by catalog and time."""
        catalog, days, points, *others = map(np.concatenate, zip(*found, strict=True))
        latitude, longitude = to_degrees(points)
        rows = np.flatnonzero(self.region.bounds.contains(latitude, longitude))
        rows = rows[np.argsort(catalog[rows] + days[rows] / (1.01 * self.end))]
        single = [each[rows].astype(np.float32) for each in (latitude, longitude, *others)]
        return [catalog[rows].astype(np.int32), self.past.day + days[rows], *single]

    def _listed_offspring(self) -> FloatArray:
        """(groups,) direct offspring that are listed within the window, before any factor."""
        heard = 10 ** -log_rarity(self.laws.b_values[:, None], self.shadow)
        heard = np.repeat(heard, PARTS, axis=0) * (self.edges[:-1] >= self.lag)
        return (self.offspring.mean(axis=0) * heard).sum(axis=1)

    def _direct_due(self, draws: _Draws) -> FloatArray:
        """(catalogs, steps) direct offspring that are expected in the area, hidden ones too."""
        factor = draws.factor.reshape(len(draws.tilt), -1) * self._share_in_area
        due = np.empty((len(factor), len(self.edges) - 1))
        for number, offspring in enumerate(self.offspring):
            due[draws.tilt == number] = factor[draws.tilt == number] @ offspring
        return due * (self.edges[:-1] >= self.lag)

    @cached_property
    def _share_in_area(self) -> FloatArray:
        """(groups,) from a sample of each one's events."""
        rng, sources = np.random.default_rng(0), self.sources
        groups = self._totals.shape[1]
        due = self._totals.mean(axis=0)
        group = np.repeat(np.arange(groups), np.ceil(4000 * due / (due.sum() or 1)).astype(int))
        row = self._kernels.draw(group, rng)
        places = to_degrees(_scattered(sources.points[row], sources.width_km[row], rng))
        inside: BoolArray = (self.area or self.region).contains(*places)
        return np.bincount(group, inside, groups) / np.bincount(group, minlength=groups).clip(min=1)

    def _expected_on(self, direct: FloatArray, simulated: Kernels, grid: Grid) -> FloatArray:
        sources = self.sources
        listed = _kernels(sources.points, sources.width_km, direct[sources.group] * sources.share)
        return CellMaps(grid, self.region).spread(listed, simulated)


class _Choices:
    """Draws a row of a group, for rows that are sorted by `group` and whose shares sum to one."""

    def __init__(self, group: IntArray, share: FloatArray) -> None:
        self.total = share.cumsum()
        self.ends = np.cumsum(np.bincount(group))

    def draw(self, group: IntArray, rng: np.random.Generator) -> IntArray:
        last = self.ends[group] - 1
        return np.searchsorted(self.total, self.total[last] - rng.random(len(group)) * (1 - 1e-7))


def _scattered(points: FloatArray, width_km: FloatArray, rng: np.random.Generator) -> FloatArray:
    share, angle = rng.random(len(points)), 2 * np.pi * rng.random(len(points))
    distance = width_km * np.sqrt(share / (1 - share))
    return displaced(points, distance * np.cos(angle), distance * np.sin(angle))


def _places(born: _Generation, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Epicentres, and depths near the parents'."""
    depth = born.parent_depth
    spread = np.minimum(1.5 + 0.2 * depth, 20)
    return (
        _scattered(born.parent_points, born.width_km, rng),
        np.abs(depth + spread * rng.standard_normal(len(depth))).clip(max=700),
    )


def _kernels(points: FloatArray, width_km: FloatArray, weight: FloatArray) -> Kernels:
    shapes = np.zeros((len(points), 1, 6), np.float32)
    shapes[:, 0, 2], shapes[:, 0, 4], shapes[:, 0, 5] = width_km**-2, width_km**-2, 2
    return Kernels(points, shapes, weight[:, None])


def _sample(kernels: Kernels, most: int, catalogs: int, rng: np.random.Generator) -> Kernels:
    """At most so many of the kernels, weighted to give the mean of all catalogs."""
    count = len(kernels.points)
    rows = rng.choice(count, min(count, most), replace=False)
    weight = kernels.weight[rows] * count / max(len(rows), 1) / catalogs
    return Kernels(kernels.points[rows], kernels.shapes[rows], weight)
