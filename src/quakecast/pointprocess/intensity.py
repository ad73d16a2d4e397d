"""A fitted model's intensity along a catalog, and the log-likelihood of its events."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch

from quakecast.arrays import FloatArray, IntArray
from quakecast.pointprocess.history import History, Pairs
from quakecast.pointprocess.kernels import sum_kernels, triggered_density
from quakecast.pointprocess.models.process import PointProcess
from quakecast.pointprocess.sphere import to_points
from quakecast.pointprocess.temporal import Waits, decay, levels
from quakecast.pointprocess.terms import Events, Modulation
from quakecast.training.batch_norm import use_running_statistics
from quakecast.training.transfers import block_size, moved_together

_EVENTS_PER_PASS, _ROUGH_EVENTS = 16_384, 20_000
_PAIRS_AT_ONCE = 24_000


class Intensity:
    """λ(t) and λ(t, x) of a model, each from the events of `history` strictly before t."""

    @torch.no_grad()
    def __init__(self, model: PointProcess, history: History) -> None:
        self.model, self.history, device = model, history, model.fitter.device
        use_running_statistics(model)
        self.rates = model.rates.float().to(device)
        triggering, self.sums, self.modulation = model.terms_along(Events.of(history, device))
        self.amplitude, self.kernels = triggering[:2]

    def latest(self, days: FloatArray) -> IntArray:
        """The latest event strictly before each time."""
        return np.searchsorted(self.history.days, days) - 1

    def rate(self, days: FloatArray) -> FloatArray:
        """λ(t), in events per day."""
        total, factor, _ = self._since(self.latest(days), days)
        return total * factor

    def expected(self, days: FloatArray) -> FloatArray:
        """The integral of λ(t) from the first event to each time."""
        events = self.history.days
        steps = np.append(0, self._since(np.arange(len(events) - 1), events[1:])[2].cumsum())
        latest = self.latest(days).clip(min=0)
        return steps[latest] + self._since(latest, np.maximum(days, events[0]))[2]

    def rate_density(
        self, days: FloatArray, latitude: FloatArray, longitude: FloatArray, *, rough: bool = False
    ) -> FloatArray:
        """λ(t, x), in events per day and km², summed over every earlier event.

        A `rough` sum, which is enough for a figure, takes a weighted sample of a long history.
        """
        latest, points = self.latest(days), to_points(latitude, longitude)
        result = self._background(latest) * self.history.task.region.contains(latitude, longitude)
        times, which = np.unique(days, return_inverse=True)
        for day, rows in zip(
            times, np.split(which.argsort(), np.bincount(which).cumsum()[:-1]), strict=True
        ):
            event = latest[rows[0]]
            ages = self.rates.new_tensor(day - self.history.days[: event + 1])
            fading = decay(ages[:, None] * self.rates) * self.modulation.gain[event]
            strength = (self.amplitude[: event + 1] @ fading[..., None])[..., 0]
            origins, kernels = self.history.points[: event + 1], self.kernels[: event + 1]
            if rough and len(origins) > _ROUGH_EVENTS:
                drawn, weight = _sample_near(points[rows], origins, strength.sum(1).cpu().numpy())
                origins, kernels = origins[drawn], kernels[drawn]
                strength = strength[drawn] * strength.new_tensor(weight)[:, None]
            result[rows] += sum_kernels(origins, kernels, strength, points[rows])
        return result * self._since(latest, days)[1]

    def _background(self, latest: IntArray) -> FloatArray:
        return (
            self.modulation.background[latest].double().cpu().numpy()
            / self.history.task.region.area_km2
        )

    def _since(self, latest: IntArray, days: FloatArray) -> FloatArray:
        """(3, times): λ(t) before `detection`, that factor, and the integral since `latest`."""
        parts = []
        for row in range(0, max(len(days), 1), _EVENTS_PER_PASS):
            events = latest[row : row + _EVENTS_PER_PASS]
            wait = torch.from_numpy(days[row : row + _EVENTS_PER_PASS] - self.history.days[events])
            modulation = Modulation(*(each[events].double() for each in self.modulation))
            level = levels(self.sums[events].double(), modulation)
            waits = Waits.of(wait, self.rates.double())
            parts.append(torch.stack(waits.rate_and_integral(level, modulation.detection)))
        return torch.cat(parts, dim=1).cpu().numpy()


def _sample_near(
    points: FloatArray, origins: FloatArray, strength: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Events, drawn by what they may add at the points, and the number that each stands for."""
    centre = points.mean(axis=0)
    near, far = (np.square(each - centre).sum(axis=1) for each in (points, origins))
    score = np.sqrt(strength + 1e-30) / (1 + far / (near.max() + 1)) ** 1.5
    chance = (_ROUGH_EVENTS * score / score.sum()).clip(max=1)
    drawn = np.flatnonzero(np.diff(np.floor(np.append(0, chance).cumsum() + 0.5)))
    return drawn, 1 / chance[drawn]


class EventScores(NamedTuple):
    """For each scored event, in nats. `expected` is the integral of λ(t) since the one before."""

    temporal: FloatArray
    spatial: FloatArray
    expected: FloatArray

    @property
    def total(self) -> FloatArray:
        """The log-likelihood of time and place together."""
        return self.temporal + self.spatial


class _Scoring:
    """One model's scores of some events. It keeps only what the sum over their parents needs."""

    def __init__(self, along: Intensity, start_day: float, targets: IntArray) -> None:
        days = along.history.days[targets]
        latest = along.latest(days)
        self.total, self.factor, _ = along._since(latest, days)
        self.expected = np.diff(along.expected(np.append(start_day, days)))
        self.local, self.gain = along._background(latest), along.modulation.gain[latest]
        self.amplitude, self.kernels, self.rates = along.amplitude, along.kernels, along.rates

    def add(self, rows: IntArray, pairs: Pairs) -> None:
        """Add what the parents in `pairs` give these events' λ(t, x), before `detection`."""
        if not self.amplitude.numel():
            return
        gain, device = self.gain[rows], self.gain.device
        step = max(1, block_size(_PAIRS_AT_ONCE, device) // pairs.parent.shape[1])
        parts = [
            triggered_density(
                self.amplitude,
                self.kernels,
                gain[row : row + step],
                self.rates,
                Pairs(*moved_together([each[row : row + step] for each in pairs], device)),
            )
            for row in range(0, len(rows), step)
        ]
        self.local[rows] += torch.cat(parts).double().cpu().numpy()

    def scores(self) -> EventScores:
        temporal = np.log(self.total * self.factor) - self.expected
        return EventScores(temporal, np.log(self.local / self.total), self.expected)


def score_events(
    intensities: Iterable[Intensity], start_day: float, end_day: float
) -> list[EventScores]:
    """The log-likelihoods of a period's events, under models that share one history."""
    models = []
    for along in intensities:
        history, targets = along.history, along.history.targets(start_day, end_day)
        models.append(_Scoring(along, start_day, targets))
        del along  # before the next is made, since those of a long catalog are large
    for rows, pairs in history.scoring_pairs(targets):
        for each in models:
            each.add(rows, pairs)
    return [each.scores() for each in models]


def validation_loss(model: PointProcess, history: History) -> float:
    """Minus the model's mean log-likelihood on the validation period, in time and space."""
    (scores,) = score_events([Intensity(model, history)], *history.task.splits.span("validation"))
    return -float(scores.total.mean())
