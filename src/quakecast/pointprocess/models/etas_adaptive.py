"""`etas_adaptive`: ETAS that adapts to its recent errors and to the pattern of the epicentres.

It is `etas` with the rate correction of updating.py. Each event also gets:

- a productivity that depends on how clustered the event is;
- a kernel that widens with the spacing of its neighbours, and stretches and shifts towards them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from quakecast.etas.optimizer import Likelihood, Range
from quakecast.limits import Count, NonNegative
from quakecast.pointprocess.kernels import kernel_density, make_kernels
from quakecast.pointprocess.models.etas import EtasProcess, Values
from quakecast.pointprocess.models.updating import (
    Memory,
    UpdatingProcess,
    follow_errors,
    observed_counts,
)
from quakecast.pointprocess.periods import Period
from quakecast.pointprocess.task import EventsTask
from quakecast.pointprocess.temporal import Waits, decay, levels
from quakecast.pointprocess.terms import Inputs
from quakecast.training.fitter import Fitter

_GROUPS = ("4_nearest", "24_nearest", "latest_within_4", "latest_within_16")
_ELONGATIONS = [f"elongation_by_{group}" for group in _GROUPS]
_ADAPTIVE = {
    "long_memory_events": Range(500.0, 100.0, 5000.0, 20.0),
    "long_prior_events": Range(100.0, 1.0, 1e5, 30.0),
    "short_memory_events": Range(15.0, 2.0, 100.0, 12.0),
    "short_prior_events": Range(15.0, 1.0, 1e4, 12.0),
    # The most clustered events are this many times as productive as the most isolated.
    "clustered_productivity": Range(1.5, 0.01, 100.0, 4.0),
    "clustering_level": Range(1.0, 1e-4, 1e5, 20.0),
    "clustering_power": Range(0.4, 0.05, 3.0, 8.0),
    "spacing_power": Range(0.3, 1e-3, 1.5, 4.0),
    # The weights of the groups of neighbours in features/context.py, for a kernel's long axis.
    **{name: Range(0.3, 1e-3, 5.0, 6.0) for name in _ELONGATIONS},
    "background_elongation": Range(0.5, 1e-3, 5.0, 6.0),
    "shift": Range(0.3, 1e-3, 1.5, 8.0),  # of a kernel's centre, towards the latest events nearby
}
_MOST_PLACES = 10_000  # fitting on this many epicentres, not all, costs about 0.002 nats per event


class AdaptiveEtas(UpdatingProcess, EtasProcess):
    """The baseline `etas_adaptive`: ETAS that follows its recent errors and the local epicentres.

    Args:
        task: The region, splits and magnitudes, which a run supplies.
        fitter: Lightning's set-up, the device and the seed, which a run supplies.
        smaller_magnitudes: The model also sees events down to so many units below the cut.
        iterations: The most steps of L-BFGS.

    Examples:
        >>> import quakecast
        >>> quick = "model.iterations=3", "baselines=[poisson]"
        >>> run = quakecast.train("experiment=events", "model=etas_adaptive", *quick)
        >>> run.scores["spatial_ll"].idxmax()
        'etas_adaptive'
    """

    def __init__(
        self,
        task: EventsTask,
        fitter: Fitter,
        smaller_magnitudes: NonNegative = 0.0,
        iterations: Count = 150,
    ) -> None:
        super().__init__(task, fitter, True, True, smaller_magnitudes, iterations)
        self.ranges |= _ADAPTIVE

    @property
    def memories(self) -> list[Memory]:
        return [
            Memory(self.values[f"{name}_memory_events"], self.values[f"{name}_prior_events"])
            for name in ("long", "short")
        ]

    def _aftershocks(self, inputs: Inputs) -> tuple[Tensor, Tensor]:
        parameters, size, values = self.parameters, inputs["magnitude"], self._tensors(inputs)
        excess = inputs["log_triggered_rate"] - values["clustering_level"].log()
        clustered = torch.sigmoid(values["clustering_power"] * excess)
        boost = values["clustered_productivity"] ** (clustered - 1)
        spacing = inputs["log_distance_to_4th_neighbour"].clamp(max=5)
        width = parameters.spread_km2(size).log() / 2 + values["spacing_power"] * spacing
        axes = inputs.shapes[..., 2:].unbind(dim=1)
        elongation: Any = sum(values[name] * axes[place] for place, name in enumerate(_ELONGATIONS))
        centre_km = values["shift"] * self.task.unit_km * inputs.shapes[:, 2, :2]
        kernels = make_kernels(width, values["q"], centre_km, elongation)
        return parameters.productivity(size) * boost, kernels

    def _background_elongation(self, inputs: Inputs) -> Tensor:
        return self._tensors(inputs)["background_elongation"] * inputs.shapes[:, 1, 2:]

    def _likelihood(self, period: Period) -> Likelihood:
        return _Likelihood(self, period)


class _Likelihood:
    """The log-likelihood per event of all events' times, and of a sample of their places."""

    def __init__(self, model: AdaptiveEtas, period: Period) -> None:
        self.model, self.period, self.mean_rate = model, period, period.mean_rate
        rows = period.explained.nonzero()[:, 0]
        self.rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_PLACES)).astype(int)]
        pairs, self.inputs = period.pairs_of(self.rows), period.features().by_column()
        self.pairs = pairs._replace(offset_km=pairs.offset_km.movedim(-1, 0).contiguous())

    def __call__(self, values: Values) -> Iterator[Tensor]:
        model, period, rows, inputs = self.model, self.period, self.rows, self.inputs
        model.values = {**values, "mean_rate": self.mean_rate}
        omori, rates = model._exponentials()
        productivity, kernels = model._aftershocks(inputs)
        independence, smoothing = model._background_kernels(inputs)
        listed = period.rows
        added = torch.cat([productivity[listed, None] * omori[:-1], independence[listed, None]], 1)
        sums = period.sums(added, rates)
        modulation = model.modulation(inputs.take(listed), None, sums)
        waits, level = Waits.of(period.gap_days, rates), levels(sums, modulation)
        rate, detected, expected = waits.rate_and_integral(level, modulation.detection)
        before = torch.cat([expected.new_ones(1), expected[:-1]])
        factor, _ = follow_errors(model.memories, observed_counts(inputs.take(listed)), before)
        times = period.explained * (factor * rate * detected).log()
        times = times - period.weight * factor * expected

        laws, delay = model.parameters, self.pairs.delay_days
        fading = laws.p * torch.log1p(delay * (1 / laws.c_days)) + delay * (1 / values["tau_days"])
        aftershocks = self._sum(productivity * omori.sum(), kernels, decay(fading))
        background = self._sum(independence, smoothing, decay(delay * rates[-1]))
        gain, uniform = modulation.gain[rows], modulation.background[rows] / period.area_km2
        local = gain[:, 0] * aftershocks + gain[:, -1] * background + uniform
        yield times.sum(dtype=torch.float64) + (local / rate[rows]).log().double().mean()

    def _sum(self, strength: Tensor, kernels: Tensor, fading: Tensor) -> Tensor:
        """The intensity at each sampled event, as a weighted sum over its parents."""
        parent, weight, _, offset_km = self.pairs
        table = torch.cat([strength[None], kernels.T])
        taken = table.index_select(1, parent.flatten()).unflatten(1, parent.shape)
        return (taken[0] * weight * fading * kernel_density(taken[1:], offset_km)).sum(dim=1)
