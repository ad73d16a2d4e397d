"""Simulates catalogs under `sequence_net`, a generation at a time for all catalogs at once.

Each catalog draws the productivity, the decay, b and the branching ratio from what the network
leaves open. Every event triggers, also one that is hidden or falls outside the region.
"""

from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from quakecast.aftershocks.sequence_net import cascade
from quakecast.aftershocks.sequence_net.extrapolation import Extrapolation
from quakecast.aftershocks.sequence_net.laws import (
    KERNEL_POWER,
    kernel_km,
    kernel_radius,
    scatter_km,
)
from quakecast.aftershocks.sequence_net.parameters import KNEES, survival_exponent
from quakecast.aftershocks.sequence_net.prediction import Prediction
from quakecast.aftershocks.sequence_net.sequences import Sequences
from quakecast.aftershocks.sequence_net.timing import EDGES_DAYS, PARTS, steady_timing, timing_of
from quakecast.arrays import BoolArray, FloatArray, IntArray
from quakecast.catalog.geography import EARTH_RADIUS_KM
from quakecast.catalog.grid import Grid
from quakecast.catalog.regions import Region
from quakecast.pointprocess.catalogs import SimulatedCatalogs, SimulatedEvents, check_size
from quakecast.pointprocess.maps import CellMaps, Kernels
from quakecast.pointprocess.sphere import displaced, to_degrees
from quakecast.terminal import working

_P_QUANTILES = ndtri((np.arange(7) + 0.5) / 7) / 0.912  # seven equal shares of a standard normal
_AT_ONCE = 150_000  # direct offspring and draws of a productivity
_KERNELS_KEPT = 200_000  # of simulated parents, for the map


class _Draws(NamedTuple):
    """Of each catalog: (catalogs, sequences, PARTS) factors on the rates, and one of the rest."""

    factor: FloatArray
    omori_p: IntArray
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
    power: FloatArray


class SequenceSimulator:
    """Simulates from the last moment that is known, and keeps the `days` from `start_day` on.

    A `b_value` takes the place of the network's. Counts below the cut are those of the `area`.
    """

    def __init__(
        self,
        known: Sequences,
        predicted: Prediction,
        *,
        start_day: float,
        days: float,
        region: Region,
        area: Region | None,
        max_magnitude: float,
        b_value: float | None = None,
    ) -> None:
        self.known, self.region, self.area, self.max_magnitude = (
            known,
            region,
            area,
            max_magnitude,
        )
        self.start = start_day - known.day
        self.end = self.start + days
        self.edges = np.union1d(EDGES_DAYS[self.end > EDGES_DAYS], [self.start, self.end])
        parameters, self.sources, background_per_day, self.most_deviations = predicted
        if b_value is not None:
            fixed = np.full_like(parameters.b_values, b_value)
            parameters = parameters._replace(
                b_values=fixed, b_below_cut=fixed[:, :1], b_spread=0 * parameters.b_spread
            )
        self.parameters = parameters

        timings = timing_of(known, self.edges), steady_timing(background_per_day, self.edges)
        offspring, log_age, incompleteness = map(np.concatenate, zip(*timings, strict=True))
        self.incompleteness = incompleteness + parameters.incompleteness
        omori_p = parameters.omori_p_shift + parameters.omori_p_spread * _P_QUANTILES[:, None, None]
        decay = np.exp(-omori_p * log_age)[:, :, None] ** np.array([1, 1, 0])[:, None]
        # (values of p, groups, steps), where a group is a part of a sequence.
        self.offspring = (offspring * np.exp(parameters.log_level)[..., None] * decay).reshape(
            len(_P_QUANTILES), -1, len(self.edges) - 1
        )
        self._totals = self.offspring.sum(axis=-1)
        steps = self.offspring / self._totals[..., None].clip(min=1e-300)
        self._steps = _Choices(np.arange(steps.size) // steps.shape[-1], steps.ravel())
        self._kernels = _Choices(self.sources.group, self.sources.share)

    def __call__(self, count: int, seed: int | list[int] = 0) -> SimulatedCatalogs:
        """`count` catalogs."""
        rng = np.random.default_rng(seed)
        check_size(self._totals.sum(axis=1).mean(), 1)
        check_size(self._listed_offspring().sum(), count)
        each = 2 * self._totals.sum(axis=1).mean() + self._totals.shape[1]
        firsts = [*range(0, count, max(1, int(_AT_ONCE / each))), count]
        events: list[list[Any]] = []
        parents: list[Kernels] = []
        factors, expected, b_normals = [], [], []
        with working("Simulating catalogs", count) as step:
            for first, last in pairwise(firsts):
                draws = self._draws(last - first, rng)
                found, kernels = self._catalogs(draws, rng)
                events.append([found[0] + np.int32(first), *found[1:]])
                parents.append(_sample(kernels, _KERNELS_KEPT // (len(firsts) - 1) + 1, count, rng))
                factors.append(draws.factor.sum(axis=0).ravel() / count)
                expected.append(self._expected_direct(draws))
                b_normals.append(draws.b_normal)
                step.done = last
        *columns, productivity = map(np.concatenate, zip(*events, strict=True))
        simulated = SimulatedEvents(*columns)
        direct = self._listed_offspring() * np.sum(factors, axis=0)
        weight = direct.reshape(-1, PARTS).sum(axis=1) + 1e-300
        b_value = np.average(
            survival_exponent(self.parameters.b_values, np.array(2.0)) / 2, weights=weight
        )
        kernels = Kernels._make(map(np.concatenate, zip(*parents, strict=True)))
        rates = self._extrapolation(
            simulated, productivity, np.concatenate(expected), np.concatenate(b_normals)
        )
        return SimulatedCatalogs(
            simulated,
            count,
            self.region,
            self.known.cut,
            self.max_magnitude,
            round(float(b_value), 3),
            round(float(b_value * np.average(self.parameters.b_spread[:, 0], weights=weight)), 3),
            expected_on=partial(self._expected_on, direct, kernels),
            b_large=float(np.average(self.parameters.b_values[:, -1], weights=weight)),
            expected_by=rates.expected_by,
            smaller_by=rates.smaller_by,
        )

    def _extrapolation(
        self, events: SimulatedEvents, productivity: Any, direct: FloatArray, b_normal: FloatArray
    ) -> Extrapolation:
        """By the b-value and the incompleteness of the sequences that fill the area."""
        in_area = self.offspring.mean(axis=0) * self._share_in_area[:, None] + 1e-300
        weights = in_area.reshape(-1, PARTS, in_area.shape[1]).sum(axis=1)
        b_value, b_spread = (
            np.average(each[:, 0], weights=weights.sum(axis=1))
            for each in (self.parameters.b_below_cut, self.parameters.b_spread)
        )
        return Extrapolation(
            events,
            productivity,
            direct,
            self.known.day + self.edges,
            self.area,
            b_value * np.exp(b_spread * b_normal),
            np.average(self.incompleteness.clip(min=-3), axis=0, weights=weights),
        )

    def _draws(self, count: int, rng: np.random.Generator) -> _Draws:
        """Stratified over the catalogs, so that few of them already give steady figures."""
        sequences = len(self.incompleteness)
        ranks = rng.permuted(np.tile(np.arange(count), (2 * sequences + 3, 1)), axis=1).T
        uniform = (ranks + rng.random(ranks.shape)) / count
        normal = ndtri(uniform[:, 2:]).clip(-self.most_deviations, self.most_deviations)
        factor = np.exp(self.parameters.log_factor(normal[:, 1:].reshape(count, sequences, 2)))
        omori_p = (uniform[:, 0] * len(_P_QUANTILES)).astype(np.int64)
        return _Draws(factor[..., [0, 0, 1]], omori_p, normal[:, 0], uniform[:, 1])

    def _direct(self, draws: _Draws, rng: np.random.Generator) -> _Generation:
        """The offspring of the listed events, and the steady rates' events."""
        groups, steps = self.offspring.shape[1:]
        counts = rng.poisson(draws.factor.reshape(-1, groups) * self._totals[draws.omori_p]).ravel()
        catalog, group = np.divmod(np.repeat(np.arange(len(counts)), counts), groups)
        step = self._steps.draw(draws.omori_p[catalog] * groups + group, rng) % steps
        days = self.edges[step] + np.diff(self.edges)[step] * rng.random(len(step))
        row = self._kernels.draw(group, rng)
        kernels = (each[row] for each in self.sources[1:-1])
        return _Generation(catalog, group // PARTS, days, *kernels)

    def _catalogs(self, draws: _Draws, rng: np.random.Generator) -> tuple[list[Any], Kernels]:
        """The columns of the listed events with their productivity, and their simulated parents."""
        cut, born = self.known.cut, self._direct(draws, rng)
        found, kernels, parent_above_cut = [], [], None
        delay = np.zeros(0)
        while True:
            above_cut, survival_probability = self._magnitudes(born, draws, rng)
            points, depth = _places(born, rng)
            step = np.searchsorted(self.edges[1:-1], born.days)
            listed = (above_cut >= self.incompleteness[born.sequence, step]) & (
                born.days >= self.start
            )
            if parent_above_cut is not None:
                listed &= cascade.is_detected(above_cut, parent_above_cut, delay)
            kept = listed & (parent_above_cut is not None)
            kernels.append((born.parent_points[kept], born.width_km[kept], born.power[kept]))
            chances = self.parameters.branching_chances.cumsum(axis=1)[born.sequence, :-1]
            ratio = (draws.branching_uniform[born.catalog, None] > chances).sum(axis=1)
            productivity = cascade.productivity(
                survival_probability, cascade.BRANCHING_RATIOS[ratio]
            )
            columns = born.catalog, born.days, points, cut + above_cut, depth, productivity
            found.append([each[listed] for each in columns])
            parent, delay = cascade.draw_offspring(productivity, self.end - born.days, rng)
            if not len(parent):
                break
            parent_above_cut = above_cut[parent]
            parents = _Generation._make(each[parent] for each in born)
            born = _offspring_of(
                parents, points[parent], depth[parent], cut + parent_above_cut, cut
            )
            born = born._replace(days=parents.days + delay)
        centres, widths, powers = map(np.concatenate, zip(*kernels, strict=True))
        return self._in_order(found), _kernels(centres, widths, powers, np.ones(len(widths)))

    def _magnitudes(
        self, born: _Generation, draws: _Draws, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Magnitudes above the cut, and their survival probabilities, by each sequence's b."""
        parameters, sequence = self.parameters, born.sequence
        factor = np.exp(parameters.b_spread[sequence, 0] * draws.b_normal[born.catalog])
        highest = survival_exponent(
            parameters.b_values, np.array(self.max_magnitude - self.known.cut)
        )
        survival_probability = 1 - rng.random(len(factor)) * (
            1 - 10 ** (-factor * highest[sequence])
        )
        level = -np.log10(survival_probability) / factor
        knees = survival_exponent(parameters.b_values[:, None], KNEES)
        part = (level[:, None] >= knees[sequence, 1:]).sum(axis=1)
        return KNEES[part] + (level - knees[sequence, part]) / parameters.b_values[
            sequence, part
        ], survival_probability

    def _in_order(self, found: list[list[Any]]) -> list[Any]:
        """The events in the region, by catalog and time."""
        catalog, days, points, *others = map(np.concatenate, zip(*found, strict=True))
        latitude, longitude = to_degrees(points)
        rows = np.flatnonzero(self.region.bounds.contains(latitude, longitude))
        rows = rows[np.argsort(catalog[rows] + days[rows] / (1.01 * self.end))]
        single = [each[rows].astype(np.float32) for each in (latitude, longitude, *others)]
        return [catalog[rows].astype(np.int32), self.known.day + days[rows], *single]

    def _listed_offspring(self) -> FloatArray:
        """(groups,) direct offspring that are listed within the window, before any factor."""
        detected = 10 ** -survival_exponent(self.parameters.b_values[:, None], self.incompleteness)
        detected = np.repeat(detected, PARTS, axis=0) * (self.edges[:-1] >= self.start)
        return (self.offspring.mean(axis=0) * detected).sum(axis=1)

    def _expected_direct(self, draws: _Draws) -> FloatArray:
        """(catalogs, steps) direct offspring that are expected in the area, hidden ones too."""
        factor = draws.factor.reshape(len(draws.omori_p), -1) * self._share_in_area
        expected = np.empty((len(factor), len(self.edges) - 1))
        for number, offspring in enumerate(self.offspring):
            expected[draws.omori_p == number] = factor[draws.omori_p == number] @ offspring
        return expected * (self.edges[:-1] >= self.start)

    @cached_property
    def _share_in_area(self) -> FloatArray:
        """(groups,) from a sample of each one's events."""
        rng, sources = np.random.default_rng(0), self.sources
        groups = self._totals.shape[1]
        expected = self._totals.mean(axis=0)
        group = np.repeat(
            np.arange(groups), np.ceil(4000 * expected / (expected.sum() or 1)).astype(int)
        )
        drawn = sources.at(self._kernels.draw(group, rng))
        places = to_degrees(_scattered(drawn.points, drawn.width_km, drawn.power, rng))
        inside: BoolArray = (self.area or self.region).contains(*places)
        return np.bincount(group, inside, groups) / np.bincount(group, minlength=groups).clip(min=1)

    def _expected_on(self, direct: FloatArray, simulated: Kernels, grid: Grid) -> FloatArray:
        sources = self.sources
        weight = direct[sources.group] * sources.share
        listed = _kernels(sources.points, sources.width_km, sources.power, weight)
        return CellMaps(grid, self.region).spread(listed, simulated)


class _Choices:
    """Draws a row of a group, for rows that are sorted by `group` and whose shares sum to one."""

    def __init__(self, group: IntArray, share: FloatArray) -> None:
        self.total = share.cumsum()
        self.ends = np.cumsum(np.bincount(group))

    def draw(self, group: IntArray, rng: np.random.Generator) -> IntArray:
        last = self.ends[group] - 1
        return np.searchsorted(self.total, self.total[last] - rng.random(len(group)) * (1 - 1e-7))


def _scattered(
    points: FloatArray, width_km: FloatArray, power: FloatArray, rng: np.random.Generator
) -> FloatArray:
    share, angle = rng.random(len(points)), 2 * np.pi * rng.random(len(points))
    distance = width_km * kernel_radius(share, power)
    return displaced(points, distance * np.cos(angle), distance * np.sin(angle))


def _places(born: _Generation, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Epicentres, and depths near the parents'."""
    depth = born.parent_depth
    spread = np.minimum(1.5 + 0.2 * depth, 20)
    return (
        _scattered(born.parent_points, born.width_km, born.power, rng),
        np.abs(depth + spread * rng.standard_normal(len(depth))).clip(max=700),
    )


def _offspring_of(
    parents: _Generation, points: FloatArray, depth: FloatArray, magnitude: FloatArray, cut: float
) -> _Generation:
    """The kernels of their offspring, which lie around where each parent really was.

    That is nearer to its own kernel's centre than its listed epicentre. Otherwise the errors of the
    epicentres would add up over the generations, and blur the map.
    """
    scatter, centres = scatter_km(cut), parents.parent_points
    own_share = np.sqrt((1 - (scatter / parents.width_km) ** 2).clip(min=0))
    centres = centres + own_share[:, None] * (points - centres)
    centres *= EARTH_RADIUS_KM / np.sqrt(np.einsum("ij,ij->i", centres, centres))[:, None]
    width = kernel_km(magnitude, cut)
    power = KERNEL_POWER + (parents.power - KERNEL_POWER) * (scatter / width) ** 2
    return parents._replace(parent_points=centres, parent_depth=depth, width_km=width, power=power)


def _kernels(
    points: FloatArray, width_km: FloatArray, power: FloatArray, weight: FloatArray
) -> Kernels:
    shapes = np.zeros((len(points), 1, 6), np.float32)
    shapes[:, 0, 2], shapes[:, 0, 4], shapes[:, 0, 5] = width_km**-2, width_km**-2, power
    return Kernels(points, shapes, weight[:, None])


def _sample(kernels: Kernels, most: int, catalogs: int, rng: np.random.Generator) -> Kernels:
    """At most so many of the kernels, weighted to give the mean of all catalogs."""
    count = len(kernels.points)
    rows = rng.choice(count, min(count, most), replace=False)
    weight = kernels.weight[rows] * count / max(len(rows), 1) / catalogs
    return Kernels(kernels.points[rows], kernels.shapes[rows], weight)
